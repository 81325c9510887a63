//! Installs a checkout with `make install`.

mod destination;
mod expand;
mod goals;
mod makefile;
mod parse;
mod shell;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use underlay_plugin_api::build_system::{self, BuildSystem};
use underlay_plugin_api::{
    Command, Error, Host, Layer, Offer, Plugin, Provider, Result, SourceLayer, Stage, conventions, cores,
    export_plugin,
};

use crate::destination::Destination;
use crate::goals::Goals;
use crate::makefile::Makefile;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("makefile", env!("CARGO_PKG_VERSION"), Layer::new("makefile", 100))
        .source_layer(Make)
        .provider(InstallRecipe)
}

/// make's own rules and the compiler read these, whether or not a Makefile names them.
const BUILT_IN_VARIABLES: [&str; 9] =
    ["AR", "CC", "CFLAGS", "CPPFLAGS", "CXX", "CXXFLAGS", "LDFLAGS", "LDLIBS", "SHELL"];

struct Make;

impl SourceLayer for Make {
    const CAPABILITIES: &'static [&'static str] = &[conventions::MAKE_INSTALL];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let prefix = host.target()?.prefix;
        let given = prefix.as_deref().map(destination::given_prefix).unwrap_or_default();
        let Some(makefile) = Makefile::read(host, checkout, &given)? else {
            return Ok(Offer::unsupported("no Makefile"));
        };
        let name = makefile.name;
        if makefile.recipe("install").is_none() {
            return Ok(Offer::unsupported(format!("{name} has no `install` target")));
        }
        if host.find_program("make")?.is_none() {
            return Ok(Offer::unsupported("`make` is not on PATH"));
        }
        if let Some(prefix) = prefix
            && let Some(obstacle) = destination::obstacle(host, checkout, &prefix)?
        {
            return Ok(Offer::unsupported(obstacle));
        }
        Ok(Offer::of([conventions::MAKE_INSTALL], format!("{name} has an `install` target")).taking_options())
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let stage = Stage::open(host)?;
        check_options(host, &stage, checkout)?;
        let destination = Destination::choose(host, &stage, checkout)?;
        let makefile = destination.read(host, checkout, &[])?;
        let goals = Goals::find(host, checkout, &makefile, &destination)?;

        let copy = stage.copy_checkout(host)?;
        if !destination.given.is_empty()
            && (goals.installs_stale_program || build_system::has_objects(host, checkout)?)
        {
            // What was built in the checkout has another prefix, or other options, in it.
            let sources = ["(", "-name", "*.c", "-o", "-name", "*.cc", "-o", "-name", "*.cpp", ")"];
            let find = Command::new("find").args([".", "-type", "f"]).args(sources).in_directory(&copy);
            host.run(find.args(["-exec", "touch", "{}", "+"]))?;
        }
        let variables = destination.given.iter().map(|(name, value)| format!("{name}={value}"));
        let make = Command::new("make").in_directory(&copy).args(variables);
        let make = destination.with_run_path(host, make)?;
        if let Some(goals) = &goals.to_build {
            host.run(make.clone().arg(format!("-j{}", cores())).args(goals))?;
        }
        // A file or folder named `install` would make the target look up to date.
        let is_hidden = host.on_machine().exists(checkout.join("install"))?;
        let install = make.args(is_hidden.then_some("--eval=.PHONY: install")).args(goals.with_install);
        stage.run_install(host, destination.ways(host, checkout, &stage, &install.arg("install"))?)
    }
}

fn check_options(host: &Host, stage: &Stage, checkout: &Path) -> Result {
    if stage.options.is_empty() {
        return Ok(());
    }
    let text = BuildSystem::Make.text(host, checkout)?;
    for (name, _) in &stage.options {
        if name.starts_with('-') {
            return Err(Error::bad_input(format!(
                "make would take the option `{name}` for one of its flags"
            ))
            .hint("A Makefile's options are its variables, as in `-- CFLAGS=-O2`."));
        }
        let name = name.trim_end_matches(['+', ':', '?']);
        let mut words =
            text.split(|character: char| !character.is_alphanumeric() && !"_-".contains(character));
        if !BUILT_IN_VARIABLES.contains(&name) && !words.any(|word| word == name) {
            build_system::warn_of_unknown_option(host, name, "the Makefile");
        }
    }
    Ok(())
}

struct InstallRecipe;

impl Provider for InstallRecipe {
    type Args = PathBuf;
    type Receipt = PathBuf;
    type Answer = Option<Vec<String>>;
    const CAPABILITY: &'static str = conventions::MAKE_INSTALL_RECIPE;

    fn prepare(&self, _host: &Host, directory: PathBuf) -> Result<PathBuf> {
        Ok(directory)
    }

    fn provide(&self, host: &Host, directory: &PathBuf) -> Result<Self::Answer> {
        Ok(Makefile::read(host, directory, &[])?.and_then(|makefile| makefile.recipe("install")))
    }
}
