//! `underlay install-repo` installs a source checkout.

use serde_json::json;
use underlay_plugin_api::Checkout;

use super::options::{Format, Options};
use super::output::{self, DryRunLog};
use crate::Result;
use crate::hosting::invocation::checkout;
use crate::hosting::session::Session;
use crate::loading::shadowing::Decision;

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

    /// Replace files of packages and of other checkouts. `uninstall-repo` puts them back.
    #[arg(long)]
    overwrite: bool,

    /// Options for the build
    #[arg(value_name = "NAME=VALUE", value_parser = build_option)]
    build_options: Vec<(String, String)>,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let log = DryRunLog::new(options.format);
    let session = Session::open(&options.settings(), args.dry_run.then(|| log.observer()))?;
    let mut wanted = Checkout::new(&args.source, args.rev.as_deref());
    wanted.options.clone_from(&args.build_options);
    wanted.may_overwrite = args.overwrite;
    let choice = checkout::choose(&session, wanted, &args.skip)?;
    let decisions = &choice.plan.decisions;
    if options.format == Format::Text {
        output::print_table(["LAYER", "CAPABILITIES", "VERDICT", "REASON"], decisions.iter().map(row))?;
    }
    let outcome = checkout::install_chosen(&session, &choice);
    let actions = log.finish()?;
    // The reasons why nothing would run are a dry run's answer too.
    let has_answer = outcome.is_ok() || (args.dry_run && choice.running().next().is_none());
    if options.format == Format::Json && has_answer {
        output::print_json(&json!({"decisions": decisions, "actions": actions}))?;
    }
    outcome
}

fn build_option(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("a build option is written as NAME=VALUE"),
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
