//! `underlay remove` takes a package out of the file.

use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Files;
use crate::Result;
use crate::operations::pins::{Removal, Selector};

#[derive(clap::Args)]
pub struct Args {
    /// The section's key, such as `apt` or `pip`
    ecosystem: String,

    /// The package
    name: String,

    #[command(flatten)]
    files: Files,

    /// The step, if more than one lists the package
    #[arg(long, value_name = "NAME")]
    build_step: Option<String>,

    /// The phase, if more than one lists the package
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,

    /// Print the diff, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let Args { ecosystem, name, build_step, phase, .. } = args;
    let selector =
        Selector { ecosystem, package: name, build_step: build_step.as_deref(), phase: phase.as_deref() };
    args.files.with(options, |request| {
        request.open_as_locked(build_step.as_deref(), |joint| {
            let document = request.document;
            let Removal { proposal, name, phase } = selector.remove_for(joint, document)?;
            let diff = output::diff(document, &proposal.document);
            let mut report = diff.trim_end().to_owned();
            if !args.dry_run {
                proposal.write_for(joint, document)?;
                report = if document.is_in_short_form() {
                    format!("Removed `{name}` from `{ecosystem}`.")
                } else {
                    format!("Removed `{name}` from phase `{phase}`.")
                };
            }
            let removed = json!({"ecosystem": ecosystem, "name": name, "phase": phase});
            output::conclude(options.format, &report, &json!({"removed": removed, "diff": diff}))
        })
    })
}
