//! Unpacks a package with all that it needs into the cache, so that its programs run without being installed.

use std::collections::BTreeSet;
use std::path::PathBuf;

use underlay_plugin_api::conventions::{self, WantedPackage};
use underlay_plugin_api::{Error, FileChange, Host, Provider, Result};

use super::facts;
use super::family::Choice;
use super::record::{Atom, Record, atoms, groups};
use super::repository::AptRepository;

const SYSTEM_CERTIFICATES: &str = "/etc/ssl/certs/ca-certificates.crt";

pub struct UnpackedPackage;

impl Provider for UnpackedPackage {
    type Args = WantedPackage;
    type Receipt = WantedPackage;
    type Answer = Option<PathBuf>;
    const CAPABILITY: &'static str = conventions::UNPACKED_PACKAGE;

    fn prepare(&self, _host: &Host, wanted: WantedPackage) -> Result<WantedPackage> {
        Ok(wanted)
    }

    fn provide(&self, host: &Host, wanted: &WantedPackage) -> Result<Option<PathBuf>> {
        unpack(host, &wanted.name, &wanted.version, &[])
    }
}

pub struct UnpackedGit;

impl Provider for UnpackedGit {
    type Args = ();
    type Receipt = ();
    type Answer = PathBuf;
    const CAPABILITY: &'static str = conventions::GIT;

    fn prepare(&self, host: &Host, (): ()) -> Result {
        if host.target()?.is_separate {
            return Err(Error::not_found("the target's own is for another system"));
        }
        Ok(())
    }

    fn provide(&self, host: &Host, (): &()) -> Result<PathBuf> {
        // Only git's rarer commands are written in Perl, which is most of what it depends on.
        let root = unpack(host, "git", "", &["perl", "liberror-perl", "git-man"])?;
        let root = root.ok_or_else(|| Error::not_found("no apt repository has it"))?;
        let libraries = format!("lib/{}-linux-gnu", host.target()?.architecture);
        let mut variables = vec![
            ("LD_LIBRARY_PATH", format!("{0}/usr/{libraries}:{0}/{libraries}", root.display())),
            ("GIT_EXEC_PATH", format!("{}/usr/lib/git-core", root.display())),
            ("GIT_TEMPLATE_DIR", format!("{}/usr/share/git-core/templates", root.display())),
        ];
        variables.extend(certificates(host)?.map(|file| ("GIT_SSL_CAINFO", file.display().to_string())));

        let mut script = String::from("#!/bin/sh\n");
        for (name, value) in variables {
            script += &format!("export {name}={}\n", shlex::try_quote(&value)?);
        }
        script += "exec \"$GIT_EXEC_PATH/git\" \"$@\"\n";
        let directory = host.temp_directory()?;
        host.change(directory.join("git"), FileChange::Write { contents: script, mode: Some(0o755) })?;
        Ok(directory)
    }
}

/// The certificates that underlay's own downloads go by, unless git finds them by itself.
fn certificates(host: &Host) -> Result<Option<PathBuf>> {
    let machine = host.on_machine();
    if machine.variable("GIT_SSL_CAINFO")?.is_some() {
        return Ok(None);
    }
    if let Some(file) = machine.variable("SSL_CERT_FILE")? {
        return Ok(Some(file.into()));
    }
    if machine.exists(SYSTEM_CERTIFICATES)? {
        return Ok(None);
    }
    let mut repository = AptRepository::as_of_this_phase(host)?;
    let Some(package) = repository.downloadable(host, "ca-certificates")?.into_iter().next() else {
        return Ok(None);
    };
    let each =
        host.read_members(&repository.files(&package), &["usr/share/ca-certificates/*/*.crt".into()])?;
    host.temp_file("ca-certificates.crt", Vec::from_iter(each.into_values()).join("\n")).map(Some)
}

/// `None` if no repository has the package.
fn unpack(host: &Host, name: &str, version: &str, left_out: &[&str]) -> Result<Option<PathBuf>> {
    let mut repository = AptRepository::for_the_machine(host)?;
    let choices = repository.downloadable(host, name)?.into_iter();
    let Some(wanted) = choices.min_by_key(|choice| facts::plain(&choice.record.version) != version) else {
        return Ok(None);
    };
    let closure =
        Closure { is_machine_the_target: !host.target()?.is_separate, source: wanted.record.source.clone() };

    let mut files = Vec::new();
    let mut seen = BTreeSet::from_iter(left_out.iter().chain([&name]).map(|name| name.to_string()));
    let mut pending = vec![wanted];
    while let Some(choice) = pending.pop() {
        files.push(repository.files(&choice));
        for group in groups(&choice.record.depends) {
            let needed = closure.meet(host, &mut repository, group)?;
            pending.extend(needed.filter(|needed| seen.insert(needed.record.name.clone())));
        }
    }
    host.unpacked(&files).map(Some)
}

/// Chooses dependencies without a solver. Nothing is installed, so nothing can conflict.
struct Closure {
    is_machine_the_target: bool,
    /// The packages of this source find each other by relative paths, and so are unpacked together.
    source: String,
}

impl Closure {
    /// The package to unpack for one dependency, if it needs any.
    fn meet(&self, host: &Host, repository: &mut AptRepository, group: &str) -> Result<Option<Choice>> {
        let is_there = |atom: Atom| {
            let fits = |record: &Record| record.source != self.source && atom.accepts(&record.version);
            repository.installed.records.get(atom.name).is_some_and(fits)
        };
        if self.is_machine_the_target && atoms(group).any(is_there) {
            return Ok(None);
        }
        for atom in atoms(group) {
            let mut choices = repository.downloadable(host, atom.name)?.into_iter();
            if let Some(choice) = choices.find(|choice| atom.accepts(&choice.record.version)) {
                // An essential package is depended on for the sake of maintainer scripts.
                return Ok(Some(choice).filter(|choice| !choice.record.is_essential));
            }
        }
        Ok(None)
    }
}
