//! The command line. Each command parses its flags, calls the library and prints.

mod check;
mod completions;
mod export_variables;
mod history;
mod install;
mod install_repo;
mod list_installed;
mod list_plugins;
mod logging;
mod options;
mod output;
mod schema;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::options::Options;
use crate::Result;
use crate::services::{interrupt, progress};

/// Check, resolve, lock and install apt, pip, conda and R packages from one YAML file
#[derive(Parser)]
#[command(name = "underlay", version, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Install one build step of a package file
    Install(install::Args),
    /// Install a source checkout by its best recipe
    InstallRepo(install_repo::Args),
    /// Validate a package file, with no network and no side effects
    Check(check::Args),
    /// Print the variables of all installed steps as shell exports
    ExportVariables(output::Destination),
    /// Print the installed packages of each ecosystem that history mentions
    ListAllInstalledPackages(output::Destination),
    /// List the installed build steps, oldest first
    History,
    /// List the plugins and their capabilities
    ListPlugins,
    /// Print the package file's JSON Schema, for editors
    Schema,
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the command line. The exit status is 0 for done, 1 for failed and 2 for wrong usage.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) if usage.use_stderr() => {
            // It quotes the arguments, which may hold credentials.
            progress::print(&usage.to_string());
            return ExitCode::from(2);
        }
        Err(help) => help.exit(),
    };
    logging::start(cli.options.log_level());
    match interrupt::watch().and_then(|()| run(cli)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            logging::report(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(Cli { command, options }: Cli) -> Result {
    match command {
        Command::Install(args) => install::run(&args, &options),
        Command::InstallRepo(args) => install_repo::run(&args, &options),
        Command::Check(args) => check::run(&args, &options),
        Command::ExportVariables(destination) => export_variables::run(&destination, &options),
        Command::ListAllInstalledPackages(destination) => list_installed::run(&destination, &options),
        Command::History => history::run(&options),
        Command::ListPlugins => list_plugins::run(&options),
        Command::Schema => schema::run(&options),
        Command::Completions(args) => completions::run(&args),
    }
}
