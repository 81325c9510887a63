//! `underlay uninstall-repo` removes an installed checkout.

use serde_json::json;

use super::options::Options;
use super::output::{self, DryRunLog};
use crate::Result;
use crate::basics::words;
use crate::hosting::invocation::checkout;
use crate::hosting::session::Session;

#[derive(clap::Args)]
pub struct Args {
    /// Its name or its source, as `list-repos` shows them
    name: String,

    /// Say what would be removed, and remove nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let log = DryRunLog::new(options.format);
    let session = Session::open(&options.settings(), args.dry_run.then(|| log.observer()))?;
    let (record, removal) = checkout::uninstall(&session, &args.name)?;
    let actions = log.finish()?;

    let mut text = String::new();
    if args.dry_run {
        text.extend(removal.removed.iter().map(|path| format!("remove {}\n", path.display())));
    }
    text += &format!("{} `{}`", if args.dry_run { "Would uninstall" } else { "Uninstalled" }, record.name);
    if !record.files.is_empty() {
        text += &format!(": {}", words::counted(removal.removed.len(), "file"));
    }
    if !removal.restored.is_empty() {
        text += &format!(" removed, and {} put back", removal.restored.len());
    }
    let data = json!({
        "name": record.name,
        "removed": removal.removed,
        "restored": removal.restored,
        "kept": removal.kept,
        "untracked_files": record.strays,
        "actions": actions,
    });
    output::conclude(options.format, &text, &data)
}
