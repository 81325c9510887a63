//! Installs a checkout by building its own package for this distribution.

mod arch;
mod build;
mod database;
mod debian;
mod format;
mod loan;
mod receipt;
mod recipe;
mod rpm;
#[cfg(test)]
mod tests;

use std::path::Path;

use underlay_plugin_api::{
    Error, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, Value, export_plugin,
};

use crate::build::Build;
use crate::receipt::Receipt;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("os-packages", env!("CARGO_PKG_VERSION"), Layer::new("os-packages", 400))
        .source_layer(OsPackages)
        .provider(loan::BuildDependencies)
}

struct OsPackages;

impl SourceLayer for OsPackages {
    const CAPABILITIES: &'static [&'static str] = &["os-package"];
    const COVERS_LOWER_LAYERS: Option<bool> = Some(true);

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let (family, recipe) = match recipe::find(host, checkout)? {
            Ok(found) => found,
            Err(reason) => return Ok(Offer::unsupported(reason)),
        };
        for tool in family.format().tools() {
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
        let (family, recipe) = recipe::find(host, checkout)?.map_err(Error::new)?;
        let stage = Stage::open(host)?;
        let build = Build::copy(host, checkout, recipe)?;
        if build.is_dry_run {
            family.format().build(host, &build)?;
            host.info("Missing build dependencies would be lent to that build, and its packages installed");
            return Ok(());
        }
        let mut receipt = match stage.earlier_receipt.clone() {
            Some(earlier) => serde_json::from_value(earlier)?,
            None => Receipt::new(family),
        };
        let was_interrupted = receipt.recover(host)?;
        let products = family.format().build(host, &build)?;
        receipt.plan(host, products, was_interrupted)?;
        stage.keep_receipt(host, receipt)
    }

    fn complete(&self, host: &Host, receipt: Value) -> Result<Value> {
        Ok(serde_json::to_value(serde_json::from_value::<Receipt>(receipt)?.complete(host)?)?)
    }

    fn uninstall(&self, host: &Host, receipt: Value) -> Result {
        serde_json::from_value::<Receipt>(receipt)?.uninstall(host)
    }
}
