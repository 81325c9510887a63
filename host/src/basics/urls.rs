//! What an address says about its file.

use std::path::PathBuf;

/// The path of a `file:` URL.
pub fn local_path(url: &str) -> Option<PathBuf> {
    url::Url::parse(Some(url).filter(|url| url.starts_with("file:"))?).ok()?.to_file_path().ok()
}

/// The last part of the URL's path, as a name that is safe in any directory and on any command line.
pub fn file_name(url: &str) -> String {
    let last = url.split(['?', '#']).next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
    let name = percent_encoding::percent_decode_str(last).decode_utf8_lossy();
    let is_tame = name.chars().all(|character| character.is_alphanumeric() || "._+-~!:=".contains(character));
    if is_tame && !matches!(&*name, "" | "." | "..") && name.len() < 250 {
        name.into()
    } else {
        "download".into()
    }
}
