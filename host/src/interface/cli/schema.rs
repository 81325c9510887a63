//! `underlay schema` prints the package file's JSON Schema.

use super::options::Options;
use super::output;
use crate::Result;
use crate::documents::package_file;

pub fn run(options: &Options) -> Result {
    output::print_json(&package_file::json_schema(&options.session()?.plugins))
}
