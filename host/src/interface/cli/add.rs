//! `underlay add` adds a package to the file, with a pin.

use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Files;
use crate::Result;
use crate::operations::pins::{Addition, Selector};

#[derive(clap::Args)]
pub struct Args {
    /// The section's key, such as `apt` or `pip`
    ecosystem: String,

    /// The package, and perhaps the versions to choose from: `requests`, `requests<3`
    #[arg(value_name = "NAME[SPEC]")]
    package: String,

    #[command(flatten)]
    files: Files,

    /// The step to add it to [default: the last one of that ecosystem]
    #[arg(long, value_name = "NAME")]
    build_step: Option<String>,

    /// The phase, which is made if need be [default: the step's last one of that ecosystem]
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,

    /// Print the diff, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let Args { ecosystem, package, .. } = args;
    args.files.with(options, |request| {
        let document = request.document;
        let build_step =
            args.build_step.as_deref().unwrap_or_else(|| Selector::usual_step(document, ecosystem));
        let selector =
            Selector { ecosystem, package, build_step: Some(build_step), phase: args.phase.as_deref() };
        request.open_as_locked(Some(build_step), |joint| {
            let Addition { proposal, name, pin, phase } = selector.add_for(joint, document)?;
            let diff = output::diff(document, &proposal.document);
            let mut report = diff.trim_end().to_owned();
            if !args.dry_run {
                proposal.write_for(joint, document)?;
                let place = if document.is_in_short_form() {
                    format!("`{ecosystem}`")
                } else {
                    format!("phase `{phase}` of step `{build_step}`")
                };
                report = format!("Added `{name}` at `{pin}` to {place}.");
            }
            let added = json!({
                "ecosystem": ecosystem, "name": name, "pinned": pin, "build_step": build_step, "phase": phase,
            });
            output::conclude(options.format, &report, &json!({"added": added, "diff": diff}))
        })
    })
}
