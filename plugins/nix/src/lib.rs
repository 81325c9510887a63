//! Installs a checkout that is a Nix flake, with `nix profile`.

mod flake;
mod profile;
#[cfg(test)]
mod tests;

use std::path::Path;

use underlay_plugin_api::{
    Command, Context, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, Value, export_plugin,
};

use crate::profile::{Receipt, nix};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("nix", env!("CARGO_PKG_VERSION"), Layer::new("nix", 300)).source_layer(Nix)
}

struct Nix;

impl SourceLayer for Nix {
    const CAPABILITIES: &'static [&'static str] = &["nix-flake"];
    const COVERS_LOWER_LAYERS: Option<bool> = Some(true);

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        let target = host.target()?;
        let system = format!("{}-linux", target.architecture);
        Ok(match flake::has_default_package(host, checkout, &system)? {
            None => Offer::unsupported("no flake.nix"),
            Some(false) => Offer::unsupported(format!("flake.nix has no default package for {system}")),
            _ if host.find_program("nix")?.is_none() => Offer::unsupported("`nix` is not on PATH"),
            _ if target.prefix.is_some() => {
                Offer::unsupported("cannot honour `--prefix`: nix installs into its store")
            }
            _ => Offer::of(["nix-flake"], "flake.nix has a default package").and_everything_below(),
        })
    }

    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let stage = Stage::open(host)?;
        // `.` is the enclosing git repository's view, which lacks a flake that git does not track.
        let reference = if is_tracked(host, checkout)? { "." } else { "path:." };
        let build =
            nix(host)?.args(["build", "--no-link", "--no-write-lock-file", reference]).in_directory(checkout);
        host.run(build.clone())?;
        if host.target()?.is_dry_run {
            host.info("That build would be installed in the profile, in place of an earlier one");
            return Ok(());
        }
        let built = outputs(&host.query(build.arg("--json"))?)?;
        let earlier = stage.earlier_receipt.clone().map(serde_json::from_value).transpose()?;
        stage.keep_receipt(host, Receipt::plan(host, earlier, checkout, reference, built)?)
    }

    fn complete(&self, host: &Host, receipt: Value) -> Result<Value> {
        Ok(serde_json::to_value(serde_json::from_value::<Receipt>(receipt)?.complete(host)?)?)
    }

    fn uninstall(&self, host: &Host, receipt: Value) -> Result {
        serde_json::from_value::<Receipt>(receipt)?.uninstall(host)
    }
}

fn is_tracked(host: &Host, checkout: &Path) -> Result<bool> {
    // A repository's own settings can make git run a program, which a dry run must not.
    if host.target()?.is_dry_run || host.find_program("git")?.is_none() {
        return Ok(false);
    }
    Ok(host
        .probe(Command::new("git").args(["ls-files", "--error-unmatch", "flake.nix"]).in_directory(checkout))?
        .success)
}

fn outputs(json: &str) -> Result<Vec<String>> {
    let builds: Vec<Value> =
        serde_json::from_str(json).context(|| "Cannot read the output of `nix build`")?;
    let outputs =
        builds.iter().filter_map(|build| build["outputs"].as_object()).flat_map(|outputs| outputs.values());
    Ok(outputs.filter_map(Value::as_str).map(Into::into).collect())
}
