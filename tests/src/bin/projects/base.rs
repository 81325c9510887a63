//! Locks a list for Debian 12 and 13 in a registry, from a machine with no apt and no Python.

use serde_json::json;
use underlay_tests::images::{BASES, as_nobody};
use underlay_tests::{Root, Run};

use crate::list::List;

const APT: &str = "apt: {packages: [{name: ca-certificates}, {name: jq}, {name: libpq5}, {name: python3}]}";
const TOOLS: &str = "tools: {python_binary_path: /usr/bin/python3, pip: {version: '25.2', needs_break_system_packages: true}}";

/// Each lock must have the packages of one that is made inside the base.
pub fn compare_locks(list: &List) -> Result<String, String> {
    on_both(list, |_| Ok(String::new()))
}

/// The same, and each must install there.
pub fn install(list: &List) -> Result<String, String> {
    on_both(list, |inside| {
        succeeded(inside.install("s0 --locked"))?;
        let checked =
            inside.attempt("jq -n 1 >&2; python3 -m pip check >&2; python3 /fixtures/import_compiled.py");
        Ok(format!("; it installs: {}", succeeded(checked)?.stdout.trim()))
    })
}

fn on_both(list: &List, go_on: impl Fn(&Root) -> Result<String, String>) -> Result<String, String> {
    let pip = format!("pip: {}", json!({"packages": list.packages()}));
    let machine = Root::serving_bases();
    machine
        .phases(&[APT, TOOLS, &pip])
        .sh("rm -r /usr/bin/{apt*,dpkg*,python*} /usr/lib/python3* /var/lib/dpkg /etc/apt/sources*");

    let mut summary = String::new();
    for ((_, reference), inside) in BASES.into_iter().zip([Root::bare(), Root::bare_13()]) {
        let lock = as_nobody(&format!("lock --package-file packages.yml --format json --base {reference}"));
        let outside = succeeded(machine.attempt(&format!("rm -f packages.lock; {lock}")))?.locked();
        let expected = succeeded(inside.phases(&[APT, TOOLS, &pip]).underlay("lock --format json"))?.locked();
        if outside != expected {
            let only_in = |one: &[String], other: &[String]| {
                Vec::from_iter(one.iter().filter(|row| !other.contains(row)).cloned())
            };
            return Err(format!(
                "{reference}: only outside {:?}, only inside {:?}",
                only_in(&outside, &expected),
                only_in(&expected, &outside)
            ));
        }
        let lockfile = machine.read("packages.lock");
        let unverified =
            [&lockfile, &inside.read("packages.lock")].map(|text| text.matches("unverified").count());
        inside.write("packages.lock", &lockfile).sh("rm -r ~/.cache");
        summary += &format!(
            "\n  {reference}: the same {} packages, {unverified:?} unverified outside and inside{}",
            outside.len(),
            go_on(&inside)?
        );
    }
    Ok(summary)
}

fn succeeded(run: Run) -> Result<Run, String> {
    if run.status == Some(0) { Ok(run) } else { Err(run.to_string()) }
}
