//! A list of apt packages on minimal Debian 12 and 13, beside the real apt.

use serde_json::json;
use underlay_tests::Root;
use underlay_tests::agreement::{self, Verdict};

use crate::list::List;

const STATE: &str = "dpkg-query --show --showformat '${binary:Package} ${Version} ${db:Status-Status}\n'
    apt-mark showauto | sed 's/^/auto /'; update-alternatives --get-selections; dpkg --audit";

fn on_both(check: impl Fn(fn() -> Root) -> Result<String, String>) -> Result<String, String> {
    let on_12 = check(Root::bare).map_err(|fault| format!("on 12: {fault}"))?;
    let on_13 = check(Root::bare_13).map_err(|fault| format!("on 13: {fault}"))?;
    Ok(format!("\n  12: {on_12}\n  13: {on_13}"))
}

/// The lock must be apt's own answer, or a part of it that apt accepts.
pub fn compare_locks(list: &List) -> Result<String, String> {
    on_both(|system| {
        let root = system();
        root.sh("apt-get update -qq");
        let verdict = agreement::with_apt(&root, &Vec::from_iter(list.text.split_whitespace()));
        let again = root.underlay("lock --quiet");
        let outcome = format!("{}{}", again.stdout, again.stderr);
        match verdict {
            Verdict::Identical => Ok(format!("as apt: {}", outcome.trim())),
            Verdict::Accepted(difference) if difference.starts_with("only ours: {};") => {
                Ok(format!("a subset: {} {difference}", outcome.trim()))
            }
            Verdict::Accepted(fault) | Verdict::Wrong(fault) => Err(fault),
        }
    })
}

/// A locked install must leave the packages, marks and alternatives of a plain one.
pub fn compare_installs(list: &List) -> Result<String, String> {
    let packages = Vec::from_iter(list.text.split_whitespace().map(|name| json!({"name": name})));
    let phase = format!("apt: {}", json!({"packages": packages}));
    on_both(|system| {
        let state_after = |commands: &[&str]| {
            let root = system();
            root.phases(&[&phase]);
            match commands.iter().map(|command| root.underlay(command)).find(|run| run.status != Some(0)) {
                Some(failed) => Err(failed.to_string()),
                None => Ok(root.sh(STATE).stdout),
            }
        };
        let plain = state_after(&["install --build-step s0"])?;
        let locked = state_after(&["lock", "install --build-step s0 --locked"])?;
        let only_in = |one: &str, other: &str| {
            Vec::from_iter(one.lines().filter(|line| other.lines().all(|same| same != *line))).join(", ")
        };
        if plain != locked {
            return Err(format!(
                "only plain: {}; only locked: {}",
                only_in(&plain, &locked),
                only_in(&locked, &plain)
            ));
        }
        Ok(format!("the same {} packages", plain.matches(" installed\n").count()))
    })
}
