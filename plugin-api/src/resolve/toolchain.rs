//! What adapters of several ecosystems need to know about the system below them.

use super::{Fact, LockedPackage, fingerprint};
use crate::conventions::{GLIBC, LIBRARY_FACT};
use crate::{Command, Host, Result};

/// The version of the C library once the earlier phases have run.
pub fn glibc_version(host: &Host, facts: &[Fact]) -> Result<String> {
    if let Some(fact) = facts.iter().rfind(|fact| fact.kind == LIBRARY_FACT && fact.subject == GLIBC) {
        return Ok(fact.version.clone());
    }
    let answer = host.query(Command::new("getconf").arg("GNU_LIBC_VERSION"))?;
    Ok(answer.split_whitespace().last().unwrap_or_default().into())
}

/// The key to [store](Host::store) a source's build under.
///
/// The build hash covers what the lockfile installs. Unless the lockfile lends the compiler too, the
/// key also covers the one that is here, and the variables that steer it.
pub fn build_key(host: &Host, package: &LockedPackage, is_compiler_lent: bool) -> Result<String> {
    let compiler = host.find_program("cc")?.filter(|_| !is_compiler_lent);
    let compiler = compiler.map(|cc| host.probe(Command::new(cc).arg("--version"))).transpose()?;
    let flags = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS"].map(std::env::var_os);
    let machine = fingerprint(format!(
        "{:?} {flags:?} {:?}",
        compiler.map(|output| output.stdout),
        host.target()?.prefix
    ));
    Ok(format!("build/{}/{}/{machine}", package.name, package.build_hash.as_deref().unwrap_or_default()))
}
