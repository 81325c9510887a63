//! Installs on a minimal system again and again, adding only what the errors say to add.

use std::collections::BTreeSet;
use std::fmt;

use serde_json::{Value, json};
use underlay_tests::Root;

const MOST_TRIES: usize = 6;

#[derive(Clone, Default, PartialEq)]
pub struct Additions {
    pub build_packages: Vec<String>,
    libraries: BTreeSet<String>,
    tries: usize,
}

/// `locked` makes a new system with a lockfile. Returns the one on which `install` gave no further hint.
pub fn follow(
    install: &str,
    locked: impl Fn(&Additions) -> Result<Root, String>,
) -> Result<(Root, Additions), String> {
    let mut additions = Additions::default();
    while additions.tries < MOST_TRIES {
        additions.tries += 1;
        let root = locked(&additions)?;
        let run = root.attempt(install);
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
        return Ok((root, additions));
    }
    Err(format!("the hints lead nowhere in {MOST_TRIES} tries"))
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

    pub fn apt_section(&self, interpreter: &str) -> Value {
        let names = self.libraries.iter().map(String::as_str).chain([interpreter]);
        json!({"packages": Vec::from_iter(names.map(|name| json!({"name": name})))})
    }

    pub fn check_none_is_left(&self, root: &Root) -> Result<(), String> {
        let installed = root.sh("dpkg-query --show --showformat '${Package}\n'").stdout;
        let left = self.build_packages.iter().find(|tool| installed.lines().any(|name| name == *tool));
        left.map_or(Ok(()), |tool| Err(format!("`{tool}` is left")))
    }
}

impl fmt::Display for Additions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "try {} installs, with {:?} and {:?}", self.tries, self.build_packages, self.libraries)
    }
}
