//! `underlay install-repo` installs a source checkout.

use serde_json::json;

use super::options::{Format, Options};
use super::output::{self, DryRunLog};
use crate::Result;
use crate::hosting::invocation::checkout::{self, Request};
use crate::hosting::session::Session;
use crate::loading::shadowing::{Decision, Verdict};

#[derive(clap::Args)]
pub struct Args {
    /// A directory or a git URL
    #[arg(value_name = "DIR|URL")]
    source: String,

    /// Install this branch, tag or commit, from a fresh clone
    #[arg(long)]
    rev: Option<String>,

    /// Leave out a plugin, so that the layers below it can run (repeatable)
    #[arg(long, value_name = "PLUGIN")]
    skip: Vec<String>,

    /// Say which layers would run and why, and run none of the checkout's code
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let log = DryRunLog::new(options.format);
    let session = Session::open(&options.settings(), args.dry_run.then(|| log.observer()))?;
    let plan = checkout::plan(
        &session,
        Request { source: &args.source, rev: args.rev.as_deref(), skip: &args.skip },
    )?;
    if options.format == Format::Text {
        output::print_table(["LAYER", "CAPABILITIES", "VERDICT", "REASON"], plan.decisions.iter().map(row))?;
    }
    // "Nothing would run" is a dry run's answer, and not its failure.
    if !args.dry_run || plan.decisions.iter().any(|decision| decision.verdict == Verdict::Run) {
        checkout::install(&session, &plan)?;
    }
    let actions = log.finish()?;
    match options.format {
        Format::Json => output::print_json(&json!({"decisions": plan.decisions, "actions": actions})),
        Format::Text => Ok(()),
    }
}

fn row(decision: &Decision) -> [String; 4] {
    [
        decision.plugin.clone(),
        decision.capabilities.join(", "),
        decision.verdict.to_string(),
        decision.reason.clone(),
    ]
}
