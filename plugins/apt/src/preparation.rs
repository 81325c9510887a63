//! What has to be in place before a section's packages are installed, on the plain and the locked path alike.

use std::path::Path;

use underlay_plugin_api::{Command, Error, FileChange, Host, Result};

use crate::section::Section;

const MANUAL: &str = "/usr/share/man";

pub fn add_architectures(host: &Host, section: &Section) -> Result {
    section
        .architectures
        .iter()
        .try_for_each(|name| host.run(Command::new("dpkg").args(["--add-architecture", name])))
}

pub fn answer_questions(host: &Host, section: &Section) -> Result {
    let lines = String::from_iter(section.debconf_lines().flat_map(|line| [line, "\n"]));
    if lines.is_empty() {
        return Ok(());
    }
    if host.find_program("debconf-set-selections")?.is_none() && !host.target()?.is_dry_run {
        return Err(Error::not_found("`debconf-set-selections` is not on PATH")
            .hint("Install `debconf` in an earlier phase."));
    }
    host.run(Command::new("debconf-set-selections").arg(host.temp_file("selections", lines)?))
}

/// Slim images have none, and the scripts of Java and PostgreSQL then fail to link their pages.
pub fn make_manual_folders(host: &Host) -> Result {
    let folder = |number: u8| Path::new(MANUAL).join(format!("man{number}"));
    let target = host.on_target();
    if !target.is_directory("/usr/share")? || target.exists(folder(1))? && target.exists(folder(7))? {
        return Ok(());
    }
    (1..=8).try_for_each(|number| host.change(folder(number), FileChange::CreateDirectory))
}
