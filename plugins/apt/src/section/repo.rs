//! One entry of `repos`.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use underlay_plugin_api::{Error, Field, Place, Report, Shape};

use super::is_argument;
use crate::sources;
use crate::trust::SignedBy;

#[derive(Deserialize)]
pub struct Repo {
    pub key_url: Option<String>,
    pub sha256: Option<String>,
    pub entry: String,
    pub out_file: String,
}

pub fn shape() -> Shape {
    Shape::record([
        Field::optional(
            "key_url",
            Shape::Line,
            "Where the signing key is, armored or binary, unless the target has it.",
        ),
        Field::sha256(),
        Field::required("entry", Shape::Text, "The source entry. The key is `/usr/share/keyrings/NAME.gpg`."),
        Field::required("out_file", Shape::Line, "The entry's file in `/etc/apt/sources.list.d`."),
        Field::comment(),
    ])
}

impl Repo {
    /// Where the key of the repository `name` goes.
    pub fn keyring(name: &str) -> PathBuf {
        format!("/usr/share/keyrings/{name}.gpg").into()
    }

    pub fn list_file(&self) -> PathBuf {
        Path::new(sources::DIRECTORY).join(&self.out_file)
    }

    pub fn is_read_by_apt(&self) -> bool {
        self.out_file.ends_with(".list") || self.out_file.ends_with(".sources")
    }

    /// `all` are the repositories of its section.
    pub(super) fn inspect(&self, name: &str, all: &IndexMap<String, Self>, report: &mut Report) {
        let place = Place::of("repos").at(name);
        let hint = "It names a file. Use letters, digits and `_-.`, and start with a letter or a digit.";
        report.require(is_argument(name, "_-."), place.clone(), name, "repository name", hint);
        report.require(
            is_argument(&self.out_file, "_-."),
            place.at("out_file"),
            &self.out_file,
            "file name",
            hint,
        );
        self.key_url.iter().for_each(|url| report.http_url(place.at("key_url"), url));
        report.sha256(&place, self.sha256.as_deref());
        if !self.is_read_by_apt() {
            let warning = Error::new(format!("apt will not read a file named `{}`", self.out_file));
            report.warning(place.at("out_file"), warning.hint("End the name in `.list` or `.sources`."));
        } else if let Some(warning) = self.doubt_entry(name, all) {
            report.warning(place.at("entry"), warning);
        }
    }

    /// With no `key_url`, the keyring may well be the base's, which cannot be told from the file.
    fn doubt_entry(&self, name: &str, all: &IndexMap<String, Self>) -> Option<Error> {
        let read = || -> Result<Vec<PathBuf>, Error> {
            let mut paths = Vec::new();
            for entry in sources::parse(self.out_file.as_ref(), self.entry.trim())? {
                paths.extend(
                    SignedBy::parse(entry.options.get("signed-by").map_or("", String::as_str))?.paths,
                );
            }
            Ok(paths)
        };
        let paths = match read() {
            Ok(paths) => paths,
            Err(error) => {
                return Some(Error::new(error.to_string()).hint(
                    "A `.list` file has one line for each source, and a `.sources` file has paragraphs.",
                ));
            }
        };
        let is_written = |path: &PathBuf| {
            all.iter().any(|(name, repo)| repo.key_url.is_some() && Self::keyring(name) == *path)
        };
        let unwritten = paths.first().filter(|_| self.key_url.is_some() && !paths.iter().any(is_written))?;
        Some(
            Error::new(format!(
                "`signed-by` names `{}`, which this section does not write",
                unwritten.display()
            ))
            .hint(format!(
                "The key goes to `{}`. If the base has the key already, leave `key_url` out.",
                Self::keyring(name).display()
            )),
        )
    }
}
