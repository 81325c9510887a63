//! `Meta/archive.rds`, in which a repository lists its archived files.

use std::collections::HashMap;

use underlay_plugin_api::{Context, Host, Result};

const ENDING: &[u8] = b".tar.gz";

/// The archived versions of each package, by name.
pub type ArchiveList = HashMap<String, Vec<String>>;

/// It is empty if the repository has no such file.
pub fn read(host: &Host, repository: &str) -> Result<ArchiveList> {
    let Some(page) = host.page(&format!("{repository}/src/contrib/Meta/archive.rds"), "*/*")? else {
        return Ok(ArchiveList::new());
    };
    host.memoize(&format!("r/1/archive/{}", page.sha256), || {
        Ok(files_named_in(&host.on_machine().bytes(host.decompress(&page.path)?)?))
    })
    .context(|| format!("Cannot read {}", page.url))
}

/// The file is a serialized list of tables, whose rows are named `NAME/NAME_VERSION.tar.gz`. Every form of R's
/// serialization has text as it is, so those names are all that has to be understood.
fn files_named_in(bytes: &[u8]) -> ArchiveList {
    let is_in_a_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-/".contains(byte);
    let mut list = ArchiveList::new();
    for word in bytes.split(|byte| !is_in_a_name(byte)) {
        let Some(Ok(path)) = word.strip_suffix(ENDING).map(str::from_utf8) else { continue };
        if let Some((name, version)) = path.rsplit_once('/').and_then(|(_, file)| file.split_once('_')) {
            list.entry(name.into()).or_default().push(version.into());
        }
    }
    list
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_archive_list_causes_a_panic_or_a_hang() {
        let sample = "X\n\0\0\0\x13aa/aa_1.0-1.tar.gz\0\x04/_.tar.gz";
        underlay_plugin_api::testing::fuzz(&[sample], |text| drop(super::files_named_in(text.as_bytes())));
    }
}
