//! The host's share of an install that leaves the same files each time. Each plugin sees to its own ecosystem's.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::basics::source_date;
use crate::hosting::session::Session;
use crate::os::backdating::{Backdating, Reach};
use crate::os::files;

/// Where packages put files. A machine's users and services work elsewhere, and their files keep their times.
const SYSTEM_DIRECTORIES: [&str; 13] = [
    "/bin",
    "/boot",
    "/etc",
    "/lib",
    "/lib32",
    "/lib64",
    "/opt",
    "/sbin",
    "/usr",
    "/var/backups",
    "/var/cache",
    "/var/lib",
    "/var/log",
];
/// It has inode numbers, and only speeds up the next `ldconfig`.
const LINKERS_NOTES: &str = "/var/cache/ldconfig/aux-cache";

/// Runs a locked install. With `SOURCE_DATE_EPOCH`, the files that it changes get that time.
pub fn around(session: &Session, install: impl FnOnce() -> Result) -> Result {
    let target = session.machine.target();
    let Some(time) = source_date::from_environment()?.filter(|_| !target.is_dry_run) else {
        return install();
    };
    let mut directories = match &target.prefix {
        Some(prefix) => vec![prefix.clone()],
        None => SYSTEM_DIRECTORIES.iter().map(PathBuf::from).filter(|path| !path.is_symlink()).collect(),
    };
    directories.push(outermost_new_or_itself(session.history.directory()));
    let backdating = Backdating::begin(time, Reach::Directories(directories));
    install()?;
    if target.prefix.is_none() {
        remove_linkers_notes()?;
    }
    backdating.finish()
}

pub fn remove_linkers_notes() -> Result {
    let notes = Path::new(LINKERS_NOTES);
    if files::can_write_in(files::parent(notes)) { files::remove(notes) } else { Ok(()) }
}

/// The first directory that is made on the way to `path`.
fn outermost_new_or_itself(path: &Path) -> PathBuf {
    let new = path.ancestors().take_while(|above| !above.exists() && !above.as_os_str().is_empty());
    new.last().unwrap_or(path).into()
}
