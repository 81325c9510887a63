//! `underlay import` makes a package file from other tools' files.

use std::path::{Path, PathBuf};

use super::options::{DEFAULT_PACKAGE_FILE, Options};
use super::output;
use crate::Result;
use crate::basics::words;
use crate::operations::import::{self, Choices, Summary};

#[derive(clap::Args)]
pub struct Args {
    /// Dockerfiles, and lists of packages such as requirements.txt, pyproject.toml, pylock.toml,
    /// environment.yml, renv.lock, DESCRIPTION and apt.txt
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    out_file: OutFile,

    /// The value of a Dockerfile's `ARG` (repeatable)
    #[arg(long, value_name = "NAME=VALUE")]
    build_arg: Vec<String>,

    /// The stage of a Dockerfile to import [default: the last]
    #[arg(long, value_name = "STAGE")]
    target: Option<String>,
}

#[derive(clap::Args)]
pub struct OutFile {
    /// The package file to write, which must not exist
    #[arg(long = "out-file", id = "out_file", value_name = "FILE", default_value = DEFAULT_PACKAGE_FILE)]
    pub path: PathBuf,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let mut choices = Choices { target: args.target.clone(), ..Choices::default() };
    for argument in &args.build_arg {
        let (name, value) = argument.split_once('=').ok_or_else(|| {
            crate::Error::bad_input("A `--build-arg` has no `=`").hint("Write `NAME=VALUE`.")
        })?;
        choices.build_arguments.push((name.into(), value.into()));
    }
    let summary = import::import(&options.session()?, &args.files, &choices, &args.out_file.path)?;
    output::conclude(options.format, &describe(&summary), &summary)
}

/// The command that locks a new file.
pub fn next_command(path: &Path) -> String {
    if path == Path::new(DEFAULT_PACKAGE_FILE) {
        return "underlay lock".into();
    }
    format!("underlay lock --package-file {}", path.display())
}

fn describe(summary: &Summary) -> String {
    let mut text = String::new();
    for (heading, notes) in
        [("Not carried over:", &summary.left_out), ("Carried over with a change:", &summary.changed)]
    {
        if !notes.is_empty() {
            let lines = notes.iter().map(|note| format!("  {}: {}", note.origin, note.message));
            let lines = Vec::from_iter(lines.map(|line| line.replace(char::is_control, " ")));
            text += &format!("{heading}\n{}\n\n", lines.join("\n"));
        }
    }
    let base = summary.base.iter().map(|base| format!("the base `{base}`"));
    let counts =
        summary.packages.iter().map(|(key, count)| words::counted(*count, &format!("{key} package")));
    let contents = Vec::from_iter(base.chain(counts));
    let contents = words::short_list(&Vec::from_iter(contents.iter().map(String::as_str)));
    text += &format!("Wrote `{}` with {contents}.\n", summary.package_file.display());
    if summary.has_credentials {
        text += "An address in it has a password or a token. Move that to `~/.netrc` before you share the file.\n";
    }
    text + &format!("Next, run `{}`.", next_command(&summary.package_file))
}
