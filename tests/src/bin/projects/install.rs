//! Installs a list from its lock on a system with no Python, adding only what the errors say to add.

use serde_json::json;
use underlay_tests::Root;

use crate::hints::{self, Additions};
use crate::list::List;

const TOOLS: &str = "tools: {python_binary_path: /usr/bin/python3, pip: {version: '25.2', needs_break_system_packages: true}}";
const INSTALL: &str = "underlay install --locked --package-file packages.yml --build-step s0";

pub fn follow_the_hints(list: &List) -> Result<String, String> {
    let (root, additions) = hints::follow(INSTALL, |additions| locked(list, additions))?;
    let online = inspect(&root, &additions)?;

    let root = locked(list, &additions)?;
    root.sh(&format!("underlay fetch --package-file packages.yml --cache-dir cache; rm -r ~/.cache; unshare --net {INSTALL} --offline --cache-dir cache"));
    inspect(&root, &additions)?;
    Ok(format!("{additions}, offline too; {online}"))
}

fn locked(list: &List, additions: &Additions) -> Result<Root, String> {
    let apt = additions.apt_section("python3");
    let pip = json!({"build_packages": additions.build_packages, "packages": list.packages()});
    let root = Root::bare();
    let run = root.phases(&[&format!("apt: {apt}"), TOOLS, &format!("pip: {pip}")]).underlay("lock");
    if run.status == Some(0) { Ok(root) } else { Err(run.stderr) }
}

fn inspect(root: &Root, additions: &Additions) -> Result<String, String> {
    let run = root.attempt("python3 -m pip check >&2; python3 /fixtures/import_compiled.py");
    if run.status != Some(0) {
        return Err(run.to_string());
    }
    additions.check_none_is_left(root).map(|()| run.stdout.trim().into())
}
