//! Locks a package file for the system in a directory, and prints its packages.
//!
//! Usage: `lock_a_root ROOT PACKAGE_FILE [NAME=VALUE]...`, where the pairs are the target's environment.

#![expect(clippy::print_stdout, clippy::print_stderr, reason = "it is a command")]

use std::process::ExitCode;

use underlay::{Error, Project, Result, Session, Settings, TargetSystem};

fn main() -> ExitCode {
    match lock(&Vec::from_iter(std::env::args().skip(1))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{:?}: {error}", error.kind);
            ExitCode::FAILURE
        }
    }
}

fn lock(arguments: &[String]) -> Result {
    let [root, package_file, variables @ ..] = arguments else {
        return Err(Error::bad_input("Usage: lock_a_root ROOT PACKAGE_FILE [NAME=VALUE]..."));
    };
    let mut target = TargetSystem::in_directory(root, std::env::consts::ARCH)?;
    for variable in variables {
        let Some((name, value)) = variable.split_once('=') else {
            return Err(Error::bad_input(format!("`{variable}` is not NAME=VALUE")));
        };
        target = target.with_variable(name, value);
    }

    let mut settings = Settings::default();
    for mirror in std::env::var("UNDERLAY_MIRROR").unwrap_or_default().split_whitespace() {
        settings.mirrors.push(mirror.parse().map_err(Error::bad_input)?);
    }

    let session = Session::open_for(target, &settings)?;
    for package in Project::open(&session, package_file)?.lock()? {
        println!("{} {} {}", package.ecosystem, package.name, package.version);
    }
    Ok(())
}
