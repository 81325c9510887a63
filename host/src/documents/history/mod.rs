//! Finished build steps, one package file each.
//!
//! Images merge history folders with `COPY --from`, so nothing here is shared between steps: a
//! step's place in the order is in its file's name, or in a file of its own under `.underlay/`.

mod lock;
pub(crate) mod renewal;

use std::path::{Path, PathBuf};

pub use lock::Lock;
use serde::{Deserialize, Serialize};

use crate::basics::yaml;
use crate::documents::package_file::{BuildStep, Document, PackageFile, Reading};
use crate::loading::plugins::Plugins;
use crate::systems::machine::Machine;
use crate::systems::root::RootDirectory;
use crate::{Context, Error, Result};

/// How a new history file is named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Naming {
    /// As the step, unless the folder already has numbered files
    #[default]
    Auto,
    /// `000_NAME`, `001_NAME`, which exaslpm 1.3.1 needs
    Numbered,
}

/// One finished step.
#[derive(Clone, Debug)]
pub struct Record {
    pub step: BuildStep,
    pub path: PathBuf,
    /// `None` for a file that was neither numbered nor written by us.
    position: Option<u64>,
    is_numbered: bool,
}

/// What we keep about a step beside its package file.
#[derive(Serialize, Deserialize)]
struct Notes {
    position: u64,
}

pub struct History {
    root: RootDirectory,
    /// As the target names it.
    directory: PathBuf,
    naming: Naming,
}

impl History {
    pub fn new(directory: PathBuf, naming: Naming) -> Self {
        Self::under(RootDirectory::OfMachine, directory, naming)
    }

    pub(crate) fn under(root: RootDirectory, directory: PathBuf, naming: Naming) -> Self {
        Self { root, directory, naming }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub(crate) fn naming(&self) -> Naming {
        self.naming
    }

    /// Where we keep things of one `kind` that are not history files.
    pub fn own_directory(&self, kind: &str) -> PathBuf {
        self.directory.join(".underlay").join(kind)
    }

    /// Every finished step, oldest first. A missing folder is an empty history.
    pub fn read(&self, plugins: &Plugins) -> Result<Vec<Record>> {
        if self.root.is_directory(&self.directory)? == Some(false) {
            return Err(Error::bad_input(format!(
                "The history `{}` is not a directory",
                self.directory.display()
            )));
        }
        let mut records = Vec::new();
        for path in self.root.list(&self.directory)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with('.') || self.root.is_directory(&path)? == Some(true) {
                continue;
            }
            records.push(self.read_record(&path, &name, plugins).map_err(|error| {
                error
                    .context(format!("The history file `{}` is damaged", path.display()))
                    .hint("Restore it, or remove it and install its build step again.")
            })?);
        }
        records.sort_by(|a, b| (a.position, &a.path).cmp(&(b.position, &b.path)));
        Ok(without_copies(records))
    }

    fn read_record(&self, path: &Path, file_name: &str, plugins: &Plugins) -> Result<Record> {
        let file = self
            .root
            .machine_path(path)?
            .ok_or_else(|| Error::bad_input("It is a link that leads nowhere"))?;
        let steps = Document::read(&file, plugins, Reading::History)?.model.build_steps;
        let [step] = <[BuildStep; 1]>::try_from(steps).map_err(|steps| {
            Error::bad_input(format!("It must hold exactly one build step, and holds {}", steps.len()))
        })?;
        let number = file_name
            .split_once('_')
            .and_then(|(digits, _)| digits.parse().ok())
            .filter(|_| file_name != step.name);
        let position = match number {
            Some(number) => Some(number),
            None => self.read_notes(&step.name)?.map(|notes| notes.position),
        };
        Ok(Record { step, path: path.into(), position, is_numbered: number.is_some() })
    }

    fn notes_path(&self, step_name: &str) -> PathBuf {
        self.own_directory("steps").join(step_name)
    }

    fn read_notes(&self, step_name: &str) -> Result<Option<Notes>> {
        let path = self.notes_path(step_name);
        let notes = self.root.read(&path)?.map(|text| yaml::from_str(&text)).transpose();
        notes.context(|| format!("Cannot read `{}`", path.display()))
    }

    /// Fails if the step is among `records`.
    pub fn ensure_absent(records: &[Record], step_name: &str) -> Result {
        match records.iter().find(|record| record.step.name == step_name) {
            None => Ok(()),
            Some(record) => {
                Err(Error::bad_input(format!("Build step `{step_name}` already exists in history"))
                    .hint(format!("To install it again, remove `{}`.", record.path.display())))
            }
        }
    }

    /// Adds a step to `records` as if it had been installed, for a dry run.
    pub(crate) fn pretend(&self, records: &mut Vec<Record>, step: &BuildStep) {
        records.retain(|record| !record.gives_way_to(step));
        let (path, position) = (self.directory.join(&step.name), Some(next_position(records)));
        records.push(Record { step: step.clone(), path, position, is_numbered: false });
    }

    /// Records `step` after `records`, which must be the whole history.
    pub fn append(&self, machine: &Machine, records: &[Record], step: &BuildStep) -> Result {
        if let Some(record) = records.iter().find(|record| record.gives_way_to(step)) {
            return self.write_step(machine, &record.path, step);
        }
        Self::ensure_absent(records, &step.name)?;
        let position = next_position(records);
        let is_numbered = self.naming == Naming::Numbered || records.iter().any(|record| record.is_numbered);
        let path = self.directory.join(if is_numbered {
            format!("{position:03}_{}", step.name)
        } else {
            step.name.clone()
        });
        if path.symlink_metadata().is_ok() {
            return Err(Error::new(format!("`{}` already exists, and holds another step", path.display())));
        }
        if !is_numbered {
            // The notes go first: they mean nothing until the step's file appears.
            machine.write_via(
                &self.own_directory("steps"),
                &self.notes_path(&step.name),
                &yaml::to_string(&Notes { position })?,
            )?;
        }
        self.write_step(machine, &path, step)
    }

    fn write_step(&self, machine: &Machine, path: &Path, step: &BuildStep) -> Result {
        // exaslpm would take a half-written file in the folder itself for a step.
        machine.write_via(
            &self.own_directory("steps"),
            path,
            &yaml::to_string(&PackageFile::of_step(step.clone()))?,
        )
    }
}

fn next_position(records: &[Record]) -> u64 {
    records.iter().filter_map(|record| record.position).max().map_or(0, |last| last.saturating_add(1))
}

/// Two stages that ran one step at different positions leave two equal files once merged.
fn without_copies(records: Vec<Record>) -> Vec<Record> {
    let mut kept: Vec<Record> = Vec::new();
    for record in records {
        if !kept.iter().any(|earlier| earlier.step == record.step) {
            kept.push(record);
        }
    }
    kept
}
