//! What an importer answers.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Content, Input, Origin, TextFile, Word};

/// A section, and what the user should know about it. Since API 1.7.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Imported {
    /// The section's keys, as they are to be written. Empty if nothing was found.
    pub section: Map<String, Value>,
    /// The positions of the commands that the plugin has dealt with.
    pub understood: Vec<usize>,
    /// What is not carried over.
    pub left_out: Vec<Note>,
    /// What is carried over in another form.
    pub changed: Vec<Note>,
    /// The parts of its files that are for another plugin.
    pub handovers: Vec<Handover>,
    /// The system packages that were there only for a while.
    pub loans: Vec<Loan>,
}

/// A sentence about a line. It quotes no more of the line than an [excerpt](Word::excerpt) or a package. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Note {
    /// The line.
    #[serde(flatten)]
    pub origin: Origin,
    /// The sentence.
    pub message: String,
}

/// An input for the plugin of another section. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Handover {
    /// That section's key.
    pub section: String,
    /// The input.
    pub input: Input,
}

/// A system package that was installed, and is not in the image. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Loan {
    /// As `build_packages` takes it.
    pub package: String,
    /// The position of the input that installed it.
    pub from: usize,
    /// The position of the last input that had it.
    pub until: usize,
}

impl Imported {
    /// Sets a key of the section, unless the value is null or an empty list.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() && !value.as_array().is_some_and(Vec::is_empty) {
            self.section.insert(key.into(), value);
        }
    }

    /// Reports what is not carried over.
    pub fn leave_out(&mut self, origin: &Origin, message: impl Into<String>) {
        self.left_out.push(Note { origin: origin.clone(), message: message.into() });
    }

    /// Reports a word that is not [known](Word::is_known).
    pub fn leave_out_unknown(&mut self, word: &Word) {
        let advice = if word.text.contains("${") { " If it is an `ARG`, give `--build-arg`." } else { "" };
        let message = format!("Only a build could tell what `{}` stands for.{advice}", word.excerpt());
        self.leave_out(&word.origin, message);
    }

    /// Reports a file that [`Files::open`](super::Files::open) did not find.
    pub fn leave_out_missing(&mut self, path: &Word) {
        let message = format!("The file `{}` is not here, so its packages are missing.", path.excerpt());
        self.leave_out(&path.origin, message);
    }

    /// Reports what is carried over in another form.
    pub fn change(&mut self, origin: &Origin, message: impl Into<String>) {
        self.changed.push(Note { origin: origin.clone(), message: message.into() });
    }

    /// Has the plugin of `section` read a part of what `input` led to.
    pub fn hand_over(&mut self, section: &str, input: &Input, part: TextFile) {
        let input = Input::new(input.position, input.files.clone(), Content::File(part));
        self.handovers.push(Handover { section: section.into(), input });
    }

    /// Tells the other plugins that a package was there between two inputs.
    pub fn lend(&mut self, package: impl Into<String>, from: usize, until: usize) {
        self.loans.push(Loan { package: package.into(), from, until });
    }
}
