//! Installs a list from its lock on a system with no Python, adding only what the errors say to add.

use std::collections::BTreeSet;

use serde_json::json;
use underlay_tests::Root;

use crate::list::List;

const MOST_TRIES: usize = 6;
const TOOLS: &str = "tools: {python_binary_path: /usr/bin/python3, pip: {version: '25.2', needs_break_system_packages: true}}";
const INSTALL: &str = "underlay install --locked --package-file packages.yml --build-step s0";

#[derive(Clone, Default, PartialEq)]
struct Additions {
    build_packages: Vec<String>,
    libraries: BTreeSet<String>,
}

pub fn follow_the_hints(list: &List) -> Result<String, String> {
    let mut additions = Additions::default();
    for tries in 1..=MOST_TRIES {
        let root = locked(list, &additions)?;
        let run = root.attempt(INSTALL);
        let before = additions.clone();
        additions.take_from(&run.stderr);
        if additions != before {
            continue;
        }
        if run.status != Some(0) {
            return Err(run
                .stderr
                .rsplit_once("\nerror: ")
                .map_or(run.stderr.clone(), |(_, error)| error.into()));
        }
        let online = inspect(&root, &additions)?;

        let root = locked(list, &additions)?;
        root.sh(&format!("underlay fetch --package-file packages.yml --cache-dir cache; rm -r ~/.cache; unshare --net {INSTALL} --offline --cache-dir cache"));
        inspect(&root, &additions)?;
        let Additions { build_packages, libraries } = additions;
        return Ok(format!(
            "try {tries} installs, offline too, with {build_packages:?} and {libraries:?}; {online}"
        ));
    }
    Err(format!("the hints lead nowhere in {MOST_TRIES} tries"))
}

fn locked(list: &List, additions: &Additions) -> Result<Root, String> {
    let names = additions.libraries.iter().map(String::as_str).chain(["python3"]);
    let apt = json!({"packages": Vec::from_iter(names.map(|name| json!({"name": name})))});
    let pip = json!({"build_packages": additions.build_packages, "packages": list.packages()});
    let root = Root::bare();
    let run = root.phases(&[&format!("apt: {apt}"), TOOLS, &format!("pip: {pip}")]).underlay("lock");
    if run.status == Some(0) { Ok(root) } else { Err(run.stderr) }
}

impl Additions {
    fn take_from(&mut self, output: &str) {
        if let Some((list, _)) =
            output.split_once("`build_packages: [").and_then(|(_, rest)| rest.split_once(']'))
        {
            self.build_packages = list.split(", ").map(Into::into).collect();
        }
        let names = output.split("`- {name: ").skip(1).filter_map(|rest| rest.split_once('}'));
        self.libraries.extend(names.map(|(name, _)| name.to_owned()));
    }
}

fn inspect(root: &Root, additions: &Additions) -> Result<String, String> {
    let run = root.attempt("python3 -m pip check >&2; python3 /fixtures/import_compiled.py");
    if run.status != Some(0) {
        return Err(run.to_string());
    }
    let installed = root.sh("dpkg-query --show --showformat '${Package}\n'").stdout;
    match additions.build_packages.iter().find(|tool| installed.lines().any(|name| name == *tool)) {
        Some(tool) => Err(format!("`{tool}` is left")),
        None => Ok(run.stdout.trim().into()),
    }
}
