//! Runs real checkouts, and real lists of pip, apt, conda or R packages: `projects FOLDER JOB [NAME...]`. docs/performance.md has the method.

mod apt;
mod base;
mod checkouts;
mod conda_install;
mod conda_lock;
mod hints;
mod install;
mod list;
mod lock;
mod micromamba;
mod r;
mod speed;

use std::path::Path;
use std::process::ExitCode;

use self::list::List;

/// Gives a summary, or else what is wrong.
type Check = fn(&List) -> Result<String, String>;

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let (folder, check, names): (_, Check, _) = match &arguments[..] {
        [folder, job, names @ ..] if job == "lock" => (folder, lock::compare, names),
        [folder, job, names @ ..] if job == "install" => (folder, install::follow_the_hints, names),
        [folder, job, names @ ..] if job == "speed" => (folder, speed::compare, names),
        [folder, job, names @ ..] if job == "apt-lock" => (folder, apt::compare_locks, names),
        [folder, job, names @ ..] if job == "apt-install" => (folder, apt::compare_installs, names),
        [folder, job, names @ ..] if job == "base-lock" => (folder, base::compare_locks, names),
        [folder, job, names @ ..] if job == "base-install" => (folder, base::install, names),
        [folder, job, names @ ..] if job == "conda-lock" => (folder, conda_lock::compare, names),
        [folder, job, names @ ..] if job == "conda-install" => (folder, conda_install::compare, names),
        [folder, job, names @ ..] if job == "r-install" => (folder, r::follow_the_hints, names),
        [folder, job, names @ ..] if job == "repo-verdict" => (folder, checkouts::compare_verdicts, names),
        [folder, job, names @ ..] if job == "repo-install" => (folder, checkouts::install_and_remove, names),
        _ => {
            eprintln!(
                "usage: projects FOLDER lock|install|speed|apt-lock|apt-install|base-lock|base-install|conda-lock|conda-install|r-install|repo-verdict|repo-install [NAME...]"
            );
            return ExitCode::from(2);
        }
    };
    let mut status = ExitCode::SUCCESS;
    for list in List::all_in(Path::new(folder), names) {
        match check(&list) {
            Ok(summary) => println!("{}: {summary}", list.name),
            Err(fault) => {
                println!("{}: FAILED: {fault}", list.name);
                status = ExitCode::FAILURE;
            }
        }
    }
    status
}
