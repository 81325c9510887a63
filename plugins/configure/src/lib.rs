//! Installs a checkout with `./configure`, `make` and `make install`.

mod options;
mod script;
#[cfg(test)]
mod tests;
mod times;

use std::path::Path;

use underlay_plugin_api::build_system::{self, BuildSystem};
use underlay_plugin_api::{
    Command, FileChange, Host, Layer, Offer, Plugin, Result, SourceLayer, Stage, conventions, cores,
    export_plugin,
};

use crate::options::Settings;
use crate::script::Script;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("configure", env!("CARGO_PKG_VERSION"), Layer::new("configure", 101)).source_layer(Configure)
}

struct Configure;

impl SourceLayer for Configure {
    const CAPABILITIES: &'static [&'static str] = &[conventions::MAKE_INSTALL];

    fn offer(&self, host: &Host, checkout: &Path) -> Result<Offer> {
        BuildSystem::Configure.offer(host, checkout)
    }

    /// Builds in the copy itself: many projects, and most scripts that were written by hand, can build nowhere else.
    fn install(&self, host: &Host, checkout: &Path) -> Result {
        let stage = Stage::open(host)?;
        let copy = stage.copy_checkout(host)?;
        let script = match Script::read(host, checkout, "configure")? {
            Some(script) => {
                times::settle(host, checkout, &copy)?;
                script
            }
            None => Script::generate(host, checkout, &copy)?,
        };
        // What was built in the checkout has another prefix, or other options, in it.
        let was_built = host.on_machine().exists(checkout.join("config.status"))?
            || build_system::has_objects(host, checkout)?;
        if was_built {
            host.change(copy.join("config.cache"), FileChange::Remove)?;
        }

        let settings = Settings::new(host, &stage, &script, checkout)?;
        for line in &settings.local_lines {
            host.ensure_line(copy.join(options::LOCAL_FILE), line)?;
        }
        let mut configure = script.command(&copy).args(&settings.arguments);
        configure.env.extend(settings.environment);
        host.run(configure)?;

        let make = Command::new("make").in_directory(&copy).args(&settings.make_variables);
        let make = build_system::with_run_path(host, make, &settings.libraries)?;
        // Only now does the Makefile know nothing of the checkout's own path.
        if was_built && let Err(error) = host.run(make.clone().arg("clean")) {
            host.warn(format!("What an earlier build left in the checkout may be installed: {error}"));
        }
        host.run(make.clone().arg(format!("-j{}", cores())))?;

        let install = make.arg("install");
        let by_destdir = install.clone().arg(format!("DESTDIR={}", stage.directory.display()));
        let by_prefix = install.args(build_system::prefix_variables(&stage.path(&settings.prefix)));
        let knows_destdir = script.is_by_autoconf()
            && host.on_machine().exists(checkout.join("Makefile.am"))?
            || script.text.contains("DESTDIR")
            || BuildSystem::Make.text(host, checkout)?.contains("DESTDIR");
        stage.run_install(host, if knows_destdir { [by_destdir, by_prefix] } else { [by_prefix, by_destdir] })
    }
}
