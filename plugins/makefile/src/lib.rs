//! Installs a checkout with `make install`.

mod expand;
mod makefile;
mod parse;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use underlay_plugin_api::{
    Command, Host, Layer, Offer, Plugin, Provider, Result, SourceLayer, conventions, cores, export_plugin,
};

use crate::makefile::Makefile;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("makefile", env!("CARGO_PKG_VERSION"), Layer::new("makefile", 100))
        .source_layer(Make)
        .provider(InstallRecipe)
}

const SYSTEM_DIRECTORIES: [&str; 7] = ["/usr/", "/etc/", "/opt/", "/bin/", "/sbin/", "/lib/", "/var/"];

struct Make;

impl SourceLayer for Make {
    const CAPABILITIES: &'static [&'static str] = &["make-install"];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let prefix = host.target()?.prefix;
        let Some(makefile) = Makefile::read(host, checkout, prefix.as_deref())? else {
            return Ok(Offer::unsupported("no Makefile"));
        };
        let name = makefile.name;
        let Some(recipe) = makefile.recipe("install") else {
            return Ok(Offer::unsupported(format!("{name} has no `install` target")));
        };
        if host.find_program("make")?.is_none() {
            return Ok(Offer::unsupported("`make` is not on PATH"));
        }
        Ok(match prefix.and_then(|prefix| prefix_obstacle(&prefix.to_string_lossy(), &recipe)) {
            Some(obstacle) => Offer::unsupported(format!("cannot honour `--prefix`: {obstacle}")),
            None => Offer::of(["make-install"], format!("{name} has an `install` target")),
        })
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let prefix = host.target()?.prefix;
        let variables =
            prefix.iter().flat_map(|at| ["PREFIX", "prefix"].map(|name| format!("{name}={}", at.display())));
        let make = Command::new("make").in_directory(checkout).args(variables);
        let makefile = Makefile::read(host, checkout, prefix.as_deref())?;
        if let Some(goals) = makefile.as_ref().and_then(Makefile::build_goals) {
            host.run(make.clone().arg(format!("-j{}", cores())).args(goals))?;
        }
        // A file or folder named `install` would make the target look up to date.
        let is_hidden = host.on_machine().exists(checkout.join("install"))?;
        host.run(make.args(is_hidden.then_some("--eval=.PHONY: install")).arg("install"))
    }
}

fn prefix_obstacle(prefix: &str, recipe: &[String]) -> Option<String> {
    if prefix.contains(|character: char| !character.is_alphanumeric() && !"/_-.+@".contains(character)) {
        return Some("a Makefile would split this path, or run part of it".into());
    }
    let lines = recipe.iter().filter(|line| !line.contains(prefix) && !line.starts_with("echo "));
    let destinations = lines.filter_map(|line| line.split_whitespace().skip(1).last());
    let is_system =
        |word: &&str| SYSTEM_DIRECTORIES.iter().any(|directory| format!("{word}/").starts_with(directory));
    let outside = destinations.map(|word| word.trim_matches(['"', '\'', '>'])).find(is_system)?;
    Some(format!("`install` uses {outside}, whatever PREFIX is"))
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
        Ok(Makefile::read(host, directory, None)?.and_then(|makefile| makefile.recipe("install")))
    }
}
