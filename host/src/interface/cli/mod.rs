//! The command line. Each command parses its flags, calls the library and prints.

mod add;
mod build;
mod cache;
mod cell;
mod check;
mod completions;
mod conflicts;
mod explain;
mod export;
mod export_variables;
mod fetch;
mod history;
mod import;
mod init;
mod install;
mod install_layer;
mod install_repo;
mod list_installed;
mod list_plugins;
mod list_repos;
mod lock;
mod logging;
mod man_pages;
mod options;
mod outdated;
mod output;
mod remove;
mod resolution;
mod sbom;
mod schema;
mod tree;
mod uninstall_repo;
mod update;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::options::Options;
use self::resolution::Resolution;
use crate::Result;
use crate::loading::plugins::Plugins;
use crate::os::{interrupt, progress};

/// Check, resolve, lock and install apt, pip, conda and R packages from one YAML file
#[derive(Parser)]
#[command(name = "underlay", version, max_term_width = 110)]
#[doc(hidden)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Start a package file
    Init(init::Args),
    /// Make a package file from a Dockerfile, requirements files and the like
    Import(import::Args),
    /// Install the packages of a package file on this system
    Install(install::Args),
    /// Install a source checkout by its best recipe
    InstallRepo(install_repo::Args),
    /// List the installed checkouts
    ListRepos,
    /// Remove an installed checkout
    UninstallRepo(uninstall_repo::Args),
    /// Validate a package file, with no network and no side effects
    Check(check::Args),
    /// Resolve a package file, and write its lockfile
    Lock(lock::Args),
    /// Build a container image from a package file and its lockfile
    Build(build::Args),
    #[command(hide = true, name = crate::operations::build::inside::COMMAND)]
    InstallLayer(install_layer::Args),
    /// List the demands that cannot be met together
    Conflicts(Resolution),
    /// Show which lines of the file bring a package in
    Explain(explain::Args),
    /// Show the resolved packages and what each requires
    Tree(tree::Args),
    /// Download all of the lockfile's files into the cache
    Fetch(Resolution),
    /// Print a bill of materials from the lockfile, as CycloneDX or SPDX
    Sbom(sbom::Args),
    /// Print the lockfile in another tool's format
    Export(export::Args),
    /// Compare each pin with the versions that exist
    Outdated(outdated::Args),
    /// Repair the pins that no longer resolve, or raise pins
    Update(update::Args),
    /// Add a package, pinned to the newest version that resolves
    Add(add::Args),
    /// Remove a package from the file
    Remove(remove::Args),
    /// Print the variables of all installed steps as shell exports
    ExportVariables(output::Destination),
    /// Print the installed packages of each ecosystem that history mentions
    ListAllInstalledPackages(output::Destination),
    /// List the installed build steps, oldest first
    History,
    /// Work with the environments of `cell:` sections
    #[command(subcommand)]
    Cell(cell::CellAction),
    /// Look after the cache
    #[command(subcommand)]
    Cache(cache::CacheAction),
    /// List the plugins and their capabilities
    ListPlugins,
    /// Print the package file's JSON Schema, for editors
    Schema,
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Write the manual pages
    ManPages(man_pages::Args),
}

/// Runs the command line. The exit status is 0 for done, 1 for failed and 2 for wrong usage.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) if usage.use_stderr() => {
            // It quotes the arguments, which may hold credentials. The plugins say where tokens can be.
            let _ = Plugins::built_in();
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
        Command::Init(args) => init::run(&args, &options),
        Command::Import(args) => import::run(&args, &options),
        Command::Export(args) => export::run(&args, &options),
        Command::Install(args) => install::run(&args, &options),
        Command::InstallRepo(args) => install_repo::run(&args, &options),
        Command::ListRepos => list_repos::run(&options),
        Command::UninstallRepo(args) => uninstall_repo::run(&args, &options),
        Command::Check(args) => check::run(&args, &options),
        Command::Lock(args) => lock::run(&args, &options),
        Command::Build(args) => build::run(&args, &options),
        Command::InstallLayer(args) => install_layer::run(&args, &options),
        Command::Conflicts(args) => conflicts::run(&args, &options),
        Command::Explain(args) => explain::run(&args, &options),
        Command::Tree(args) => tree::run(&args, &options),
        Command::Fetch(args) => fetch::run(&args, &options),
        Command::Sbom(args) => sbom::run(&args, &options),
        Command::Outdated(args) => outdated::run(&args, &options),
        Command::Update(args) => update::run(&args, &options),
        Command::Add(args) => add::run(&args, &options),
        Command::Remove(args) => remove::run(&args, &options),
        Command::Cell(action) => cell::run(&action, &options),
        Command::Cache(action) => cache::run(&action, &options),
        Command::ExportVariables(destination) => export_variables::run(&destination, &options),
        Command::ListAllInstalledPackages(destination) => list_installed::run(&destination, &options),
        Command::History => history::run(&options),
        Command::ListPlugins => list_plugins::run(&options),
        Command::Schema => schema::run(&options),
        Command::Completions(args) => completions::run(&args),
        Command::ManPages(args) => man_pages::run(&args),
    }
}
