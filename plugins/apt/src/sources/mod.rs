//! The target's files of sources. A mirror goes into a copy, so that it never ends up in an image.

mod entry;

use std::path::PathBuf;

pub use entry::{Entry, parse};
use underlay_plugin_api::{Host, Result};

use crate::apt_get::quoted;
use crate::config::{self, Config};

pub const DIRECTORY: &str = "/etc/apt/sources.list.d";

/// The path and text of each file of sources, in apt's order.
pub fn read(host: &Host, config: &Config) -> Result<Vec<(PathBuf, String)>> {
    let target = host.on_target();
    let mut paths = vec![config.path("SourceList", "sources.list")];
    paths.extend(config::parts(target, &config.path("SourceParts", "sources.list.d"), &["list", "sources"])?);
    let mut files = Vec::new();
    for path in paths {
        files.extend(target.read(&path)?.map(|text| (path, text)));
    }
    Ok(files)
}

/// Settings that make apt read mirrored sources, or none if no mirror applies.
pub fn through_mirrors(host: &Host) -> Result<String> {
    let files = read(host, &Config::read(host.on_target())?)?;
    let texts = files.iter().map(|(_, text)| mirrored(host, text)).collect::<Result<Vec<_>>>()?;
    if texts.iter().eq(files.iter().map(|(_, text)| text)) {
        return Ok(String::new());
    }
    let directory = host.temp_directory()?;
    for (position, ((path, _), text)) in files.iter().zip(texts).enumerate() {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        host.write(directory.join(format!("{position:03}-{name}")), text)?;
    }
    Ok(format!(
        "Dir::Etc::SourceList \"/dev/null\";\nDir::Etc::SourceParts {};\n",
        quoted(&directory.to_string_lossy())?
    ))
}

fn mirrored(host: &Host, text: &str) -> Result<String> {
    let rewrite = |word: &str| {
        let (url, space) = word.split_at(word.trim_end().len());
        if url.contains("://") { Ok(host.mirrored(url)? + space) } else { Ok(word.to_owned()) }
    };
    text.split_inclusive(char::is_whitespace).map(rewrite).collect()
}
