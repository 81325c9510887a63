//! Installs a checkout that is a Python project.

mod destination;
mod project;
mod shell;
mod source;
#[cfg(test)]
mod tests;

use std::path::Path;

use underlay_plugin_api::{
    Error, Host, Layer, Offer, Plugin, Result, SourceLayer, conventions, export_plugin,
};

use crate::destination::Destination;
use crate::project::Project;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("python", env!("CARGO_PKG_VERSION"), Layer::new("python", 200)).source_layer(Python)
}

struct Python;

impl SourceLayer for Python {
    const CAPABILITIES: &'static [&'static str] = &["python-runtime", "make-install"];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let project = match Project::read(host, checkout)? {
            Ok(project) => project,
            Err(reason) => return Ok(Offer::unsupported(reason)),
        };
        if let Err(reason) = Destination::choose(host, &project.name)? {
            return Ok(Offer::unsupported(reason));
        }
        let recipe: Option<Vec<String>> = host.request(conventions::MAKE_INSTALL_RECIPE, checkout)?;
        let found = format!("{} describes a project", project.file);
        let both = |why: &str| Offer::of(Self::CAPABILITIES.iter().copied(), format!("{found}, and {why}"));
        Ok(if recipe.is_some_and(|lines| shell::only_installs_python(&lines)) {
            both("`make install` only wraps its install")
        } else if project.build_runs_make_install(host, checkout)? {
            both("its build runs `make install`")
        } else {
            Offer::of(["python-runtime"], &found)
        })
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let project = Project::read(host, checkout)?.map_err(Error::new)?;
        Destination::choose(host, &project.name)?.map_err(Error::new)?.install(host, checkout)
    }
}

/// A value, or the reason why this layer is unsupported.
type Supported<T> = std::result::Result<T, String>;
