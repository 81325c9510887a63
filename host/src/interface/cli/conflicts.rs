//! `underlay conflicts` lists the demands that cannot be met together.

use serde_json::json;
use underlay_plugin_api::ErrorKind;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::os::progress::Task;
use crate::{Error, Result};

pub fn run(resolution: &Resolution, options: &Options) -> Result {
    let (conflicts, names_platforms) = resolution.with(options, |request| {
        let conflicts = Task::during("Looking for conflicts", || request.conflicts())?;
        Ok((conflicts, request.has_several_platforms()))
    })?;
    let (mut described, mut listed) = (Vec::new(), Vec::new());
    for (conflict, platforms) in &conflicts {
        let names = Vec::from_iter(platforms.iter().map(ToString::to_string));
        let heading = if names_platforms { format!("== {}\n", names.join(", ")) } else { String::new() };
        described.push(format!("{heading}{conflict}"));
        let mut object = json!(conflict);
        if names_platforms {
            object["platforms"] = names.into();
        }
        listed.push(object);
    }
    let described = described.join("\n");
    let report = if conflicts.is_empty() { "No conflicts." } else { described.trim_end() };
    output::conclude(options.format, report, &json!({"conflicts": listed}))?;
    if conflicts.is_empty() {
        Ok(())
    } else {
        Err(Error::new(format!("Found {}", words::counted(conflicts.len(), "conflict")))
            .of_kind(ErrorKind::Conflict))
    }
}
