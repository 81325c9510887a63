//! Names the apt package that has what a build or an installed package misses. Since API 1.4.

mod build_log;

use std::collections::BTreeSet;
use std::path::Path;

pub use self::build_log::missing_files;
use crate::conventions::{self, MissingFile};
use crate::{Error, Host, Result};

/// The packages that have a file.
#[non_exhaustive]
pub struct Owner {
    /// The file.
    pub file: MissingFile,
    /// Best first. There is at least one.
    pub packages: Vec<String>,
}

impl Owner {
    /// Leaves out the files that no package has. `None` if the distribution cannot be asked.
    pub fn of_each(host: &Host, files: BTreeSet<MissingFile>) -> Option<Vec<Self>> {
        if files.is_empty() {
            return Some(Vec::new());
        }
        host.info("Looking for the apt packages that have the missing files");
        let answer = host.request::<Vec<Vec<String>>>(conventions::FILE_OWNERS, &files);
        let each =
            answer.inspect_err(|error| host.info(format!("They cannot be found out: {error}"))).ok()?;
        let owners = files.into_iter().zip(each).map(|(file, packages)| Self { file, packages });
        Some(owners.filter(|owner| !owner.packages.is_empty()).collect())
    }

    /// The same for those of `files` that the target does not have. Since API 1.8.
    pub fn of_absent(host: &Host, files: BTreeSet<MissingFile>) -> Option<Vec<Self>> {
        // Whatever goes wrong in this look must not hide the build's own error.
        Self::of_each(host, absent(host, files).ok()?)
    }

    fn packages_in_words(&self) -> String {
        match &self.packages[..] {
            [best, others @ ..] if !others.is_empty() => {
                format!(
                    "the apt package `{best}`, and also in `{}`",
                    others[..others.len().min(3)].join("`, `")
                )
            }
            _ => format!("the apt package `{}`", self.packages.concat()),
        }
    }

    /// Says which package has the file.
    pub fn sentence(&self) -> String {
        let file = match &self.file {
            MissingFile::Program(name) => format!("The program `{name}`"),
            MissingFile::Header(name) => format!("The header `{name}`"),
            MissingFile::PkgConfig(name) => format!("The pkg-config file `{name}.pc`"),
            MissingFile::Library(name) => format!("The library `{name}`"),
        };
        format!("{file} is in {}.", self.packages_in_words())
    }
}

/// Says that an installed package lacks a shared library, and returns the one of `owners` that has it.
pub fn lacks_library<'a>(package: &str, library: &str, owners: &'a [Owner]) -> (String, Option<&'a Owner>) {
    let owner = owners.iter().find(|owner| owner.file == MissingFile::Library(library.into()));
    let mut sentence = format!("`{package}` needs `{library}`, which is not installed.");
    sentence.extend(owner.map(|owner| format!(" It is in {}.", owner.packages_in_words())));
    (sentence, owner)
}

/// Says how to install the packages of some libraries for good.
pub fn advice_on_libraries<'a>(owners: impl IntoIterator<Item = &'a Owner>) -> String {
    let lines =
        BTreeSet::from_iter(owners.into_iter().map(|owner| format!("`- {{name: {}}}`", owner.packages[0])));
    if lines.is_empty() {
        return "Add the packages that have those libraries to an earlier apt phase.".into();
    }
    format!(
        "Add {} to the packages of an earlier apt phase, or to the short form's `apt`.",
        Vec::from_iter(lines).join(" and ")
    )
}

/// Adds to a build's error the packages that have `files`, and the line that lends them to the section `key`.
/// `None` if that needs no more `build_packages` than it has. Those must still be there.
pub fn with_build_packages(
    host: &Host,
    error: &Error,
    files: BTreeSet<MissingFile>,
    key: &str,
    build_packages: &[String],
) -> Option<Error> {
    let owners = Owner::of_absent(host, files)?;
    let mut packages = build_packages.to_vec();
    for owner in &owners {
        if !owner.packages.iter().any(|package| packages.contains(package)) {
            packages.push(owner.packages[0].clone());
        }
    }
    if packages.len() == build_packages.len() {
        return None;
    }
    let mut error = error.clone().because(Vec::from_iter(owners.iter().map(Owner::sentence)).join("\n"));
    error.hint =
        Some(format!("Give the {key} section this line: `build_packages: [{}]`.", packages.join(", ")));
    Some(error)
}

/// Those that are not there, with pkg-config if one of its modules is missed.
fn absent(host: &Host, mut files: BTreeSet<MissingFile>) -> Result<BTreeSet<MissingFile>> {
    if files.iter().any(|file| matches!(file, MissingFile::PkgConfig(_))) {
        files.insert(MissingFile::Program("pkg-config".into()));
    }
    let target = host.on_target();
    let mut absent = BTreeSet::new();
    for file in files {
        let is_there = match &file {
            MissingFile::Program(name) => target.find_program(name)?.is_some(),
            MissingFile::Header(name) => target.exists(Path::new("/usr/include").join(name))?,
            _ => false,
        };
        absent.extend((!is_there).then_some(file));
    }
    Ok(absent)
}
