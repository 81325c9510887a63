//! Installs a checkout that is a Nix flake, with `nix profile`.

mod flake;
#[cfg(test)]
mod tests;

use std::path::Path;

use underlay_plugin_api::{
    Command, Context, Host, Layer, Offer, Plugin, Result, SourceLayer, Value, export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("nix", env!("CARGO_PKG_VERSION"), Layer::new("nix", 300)).source_layer(Nix)
}

struct Nix;

impl SourceLayer for Nix {
    const CAPABILITIES: &'static [&'static str] = &["nix-flake"];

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
        let nix = || {
            Command::new("nix")
                .args(["--extra-experimental-features", "nix-command flakes"])
                .in_directory(checkout)
        };
        // `.` is the enclosing git repository's view, which lacks a flake that git does not track.
        let reference = if is_tracked(host, checkout)? { "." } else { "path:." };
        let build = nix().args(["build", "--no-link", "--no-write-lock-file", reference]);
        host.run(build.clone())?;
        if !host.target()?.is_dry_run {
            let built = outputs(&host.query(build.arg("--json"))?)?;
            let profile = host.query(nix().args(["profile", "list"]))?;
            let installed = profile.split([' ', '\n', ',']).filter(|word| word.starts_with("/nix/store/"));
            let earlier: Vec<_> = installed
                .filter(|path| built.iter().any(|new| package_name(new) == package_name(path)))
                .collect();
            if earlier.iter().any(|path| built.iter().any(|new| new == path)) {
                host.info("The profile already has this build");
                return Ok(());
            }
            // An earlier build's files would collide with the new one's.
            if !earlier.is_empty() {
                host.run(nix().args(["profile", "remove"]).args(earlier))?;
            }
        }
        host.run(nix().args(["profile", "install", "--no-write-lock-file", reference]))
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

/// A store path is `HASH-NAME-VERSION`, and the version starts at the first part that starts with no letter.
fn package_name(store_path: &str) -> Vec<&str> {
    let mut parts = store_path.split('-').skip(1);
    parts.next().into_iter().chain(parts.take_while(|part| part.starts_with(char::is_alphabetic))).collect()
}
