//! Names the apt package that a build or an installed package lacks, beside what the package says that it needs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use underlay_plugin_api::conventions::MissingFile;
use underlay_plugin_api::missing::{self, Owner};
use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Host, Result};

use crate::section::Section;

/// The DESCRIPTION of each package, by name.
pub type Descriptions = BTreeMap<String, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strictness {
    Warn,
    Fail,
}

/// The packages that R's output says it could not configure, compile or load.
pub fn failed_in(log: &str) -> impl Iterator<Item = &str> {
    let ends = log
        .lines()
        .filter_map(|line| Some(line.strip_prefix("ERROR: ")?.split_once(" failed for package ")?.1));
    ends.map(|quoted| quoted.trim_matches(|character: char| !character.is_ascii_alphanumeric()))
}

/// The section's `build_packages` must still be there.
pub fn explain_failed_build(host: &Host, error: Error, failed: &Descriptions, section: &Section) -> Error {
    let log = &error.output;
    let mut files = missing::missing_files(log).unwrap_or_default();
    // A library that is missed at loading has to stay, so it is no build package.
    let is_for_loading = |file: &MissingFile| matches!(file, MissingFile::Library(name) if log.contains(&format!("{name}: cannot open")));
    let libraries = Owner::of_each(host, files.extract_if(.., is_for_loading).collect()).unwrap_or_default();
    // A build stops at the first thing that it misses, and would go on to need these.
    if !files.is_empty() || log.contains("configuration failed") {
        files.extend(["make", "gcc", "g++"].map(|name| MissingFile::Program(name.into())));
        files.insert(MissingFile::Header("stdio.h".into()));
    }
    let mut error =
        missing::with_build_packages(host, &error, files, "r", &section.build_packages).unwrap_or(error);
    if !libraries.is_empty() {
        let sentences = Vec::from_iter(libraries.iter().map(Owner::sentence));
        error = error.because(sentences.join("\n")).hint(missing::advice_on_libraries(&libraries));
    }
    failed
        .iter()
        .filter_map(|(name, description)| stated_needs(name, description))
        .fold(error, Error::because)
}

fn stated_needs(name: &str, description: &str) -> Option<String> {
    let words = Vec::from_iter(Stanza(description).get("SystemRequirements")?.split_whitespace());
    Some(format!("`{name}` states these SystemRequirements: {}", words.join(" ")))
}

/// R loads a source package as it installs it, but not a binary, and not once the `build_packages` have gone.
/// `report` is what `libraries.R` has written.
pub fn judge_libraries(host: &Host, report: &str, strictness: Strictness) -> Result {
    let mut lacking: BTreeMap<(&str, &str), BTreeSet<&str>> = BTreeMap::new();
    for line in report.lines() {
        if let [name, library, folder] = Vec::from_iter(line.splitn(3, ' '))[..] {
            lacking.entry((name, folder)).or_default().insert(library);
        }
    }
    if lacking.is_empty() {
        return Ok(());
    }

    let files = lacking.values().flatten().map(|library| MissingFile::Library(library.to_string()));
    let owners = Owner::of_each(host, files.collect()).unwrap_or_default();
    let mut sentences = Vec::new();
    for ((name, folder), libraries) in lacking {
        sentences.extend(libraries.iter().map(|library| missing::lacks_library(name, library, &owners).0));
        let description = host.on_target().read(Path::new(folder).join("DESCRIPTION"))?;
        sentences.extend(stated_needs(name, &description.unwrap_or_default()));
    }
    let (sentences, advice) = (sentences.join("\n"), missing::advice_on_libraries(&owners));
    if strictness == Strictness::Fail {
        return Err(Error::not_found("Some R packages cannot be loaded").because(sentences).hint(advice));
    }
    host.warn(format!("{sentences}\n{advice}"));
    Ok(())
}
