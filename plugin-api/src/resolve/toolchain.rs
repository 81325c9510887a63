//! What adapters of several ecosystems need to know about the system below them.

use std::path::Path;

use super::{Fact, LockedPackage, fingerprint};
use crate::conventions::{GLIBC, LIBRARY_FACT};
use crate::{Command, Error, Host, Result};

/// The version of the C library once the earlier phases have run.
pub fn glibc_version(host: &Host, facts: &[Fact]) -> Result<String> {
    if let Some(fact) = facts.iter().rfind(|fact| fact.kind == LIBRARY_FACT && fact.subject == GLIBC) {
        return Ok(fact.version.clone());
    }
    if host.target()?.is_separate {
        return glibc_version_in_files(host);
    }
    let answer = host.query(Command::new("getconf").arg("GNU_LIBC_VERSION"))?;
    Ok(answer.split_whitespace().last().unwrap_or_default().into())
}

/// The library holds the text that it prints when it is run: "... stable release version 2.36.".
fn glibc_version_in_files(host: &Host) -> Result<String> {
    const BEFORE_VERSION: &str = " release version ";
    let target = host.on_target();
    let multiarch = format!("lib/{}-linux-gnu", host.target()?.architecture);
    for top in ["/", "/usr"] {
        for directory in [multiarch.as_str(), "lib64", "lib"] {
            let library = Path::new(top).join(directory).join("libc.so.6");
            if !target.exists(&library)? {
                continue;
            }
            if let Some((_, rest)) =
                String::from_utf8_lossy(&target.bytes(&library)?).split_once(BEFORE_VERSION)
            {
                let numbers = rest.split(|character: char| !character.is_ascii_digit()).take(2);
                return Ok(numbers.collect::<Vec<_>>().join("."));
            }
        }
    }
    Err(Error::not_found("The target has no GNU C library for its processor")
        .hint("Use a system that is built on glibc, such as Debian."))
}

/// The key to [store](Host::store) a source's build under.
///
/// The build hash covers what the lockfile installs. Unless the lockfile lends the compiler too, the
/// key also covers the one that is here, and the variables that steer it. It covers any source date too.
pub fn build_key(host: &Host, package: &LockedPackage, is_compiler_lent: bool) -> Result<String> {
    let compiler = host.find_program("cc")?.filter(|_| !is_compiler_lent);
    let compiler = compiler.map(|cc| host.probe(Command::new(cc).arg("--version"))).transpose()?;
    let flags = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS"].map(std::env::var_os);
    let target = host.target()?;
    let date = target.source_date.map(|date| format!(" {date}")).unwrap_or_default();
    let machine = fingerprint(format!(
        "{:?} {flags:?} {:?}{date}",
        compiler.map(|output| output.stdout),
        target.prefix
    ));
    Ok(format!("build/{}/{}/{machine}", package.name, package.build_hash.as_deref().unwrap_or_default()))
}
