//! Looks for shared libraries that newly installed packages need, and that are not there.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use underlay_plugin_api::conventions::MissingFile;
use underlay_plugin_api::missing::{Owner, advice_on_libraries, lacks_library};
use underlay_plugin_api::{Command, Context, Error, Host, Result};

use crate::section::Section;

#[derive(Deserialize)]
struct Wanting {
    package: String,
    libraries: Vec<String>,
    is_built_here: bool,
}

pub struct LibraryCheck {
    /// Whatever is installed after this file was written is new.
    script: PathBuf,
}

impl LibraryCheck {
    /// Comes before the install. `None` in a dry run, which leaves nothing to look at.
    pub fn start(host: &Host) -> Result<Option<Self>> {
        if host.target()?.is_dry_run {
            return Ok(None);
        }
        Ok(Some(Self { script: host.temp_file("libraries.py", include_str!("libraries.py"))? }))
    }

    /// A published wheel may have parts that few people use, and a later phase may bring a library. So this
    /// only warns, unless the section's own `build_packages` have taken a library away with them.
    pub fn finish(self, host: &Host, python: &Path, section: &Section) -> Result {
        // A wrapper script may be made for pip's arguments alone, and a warning is not worth the risk.
        if section.build_packages.is_empty() && is_script(host, python) {
            host.debug(format!("`{}` is a script, so no missing libraries are looked for", python.display()));
            return Ok(());
        }
        let all_built = (!section.build_packages.is_empty()).then_some("--all-built");
        let look = || -> Result<Vec<Wanting>> {
            Ok(serde_json::from_str(
                &host.query(Command::new(python).args(["-I", "-B"]).arg(&self.script).args(all_built))?,
            )?)
        };
        let wanting = match look().context(|| "Cannot look for missing shared libraries") {
            Ok(wanting) => wanting,
            Err(error) if error.kind.is_outage() => return Err(error),
            Err(error) => {
                host.warn(error.to_string());
                return Ok(());
            }
        };
        let files = wanting.iter().flat_map(|wanting| &wanting.libraries).cloned().map(MissingFile::Library);
        let owners = Owner::of_each(host, files.collect());

        let (mut broken, mut to_add) = (Vec::new(), Vec::new());
        for Wanting { package, libraries, is_built_here } in &wanting {
            for library in libraries {
                let (sentence, owner) =
                    lacks_library(package, library, owners.as_deref().unwrap_or_default());
                if *is_built_here && !section.build_packages.is_empty() {
                    broken.push(sentence);
                    to_add.extend(owner);
                } else if owner.is_some() {
                    host.warn(format!("{sentence} {}", advice_on_libraries(owner)));
                } else if *is_built_here || owners.is_none() {
                    host.warn(sentence);
                }
            }
        }
        if broken.is_empty() {
            return Ok(());
        }
        let error =
            Error::not_found("Some packages cannot run without the `build_packages`, which have gone");
        Err(error.because(broken.join("\n")).hint(advice_on_libraries(to_add)))
    }
}

fn is_script(host: &Host, program: &Path) -> bool {
    let start = |mut file: Box<dyn BufRead>| file.fill_buf().is_ok_and(|start| start.starts_with(b"#!"));
    host.on_target().open(program).is_ok_and(start)
}
