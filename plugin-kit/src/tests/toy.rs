//! A small adapter, with a fault of the test's choice. A package is one file, which holds its version.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Deserialize;
use underlay_plugin_api::resolve::{
    Artifact, Candidate, Catalog, Description, Index, Opened, Relations, Release, Repository, Request,
    SourceAdapter, Transaction, Wanted,
};
use underlay_plugin_api::{
    Error, Field, FileChange, Host, Layer, Plugin, Report, Result, SectionInstaller, Shape, Value, json,
};

use crate::Sandbox;

const SERVER: &str = "https://toys.example";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    ListsNoEntries,
    HidesOutages,
    LocksAnotherFileEachTime,
    ChangesItsCandidates,
    WritesBehindTheHost,
    WritesOutsideThePrefix,
    FailsTheSecondTime,
    AppendsEachTime,
    ReadsTheIndexToInstall,
    SurveysNothing,
    SurveysAnotherVersion,
    ChangesInItsSurvey,
    IgnoresWhatIsInstalled,
    SurveysTheMachine,
    SurveysNothingOnABase,
}

#[derive(Clone, Copy)]
pub struct Toys(pub Fault);

pub fn plugin(fault: Fault) -> Plugin {
    Plugin::new("toys", "1.0.0", Layer::new("packages", 100)).section(Toys(fault)).source_adapter(Toys(fault))
}

/// Serves releases, each as `NAME VERSION` and then, after semicolons, what it requires. `!` starts a
/// conflict, `@` a date, and `yanked` stands for itself.
pub fn publish(sandbox: &Sandbox, releases: &[&str]) {
    let mut pages: BTreeMap<&str, String> = BTreeMap::new();
    for release in releases {
        let (name, line) = release.split_once(' ').unwrap();
        let version = line.split(';').next().unwrap();
        *pages.entry(name).or_default() += &format!("{line}\n");
        sandbox.serve(&format!("{SERVER}/{name}/{version}"), version).unwrap();
    }
    for (name, page) in pages {
        sandbox.serve(&format!("{SERVER}/{name}.txt"), page).unwrap();
    }
}

/// A sandbox with these releases, and a step for each list of packages.
pub fn sandbox(plugin: Plugin, releases: &[&str], steps: &[&[&str]]) -> Sandbox {
    let sandbox = Sandbox::new(plugin).unwrap();
    publish(&sandbox, releases);
    write_steps(&sandbox, steps);
    sandbox
}

pub fn write_steps(sandbox: &Sandbox, steps: &[&[&str]]) {
    sandbox.write_steps(&Vec::from_iter(steps.iter().map(|packages| json!({"packages": packages})))).unwrap();
}

#[derive(Deserialize)]
pub struct Section {
    packages: Vec<Wanted>,
}

impl SectionInstaller for Toys {
    type Section = Section;
    const KEY: &'static str = "toys";
    const CAPABILITIES: &'static [&'static str] = &["toys"];

    fn shape(&self) -> Option<Shape> {
        Some(Shape::record([Field::required("packages", Shape::packages("A range.", []), "The toys.")]))
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        if self.0 != Fault::ListsNoEntries {
            Self::inspect_packages(&section.packages, report);
        }
    }

    fn read_package(&self, text: &str) -> Result<Option<Value>> {
        Ok(Some(Wanted::parse(text).to_entry()))
    }
}

impl Index for Toys {
    fn releases(&mut self, host: &Host, name: &str) -> Result<Vec<Release>> {
        let page = match host.read_page(&format!("{SERVER}/{name}.txt")) {
            Err(_) if self.0 == Fault::HidesOutages => None,
            page => page?,
        };
        let mut releases = Vec::new();
        for line in page.unwrap_or_default().lines() {
            let mut parts = line.split("; ");
            let version = parts.next().unwrap();
            let mut release =
                Release::new(version, Artifact::file(format!("{SERVER}/{name}/{version}"), None));
            for part in parts {
                match part.split_at(1) {
                    ("!", other) => release.conflicts.push(Wanted::parse(other)),
                    ("@", date) => release.published = Some(date.parse()?),
                    _ if part == "yanked" => release.is_yanked = true,
                    _ => release.requires.push(Wanted::parse(part)),
                }
            }
            releases.push(release);
        }
        Ok(releases)
    }
}

fn home(host: &Host) -> Result<PathBuf> {
    Ok(host.target()?.path("/usr/local/share/toys", "toys"))
}

impl SourceAdapter for Toys {
    type Section = Section;
    type Repository = Shelf;

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(Shelf, Opened)> {
        let mut installed = self.survey(host, None)?;
        installed.retain(|_, _| self.0 != Fault::IgnoresWhatIsInstalled);
        let (catalog, opened) = Catalog::open(host, *self, installed, &request, |section| &section.packages)?;
        Ok((Shelf { catalog, fault: self.0 }, opened))
    }

    fn survey(&self, host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        let view = match self.0 {
            Fault::SurveysNothing => return Ok(BTreeMap::new()),
            Fault::SurveysNothingOnABase if host.target()?.is_separate => return Ok(BTreeMap::new()),
            Fault::ChangesInItsSurvey => {
                return host.write(home(host)?.join("seen"), "").map(|()| BTreeMap::new());
            }
            Fault::SurveysTheMachine => host.on_machine(),
            _ => host.on_target(),
        };
        let mut installed = BTreeMap::new();
        for file in view.list(home(host)?)? {
            let version =
                if self.0 == Fault::SurveysAnotherVersion { "0".into() } else { view.read(&file)?.unwrap() };
            installed.insert(file.file_name().unwrap().to_string_lossy().into(), version);
        }
        Ok(installed)
    }

    fn install_locked(&self, host: &Host, _section: Option<&Section>, transaction: &Transaction) -> Result {
        let log = home(host)?.with_file_name("log");
        match self.0 {
            Fault::WritesBehindTheHost => fs_err::write(log, "")?,
            Fault::WritesOutsideThePrefix => drop(host.write(tempfile::tempdir()?.path().join("log"), "")),
            Fault::FailsTheSecondTime if host.on_machine().exists(home(host)?)? => {
                return Err(Error::new("It exists"));
            }
            Fault::AppendsEachTime => {
                host.write(&log, host.read(&log)?.unwrap_or_default() + "installed\n")?
            }
            Fault::ReadsTheIndexToInstall => drop(host.read_page(&format!("{SERVER}/a.txt"))?),
            _ => {}
        }
        for package in &transaction.packages {
            let copy = FileChange::Copy { from: host.artifact(&package.artifact)?, mode: 0o644 };
            host.change(home(host)?.join(&package.name), copy)?;
        }
        Ok(())
    }
}

pub struct Shelf {
    catalog: Catalog<Toys>,
    fault: Fault,
}

fn next_number() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed).to_string()
}

impl Repository for Shelf {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        let mut candidates = self.catalog.candidates(host, name)?;
        if self.fault == Fault::ChangesItsCandidates {
            candidates[0].build = next_number();
        }
        Ok(candidates)
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        self.catalog.relations(host, name, index)
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let mut description = self.catalog.describe(host, name, index)?;
        if self.fault == Fault::LocksAnotherFileEachTime {
            description.package.artifact.alternates.push(format!("{SERVER}/{}", next_number()));
        }
        Ok(description)
    }
}
