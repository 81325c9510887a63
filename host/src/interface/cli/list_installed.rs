//! `underlay list-all-installed-packages` prints what each ecosystem has installed.

use super::options::{Format, Options};
use super::output::{self, Destination};
use crate::Result;
use crate::basics::yaml;
use crate::operations::reports;

pub fn run(destination: &Destination, options: &Options) -> Result {
    let packages = reports::installed_packages(&options.session()?)?;
    destination.write(&match options.format {
        Format::Json => output::json(&packages)?,
        Format::Text => yaml::to_string(&packages)?,
    })
}
