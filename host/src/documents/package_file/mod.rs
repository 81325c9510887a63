//! The package file: from bytes to a validated model, and back.

mod conform;
mod diagnostic;
mod model;
mod schema;
mod shape;
pub(crate) mod short_form;
mod strings;
mod validate;

use std::path::{Path, PathBuf};

pub use diagnostic::Diagnostic;
pub use model::{BuildStep, Find, Named, PackageFile, Phase, Section, ValidationConfig};
pub use schema::json_schema;
use underlay_plugin_api::{Place, Severity, Time};

use crate::basics::platform::Platform;
use crate::basics::text::{self, Decoded};
use crate::basics::yaml::{self, Node};
use crate::basics::{limits, words};
use crate::loading::plugins::Plugins;
use crate::transfer::image::reference::Reference;
use crate::{Error, Result};

/// The newest version of the file format that this release reads, and the one that it writes.
pub const SCHEMA_VERSION: &str = "1.0.0";

const BASE: &str = "base";
const PLATFORMS: &str = "platforms";
const EXCLUDE_NEWER: &str = "exclude_newer";

/// What a text is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    PackageFile,
    /// It may have sections that no plugin defines, since history outlives the plugins that wrote it.
    History,
    /// It may lack versions, which are about to be filled in.
    Draft,
}

/// A valid package file, with what is needed to point into its text.
#[derive(Debug)]
pub struct Document {
    pub model: PackageFile,
    pub path: PathBuf,
    pub source: Decoded,
    /// In the long form, with a mapping for each package, however the text has them.
    pub root: Node,
    /// Each warning, ready to print.
    pub warnings: Vec<String>,
}

impl Document {
    /// Reads and validates a file. The error holds all of the file's problems.
    pub fn read(path: &Path, plugins: &Plugins, reading: Reading) -> Result<Self> {
        let source = text::read_up_to(path, limits::TEXT_FILE_BYTES)?;
        let source =
            source.ok_or_else(|| Error::not_found(format!("`{}` does not exist", path.display())))?;
        Self::parse(path, source, plugins, reading)
    }

    /// Reads the file that a command was given, and logs its warnings.
    pub fn open(path: &Path, plugins: &Plugins) -> Result<Self> {
        let document = Self::read(path, plugins, Reading::PackageFile)
            .map_err(|error| error.context("Failed to read package file."))?;
        if let Some(line) = document.source.first_guessed_line() {
            tracing::warn!(
                "{}:{line} is not UTF-8, so the file is read as Windows-1252. If it is not, save it as UTF-8.",
                path.display()
            );
        }
        for line in document.source.lines_with_stray_bytes() {
            tracing::warn!(
                "{}:{line} has a byte that is not UTF-8, as the rest of the file is. It is read as Windows-1252.",
                path.display()
            );
        }
        for warning in &document.warnings {
            tracing::warn!(preformatted = true, "{warning}");
        }
        Ok(document)
    }

    /// Validates text that is, or is about to be, in the file at `path`.
    pub fn parse(path: &Path, source: Decoded, plugins: &Plugins, reading: Reading) -> Result<Self> {
        let text = source.with_unix_line_ends();
        let mut mistakes = Vec::new();
        let parsed = yaml::parse(&text, &mut mistakes);
        let mut diagnostics: Vec<Diagnostic> = mistakes.into_iter().map(Diagnostic::from).collect();
        let understood = match parsed {
            Ok(written) => {
                let root = if short_form::is_used_by(&written, plugins) {
                    short_form::expand(&written, plugins, &mut diagnostics)?
                } else {
                    strings::in_file(&written, plugins, &mut diagnostics)
                };
                Some((understand(&root, plugins, reading, &mut diagnostics)?, root))
            }
            Err(fatal) => {
                diagnostics.push((*fatal).into());
                None
            }
        };

        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        let rendered = diagnostic::render_all(path, &text, diagnostics);
        match understood {
            Some((model, root)) if errors == 0 => {
                Ok(Self { model, path: path.into(), source, root, warnings: rendered })
            }
            _ => {
                let summary =
                    Error::bad_input(format!("`{}` has {}", path.display(), words::counted(errors, "error")));
                Err(rendered.into_iter().fold(summary, Error::because))
            }
        }
    }

    pub(crate) fn is_in_short_form(&self) -> bool {
        short_form::has_made_the_steps_of(&self.root)
    }

    pub(crate) fn exclude_newer(&self) -> Option<Time> {
        self.root.get(EXCLUDE_NEWER)?.text()?.parse().ok()
    }

    pub(crate) fn base(&self) -> Option<Reference> {
        self.root.get(BASE)?.text()?.trim().parse().ok()
    }

    pub(crate) fn platforms(&self) -> Vec<Platform> {
        let nodes =
            self.root.get(PLATFORMS).into_iter().flat_map(|node| [node].into_iter().chain(node.items()));
        nodes.filter_map(|node| node.text()?.parse().ok()).collect()
    }

    /// `FILE:LINE` of a place, given from the top of the file.
    pub fn line_of(&self, place: &Place) -> String {
        format!("{}:{}", self.path.display(), self.root.locate(place.steps()).start.line + 1)
    }

    /// The directory that the file's relative paths start from.
    pub fn directory(&self) -> Result<PathBuf> {
        Ok(std::path::absolute(&self.path)?.parent().map(Path::to_path_buf).unwrap_or_default())
    }
}

fn understand(
    root: &Node,
    plugins: &Plugins,
    reading: Reading,
    found: &mut Vec<Diagnostic>,
) -> Result<PackageFile> {
    let mut problems = diagnostic::Problems::new(root, found);
    let data = conform::conform(root, plugins, reading, &mut problems);
    if let Some(Err(error)) = data[EXCLUDE_NEWER].as_str().map(str::parse::<Time>) {
        problems.add(Severity::Error, &Place::of(EXCLUDE_NEWER), error);
    }
    if let Some(Err(error)) = data[BASE].as_str().map(str::parse::<Reference>) {
        problems.add(Severity::Error, &Place::of(BASE), error);
    }
    for (index, platform) in data[PLATFORMS].as_array().into_iter().flatten().enumerate() {
        if let Some(Err(error)) = platform.as_str().map(str::parse::<Platform>) {
            problems.add(Severity::Error, &Place::of(PLATFORMS).at(index), error);
        }
    }
    let mut model: PackageFile = serde_json::from_value(data)?;
    // In the short form, the lists may be waiting for `underlay add`.
    if model.build_steps.is_empty() && !short_form::has_made_the_steps_of(root) {
        let hint = "Add at least one, with a `name` and `phases`.";
        problems.error(&Place::of("build_steps"), "The file has no build step", hint);
    }
    validate::validate(&mut model, plugins, reading, &mut problems)?;
    Ok(model)
}
