//! Reads renv.lock, DESCRIPTION and R's install commands as a section.

mod command;
mod description;
mod renv;
mod wanted;

use std::path::Path;

use underlay_plugin_api::import::{Content, Fit, Imported, Importer, Request};
use underlay_plugin_api::{Host, Result};

use self::wanted::Wanted;

pub struct Reader;

impl Importer for Reader {
    fn introduction(&self) -> String {
        "R packages, such as [jsonlite, 'R6 (>= 2.5)']".into()
    }

    fn recognize(&self, _host: &Host, path: &Path) -> Result<Option<Fit>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_lock = name.starts_with("renv") && name.ends_with(".lock");
        Ok((is_lock || name == "description" || name == "install.r").then_some(Fit::Certain))
    }

    fn import(&self, host: &Host, request: &Request) -> Result<Imported> {
        let mut wanted = Wanted::default();
        for input in &request.inputs {
            wanted.position = input.position;
            match &input.content {
                Content::File(file) if file.name().ends_with(".lock") => wanted.read_renv(file)?,
                Content::File(file) if file.name().ends_with(".r") => wanted.read_code(host, file, input)?,
                Content::File(file) => wanted.read_description(file),
                Content::Command(command) => wanted.follow(host, command, input)?,
                _ => {}
            }
        }
        Ok(wanted.finish(request))
    }
}
