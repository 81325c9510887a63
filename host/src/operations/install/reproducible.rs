//! The host's share of an install that leaves the same files each time. Each plugin sees to its own ecosystem's.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::basics::source_date;
use crate::hosting::session::Session;
use crate::os::backdating::{Backdating, Reach, Tree};
use crate::os::files;
use crate::systems::checkouts::caches::LINKERS_NOTES;

/// Where packages put their files.
const SYSTEM_DIRECTORIES: [&str; 9] =
    ["/bin", "/boot", "/etc", "/lib", "/lib32", "/lib64", "/opt", "/sbin", "/usr"];
/// Package managers keep their records near the top of these. What lies deeper is the data of services.
const STATE_DIRECTORIES: [&str; 4] = ["/var/backups", "/var/cache", "/var/lib", "/var/log"];
const STATE_LEVELS: usize = 3;

/// Runs a locked install. With `SOURCE_DATE_EPOCH`, the files that it changes get that time.
pub fn around(session: &Session, install: impl FnOnce() -> Result) -> Result {
    let target = session.machine.target();
    let Some(time) = source_date::from_environment()?.filter(|_| !target.is_dry_run) else {
        return install();
    };
    let mut trees = target.prefix.as_ref().map_or_else(system_trees, |prefix| vec![Tree::whole(prefix)]);
    trees.push(Tree::whole(outermost_new_or_itself(session.history.directory())));
    let backdating = Backdating::begin(time, Reach::Trees(trees));
    install()?;
    if target.prefix.is_none() {
        remove_linkers_notes()?;
    }
    backdating.finish()
}

fn system_trees() -> Vec<Tree> {
    let of_state = STATE_DIRECTORIES.map(|top| Tree { top: top.into(), most_levels: STATE_LEVELS });
    SYSTEM_DIRECTORIES
        .map(Tree::whole)
        .into_iter()
        .chain(of_state)
        .filter(|tree| !tree.top.is_symlink())
        .collect()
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
