//! The real micromamba, from this machine.

use std::collections::BTreeSet;

use underlay_tests::{Root, agreement, conda};

/// Has a peer choose for the oldest processor, as a lock does.
pub const ANY_PROCESSOR: &str = "CONDA_OVERRIDE_ARCHSPEC=$(uname -m)";

/// A root in which a tools phase installs it.
pub fn offered_in(root: Root) -> Result<Root, String> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let program =
        std::env::split_paths(&path).find_map(|folder| std::fs::read(folder.join("micromamba")).ok());
    let program = program.ok_or("this takes `micromamba` on the PATH")?;
    root.release_as_micromamba(&program).write("/opt/micromamba", program).sh("chmod +x /opt/micromamba");
    Ok(root)
}

/// `NAME VERSION BUILD` of what it would link into an environment.
pub fn plan(root: &Root, command: &str, specs: &str) -> Result<BTreeSet<String>, String> {
    let run = root.attempt(&format!(
        "{ANY_PROCESSOR} /opt/micromamba {command} --prefix /opt/conda -c conda-forge --dry-run --yes --json {}",
        agreement::quoted(specs)
    ));
    if run.status == Some(0) {
        Ok(conda::builds_among(&run.json()["actions"]["LINK"]))
    } else {
        Err(run.to_string())
    }
}

/// Specs that allow only these builds.
pub fn pins(builds: &BTreeSet<String>) -> String {
    Vec::from_iter(builds.iter().map(|row| row.replacen(' ', "==", 1).replace(' ', "="))).join(" ")
}
