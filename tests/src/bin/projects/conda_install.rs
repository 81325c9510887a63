//! Installs a list from conda-forge and pip's index, and compares the environment with py-rattler's.
//!
//! A line of the list is `conda SPEC...`, `pip REQUIREMENT...`, or `run COMMAND`, which must then succeed.

use std::collections::BTreeSet;

use serde_json::json;
use underlay_tests::{DECLARE_CONDA_PYTHON, MICROMAMBA, Root, agreement, conda};

use crate::list::List;
use crate::micromamba::{self, ANY_PROCESSOR};

pub fn compare(list: &List) -> Result<String, String> {
    let lines = |start: &'static str| list.text.lines().filter_map(move |line| line.strip_prefix(start));
    let [specs, requirements] = ["conda ", "pip "].map(|start| Vec::from_iter(lines(start)).join(" "));
    let first_step: &[&str] = &[MICROMAMBA, &conda::phase("conda-forge", &specs)];
    let pip = format!("pip: {}", json!({"packages": agreement::entries(&requirements)}));

    let root = micromamba::offered_in(Root::bare())?;
    let count = root.steps(&[first_step, &[DECLARE_CONDA_PYTHON, &pip]]).lock("").len();
    root.install("s0 --locked").succeeds();
    let (builds, files) = (root.locked_builds(), files_in(&root));
    let changes = micromamba::plan(&root, "install", &specs)?;
    if !changes.is_empty() {
        return Err(format!("micromamba would go on to link {changes:?}"));
    }
    root.install("s1 --locked").succeeds();
    for command in lines("run ").chain(["pip check"]) {
        root.sh(&format!(". /etc/profile.d/_activate_current_env.sh; {command}"));
    }

    let theirs = files_of_py_rattler(&builds);
    if files != theirs {
        return Err(format!(
            "only ours: {:#?}; only py-rattler's: {:#?}",
            &files - &theirs,
            &theirs - &files
        ));
    }
    let plain = micromamba::offered_in(Root::bare())?;
    plain.phases(first_step).install("s0").succeeds();
    plain.sh("underlay list-all-installed-packages").says("channel: conda-forge");
    let paths = files.iter().filter(|line| line.starts_with('.')).count();
    Ok(format!("{count} packages run, with {paths} paths as py-rattler's; a plain install works too"))
}

fn files_of_py_rattler(builds: &BTreeSet<String>) -> BTreeSet<String> {
    let root = Root::online();
    root.write("specs", micromamba::pins(builds).replace(' ', "\n")).sh(&format!(
        "{ANY_PROCESSOR} MAMBA_ROOT_PREFIX=/opt/conda /fixtures/micromamba.py install -c conda-forge --file specs
         find /opt/conda -path '*/__clobbers__*' -type d -empty -delete"
    ));
    files_in(&root)
}

fn files_in(root: &Root) -> BTreeSet<String> {
    root.sh(conda::DESCRIBE_FILES).stdout.lines().map(Into::into).collect()
}
