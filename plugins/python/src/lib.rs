//! Installs a checkout that is a Python project.

mod destination;
mod install;
mod interpreter;
mod native;
mod options;
mod project;
mod shared;
mod shell;
mod source;
mod staging;
#[cfg(test)]
mod tests;
mod untracked;
mod wheel;

use std::path::Path;

use underlay_plugin_api::{
    Error, Host, Layer, Offer, Plugin, Result, SourceLayer, Value, conventions, export_plugin,
};

use crate::destination::{Destination, Place};
use crate::install::Receipt;
use crate::native::Relation;
use crate::project::Project;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("python", env!("CARGO_PKG_VERSION"), Layer::new("python", 200)).source_layer(Python)
}

struct Python;

impl SourceLayer for Python {
    const CAPABILITIES: &'static [&'static str] = &["python-runtime", conventions::MAKE_INSTALL];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let project = match Project::read(host, checkout)? {
            Ok(project) => project,
            Err(reason) => return Ok(Offer::unsupported(reason)),
        };
        let destination = match Destination::choose(host)? {
            Ok(destination) => destination,
            Err(reason) => return Ok(Offer::unsupported(reason)),
        };
        let recipe: Option<Vec<String>> = host.request(conventions::MAKE_INSTALL_RECIPE, checkout)?;
        let found = format!("{} describes a project", project.file);
        let both = |why: &str| Offer::of(Self::CAPABILITIES.iter().copied(), format!("{found}, and {why}"));
        let mut offer = match native::relation(host, checkout, &project)? {
            _ if recipe.is_some_and(|lines| shell::only_installs_python(&lines)) => {
                both("`make install` only wraps its install")
            }
            Relation::Secondary(_) if matches!(destination.place, Place::Active(_)) => {
                both("a virtual environment is active")
            }
            Relation::Secondary(reason) => {
                return Ok(Offer::unsupported(format!("{reason}, and no virtual environment is active")));
            }
            _ if project.build_runs_make_install() => both("its build runs `make install`"),
            Relation::Covers(reason) => both(&reason),
            Relation::Apart => Offer::of(["python-runtime"], &found),
        };
        if let Place::Active(environment) = destination.place {
            offer.destination = Some(environment);
        }
        Ok(offer.taking_options())
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let project = Project::read(host, checkout)?.map_err(Error::new)?;
        let destination = Destination::choose(host)?.map_err(Error::new)?;
        install::build_and_stage(host, checkout, &project, &destination)
    }

    fn complete(&self, host: &Host, receipt: Value) -> Result<Value> {
        Ok(serde_json::to_value(serde_json::from_value::<Receipt>(receipt)?.complete(host)?)?)
    }

    fn uninstall(&self, host: &Host, receipt: Value) -> Result {
        serde_json::from_value::<Receipt>(receipt)?.uninstall(host)
    }
}

/// A value, or the reason why this layer is unsupported.
type Supported<T> = std::result::Result<T, String>;
