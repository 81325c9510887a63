//! Installs a checkout by building its own package for this distribution.

mod arch;
mod debian;
mod recipe;
mod rpm;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use underlay_plugin_api::{
    Error, FileChange, Host, Layer, Offer, Plugin, Result, SourceLayer, export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("os-packages", env!("CARGO_PKG_VERSION"), Layer::new("os-packages", 400))
        .source_layer(OsPackages)
}

/// One family of distributions.
struct Format {
    /// Its IDs in os-release.
    distributions: &'static [&'static str],
    /// What its recipe is called.
    recipe: &'static str,
    tools: &'static [&'static str],
    is_recipe: fn(&Host, &Path) -> Result<bool>,
    install: fn(&Host, &Build) -> Result,
}

const FORMATS: [&Format; 3] = [&debian::FORMAT, &rpm::FORMAT, &arch::FORMAT];

/// A copy of the checkout to build in. In a dry run none of it exists, and no query may read the
/// recipe, since each kind of recipe is code.
struct Build {
    /// A fresh directory, which holds `source`.
    directory: PathBuf,
    source: PathBuf,
    /// The recipe's path inside `source`.
    recipe: PathBuf,
    is_dry_run: bool,
}

impl Build {
    /// The packages that the build left in `directory`.
    fn products(&self, host: &Host, directory: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
        if self.is_dry_run {
            return Ok(vec![directory.join(format!("*{pattern}"))]);
        }
        let is_product = |path: &PathBuf| {
            path.to_string_lossy().trim_end_matches(".sig").len() == path.as_os_str().len()
                && path.file_name().is_some_and(|name| name.to_string_lossy().contains(pattern))
        };
        let products: Vec<_> = host.list(directory)?.into_iter().filter(is_product).collect();
        if products.is_empty() { Err(Error::new("The build made no package")) } else { Ok(products) }
    }
}

struct OsPackages;

impl SourceLayer for OsPackages {
    const CAPABILITIES: &'static [&'static str] = &["os-package"];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let (format, recipe) = match recipe::find(host, checkout)? {
            Ok(found) => found,
            Err(reason) => return Ok(Offer::unsupported(reason)),
        };
        for tool in format.tools {
            if host.find_program(tool)?.is_none() {
                return Ok(Offer::unsupported(format!("`{tool}` is not on PATH")));
            }
        }
        let target = host.target()?;
        Ok(if target.prefix.is_some() {
            Offer::unsupported("cannot honour `--prefix`: a package installs into the system")
        } else if !target.is_root {
            Offer::unsupported("installing a package needs root")
        } else {
            Offer::of(["os-package"], format!("{} builds a package for this system", recipe.display()))
                .and_everything_below()
        })
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let (format, recipe) = recipe::find(host, checkout)?.map_err(Error::new)?;
        let directory = host.temp_directory()?;
        let source = directory.join("source");
        host.change(&source, FileChange::CopyTree { from: checkout.into() })?;
        (format.install)(host, &Build { directory, source, recipe, is_dry_run: host.target()?.is_dry_run })
    }
}
