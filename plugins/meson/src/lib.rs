//! Installs a checkout with Meson.

#[cfg(test)]
mod tests;

use std::path::Path;

use underlay_plugin_api::build_system::{self, BuildSystem};
use underlay_plugin_api::{
    Command, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, conventions, export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("meson", env!("CARGO_PKG_VERSION"), Layer::new("meson", 103)).source_layer(Meson)
}

struct Meson;

impl SourceLayer for Meson {
    const CAPABILITIES: &'static [&'static str] = &[conventions::MAKE_INSTALL];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        BuildSystem::Meson.offer(host, checkout)
    }

    fn install(&self, host: &Host, _checkout: &Path) -> Result {
        let stage = Stage::open(host)?;
        let source = stage.copy_checkout(host)?;
        let build = host.build_directory("meson")?;

        // Left to itself, Meson chooses a directory for libraries that differs between distributions.
        let prefix = format!("-Dprefix={}", stage.prefix.display());
        let meson = Command::new("meson").in_directory(&source);
        let mut setup = meson.clone().args(["setup", &prefix, "-Dlibdir=lib", "-Dbuildtype=release"]);
        if build_system::forbids_downloads(host)? {
            setup = setup.arg("-Dwrap_mode=nodownload");
        }
        // Of two definitions the later counts, and Meson refuses one that it does not know.
        for (name, value) in &stage.options {
            setup = setup.arg(format!("-D{}={value}", name.strip_prefix("-D").unwrap_or(name)));
        }
        let libraries = stage.prefix.join(stage.option("libdir").unwrap_or("lib"));
        if let Some(path) = build_system::run_path(host, &libraries)? {
            // When it installs, Meson takes out every run path but those of `LDFLAGS`.
            let flag = format!("-Wl,-rpath,{}", path.display());
            let inherited = host.on_machine().variable("LDFLAGS")?.unwrap_or_default();
            setup = setup.env("LDFLAGS", format!("{} {inherited}", shlex::try_quote(&flag)?).trim_end());
        }
        host.run(setup.arg(&build))?;
        host.run(meson.clone().args(["compile", "-C"]).arg(&build))?;
        let install = meson.args(["install", "--no-rebuild", "-C"]).arg(&build);
        stage.run_install(host, [install.env("DESTDIR", &stage.directory)])
    }
}
