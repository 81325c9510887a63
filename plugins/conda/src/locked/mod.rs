//! The locked install: the host fetches and checks the files, and rattler's installer links them.
//!
//! `binary` has no say here, since conda and mamba could not replace the packages that they run on.

mod bytecode;
mod history;
mod leftovers;
mod link;
mod overlaps;
mod scripts;

use underlay_plugin_api::resolve::Transaction;
use underlay_plugin_api::{Context, FileChange, Host, Result};

use self::history::Revision;
pub use self::link::UNPACKING;
use crate::install;
use crate::section::Section;

pub fn install(host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
    let has_news = !transaction.packages.is_empty();
    if !has_news && section.is_none_or(|section| section.packages.is_empty()) {
        return Ok(());
    }
    let prefix = install::prefix(host, transaction.cell.as_deref())?;
    let archives = host.artifacts(&transaction.packages)?;
    // rattler writes by itself, so a dry run must not reach it.
    if host.target()?.is_dry_run {
        archives.into_iter().try_for_each(|archive| host.change(&prefix, FileChange::Unpack { archive }))?;
    } else {
        let revision = Revision::begin(host, &prefix)?;
        if has_news {
            link::install(host, &prefix, transaction, &archives)
                .context(|| format!("Cannot install the conda packages in `{}`", prefix.display()))?;
            bytecode::free_from_file_times(host, &prefix)?;
        }
        revision.record(host, section)?;
    }
    // Without `-X`, ldconfig would redirect links that are a package's own, such as gsl's to its BLAS.
    if has_news { install::refresh_linker(host, &["-X"]) } else { Ok(()) }
}
