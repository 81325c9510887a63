//! Docker's older image store, whose builder neither reads a layout nor writes one. Archives stand in for both.

use serde_json::json;
use underlay_plugin_api::Command;

use super::{Job, Stage};
use crate::Result;
use crate::os::interrupt::Temporary;
use crate::os::{command, files};
use crate::transfer::image::local::LocalLayout;

/// Puts a stage's base in the store, unless it is there. Returns its name, which no registry could answer to.
pub fn load_base(job: Job, stage: &Stage) -> Result<String> {
    let name = format!("localhost/underlay/base:{}", stage.base.top.digest.sha256());
    if command::query(&Command::new("docker").args(["image", "inspect", &name]), false)?.success {
        return Ok(name);
    }
    let path = job.workplace.join("base.tar");
    let (archive, file) = Temporary::new(|| Ok((path.clone(), fs_err::File::create(&path)?)))?;
    let mut builder = tar::Builder::new(file);
    let parts = stage.base.parts(&stage.platform)?;
    let layers = Vec::from_iter(parts.layers.iter().map(|layer| layer.digest.sha256()));
    for layer in &parts.layers {
        builder.append_path_with_name(stage.base.layout.path_of(&layer.digest), layer.digest.sha256())?;
    }
    let listing = json!([{"Config": "config.json", "RepoTags": [name], "Layers": layers}]);
    for (member, document) in [("config.json", &parts.configuration), ("manifest.json", &listing)] {
        let (text, mut header) = (document.to_string(), tar::Header::new_gnu());
        header.set_size(text.len() as u64);
        header.set_mode(0o644);
        builder.append_data(&mut header, member, text.as_bytes())?;
    }
    builder.finish()?;
    command::run(&Command::new("docker").args(["load", "--quiet", "--input"]).arg(archive.path()))
        .map(|()| name)
}

/// Since Docker 25, the archive of `docker save` is a layout.
pub fn save(id: &str, layout: &LocalLayout) -> Result {
    let archive = layout.directory.join("image.tar");
    command::run(&Command::new("docker").args(["save", "--output"]).arg(&archive).arg(id))?;
    tar::Archive::new(fs_err::File::open(&archive)?).unpack(&layout.directory)?;
    files::remove(&archive)
}
