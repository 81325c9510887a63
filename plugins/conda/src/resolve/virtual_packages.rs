//! The traits of the target that conda packages depend on, such as `__glibc`.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use underlay_plugin_api::resolve::{Fact, glibc_version};
use underlay_plugin_api::{Host, Result};

#[derive(Serialize)]
pub struct VirtualPackage {
    pub version: String,
    pub build: String,
}

/// A GPU counts only through `CONDA_OVERRIDE_CUDA`, since the machine that locks is seldom the one that runs.
pub fn of_target(host: &Host, facts: &[Fact]) -> Result<BTreeMap<String, VirtualPackage>> {
    let mut variables: HashMap<String, String> = host.on_target().environment()?.into_iter().collect();
    variables.extend(host.variables()?);
    let stated = |what: &str| variables.get(&format!("CONDA_OVERRIDE_{what}")).cloned();

    let mut packages = BTreeMap::new();
    let mut add = |name: &str, version: String, build: &str| {
        // An empty override says that the target lacks it.
        if !version.is_empty() {
            packages.insert(name.to_owned(), VirtualPackage { version, build: build.into() });
        }
    };
    add("__unix", "0".into(), "0");
    add("__linux", stated("LINUX").map_or_else(|| kernel_version(host), Ok)?, "0");
    add("__glibc", stated("GLIBC").map_or_else(|| glibc_version(host, facts), Ok)?, "0");
    add("__cuda", stated("CUDA").unwrap_or_default(), "0");
    add("__archspec", "1".into(), &stated("ARCHSPEC").unwrap_or(host.target()?.architecture));
    Ok(packages)
}

/// How to say that the target has a trait, if `name` is one.
pub fn advice(name: &str) -> Option<String> {
    let (what, example) = match name {
        "__archspec" => ("processor", "x86_64_v3"),
        "__cuda" => ("CUDA driver", "12.4"),
        "__glibc" => ("C library", "2.39"),
        "__linux" => ("kernel", "6.1"),
        _ => return None,
    };
    let variable = format!("CONDA_OVERRIDE_{}", name.trim_start_matches('_').to_uppercase());
    Some(format!(
        "To say which {what} the packages will run with, give an earlier phase a line such as `variables: {{{variable}: '{example}'}}`."
    ))
}

/// A root directory has no kernel, so this is the machine's.
fn kernel_version(host: &Host) -> Result<String> {
    let release = host.on_machine().read("/proc/sys/kernel/osrelease")?.unwrap_or_else(|| "0".into());
    let numbers = release.split(|character: char| !character.is_ascii_digit() && character != '.').next();
    Ok(numbers.unwrap_or_default().trim_end_matches('.').into())
}
