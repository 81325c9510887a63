//! `underlay check` validates a package file.

use super::options::{Format, Options, PackageFileArg};
use super::output;
use crate::basics::words;
use crate::documents::package_file::Document;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    package_file: PackageFileArg,

    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let document = Document::open(&args.package_file.path, &options.session()?.plugins)?;
    let path = document.path.display();
    if args.strict && !document.warnings.is_empty() {
        return Err(Error::new(format!("`{path}` has warnings, and `--strict` allows none")));
    }
    match options.format {
        Format::Json => output::print_json(&document.model),
        Format::Text => {
            let steps = words::quoted_list(document.model.build_steps.iter().map(|step| &step.name));
            output::print(&format!("`{path}` is valid. Build steps: {steps}.\n"))
        }
    }
}
