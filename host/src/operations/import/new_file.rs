//! Writes a package file that is valid, and that replaces nothing.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::basics::text::Decoded;
use crate::documents::package_file::{Document, Reading};
use crate::hosting::session::Session;
use crate::os::files;
use crate::{Context, Error, Result};

pub fn ensure_absent(path: &Path) -> Result {
    if path.symlink_metadata().is_err() {
        return Ok(());
    }
    Err(Error::bad_input(format!("`{}` exists already, and is not overwritten", path.display()))
        .hint("Move it away, or name another file with `--out-file`."))
}

pub fn write(session: &Session, path: &Path, text: &str) -> Result {
    Document::parse(path, Decoded::new(text.as_bytes())?, &session.plugins, Reading::PackageFile)
        .context(|| "The new package file would not be valid, so it is not written")?;
    let write = || -> std::io::Result<()> {
        // The umask narrows these.
        let for_all = std::fs::Permissions::from_mode(0o666);
        let mut file = tempfile::Builder::new().permissions(for_all).tempfile_in(files::parent(path))?;
        file.write_all(text.as_bytes())?;
        file.persist_noclobber(path)?;
        Ok(())
    };
    write().context(|| format!("Cannot write `{}`", path.display()))
}
