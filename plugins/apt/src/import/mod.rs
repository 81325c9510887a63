//! Reads apt.txt and apt's commands as a section.

mod command;
mod wanted;

use std::path::Path;

use underlay_plugin_api::import::{Content, Fit, Imported, Importer, Request, Word};
use underlay_plugin_api::{Host, Result};

use self::wanted::{Install, Wanted};

pub struct Reader;

impl Importer for Reader {
    fn introduction(&self) -> String {
        "Debian or Ubuntu packages, such as [git, 'curl=7.88.*']".into()
    }

    fn recognize(&self, _host: &Host, path: &Path) -> Result<Option<Fit>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_list = name.ends_with(".txt") && name.split(['.', '-', '_']).any(|part| part == "apt");
        Ok((is_list || name == "aptfile").then_some(Fit::Certain))
    }

    fn import(&self, _host: &Host, request: &Request) -> Result<Imported> {
        let mut wanted = Wanted::default();
        for input in &request.inputs {
            match &input.content {
                Content::File(file) => {
                    let install = Install { position: input.position, recommends: false, release: None };
                    for (origin, line) in file.lines() {
                        for name in line.split('#').next().unwrap_or_default().split_whitespace() {
                            wanted.add(&Word::new(name, origin.clone()), &install);
                        }
                    }
                }
                Content::Command(command) => {
                    let is_understood = wanted.follow(command, input.position, request);
                    wanted.imported.understood.extend(is_understood.then_some(input.position));
                }
                _ => {}
            }
        }
        Ok(wanted.finish())
    }
}
