//! What an address says about its file, and where it can hold a token.

use std::path::PathBuf;

use wildmatch::WildMatch;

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

/// The `/FOLDER/NAME` that a URL's path starts with, if more follows it. That is where a token can be.
pub fn first_two_folders(path: &str) -> Option<&str> {
    let (end, _) = path.match_indices('/').nth(2)?;
    Some(&path[..end]).filter(|start| start.starts_with('/') && !start.contains(['?', '#']))
}

/// Whether `start`, as [`first_two_folders`] gives it, is a token in one of the `SERVER/FOLDER`s.
pub fn is_token(server: &str, start: &str, token_folders: &[String]) -> bool {
    let host = server.split(':').next().unwrap_or(server);
    let folder = start.split('/').nth(1).unwrap_or_default();
    !host.is_empty()
        && token_folders.iter().any(|pattern| WildMatch::new(pattern).matches(&format!("{host}/{folder}")))
}
