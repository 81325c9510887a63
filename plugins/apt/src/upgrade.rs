//! The key `upgrade` in a plain install.

use underlay_plugin_api::{Host, Result};

use crate::apt_get::AptGet;
use crate::resolve;
use crate::section::{Package, Section, UpgradeScope};

#[derive(Default)]
struct Plan {
    names: Vec<String>,
    /// `NAME=VERSION` of each package that a pin keeps as it is.
    held: Vec<String>,
}

pub fn run(host: &Host, apt: &AptGet, section: &Section, scope: UpgradeScope) -> Result {
    let is_dry_run = host.target()?.is_dry_run;
    let Plan { names, held } = if is_dry_run { Plan::default() } else { plan(host, section, scope)? };
    let command: &[&str] = match scope {
        UpgradeScope::All => &["dist-upgrade"],
        UpgradeScope::Security => &["install", "--only-upgrade"],
    };
    let mut words = Vec::from_iter(
        command.iter().chain(&["-V", "-y", "--no-install-recommends"]).map(ToString::to_string),
    );
    words.extend(apt.release_option().into_iter().chain(section.doc_options()).chain(held));
    if scope == UpgradeScope::All || is_dry_run {
        return apt.run(words);
    }
    if names.is_empty() {
        host.info("There is no security upgrade to take");
        return Ok(());
    }

    // Before apt 3, naming a package makes it a manual one.
    let automatic = host.query(apt.command("apt-mark").arg("showauto").args(&names))?;
    apt.run(words.iter().chain(&names))?;
    if automatic.trim().is_empty() {
        return Ok(());
    }
    host.run(apt.command("apt-mark").args(["-qq", "auto"]).args(automatic.split_whitespace()))
}

/// A pin of this or an earlier phase holds its package back, unless it allows the new version.
fn plan(host: &Host, section: &Section, scope: UpgradeScope) -> Result<Plan> {
    let earlier: Vec<Section> = host.earlier_sections("apt")?;
    let mut pins = Vec::from_iter(earlier.iter().chain([section]).flat_map(|section| &section.packages));
    pins.retain(|package| package.is_pinned());
    let mut plan = Plan::default();
    if scope == UpgradeScope::All && pins.is_empty() {
        return Ok(plan);
    }
    for upgrade in resolve::pending_upgrades(host, scope, section.target_release.as_deref())? {
        let package = Package::named(&upgrade.name);
        let holds_it = |pin: &&Package| {
            pin.is_named(package.bare_name()) && (pin.is_file() || !pin.accepts(&upgrade.available))
        };
        if pins.iter().any(holds_it) {
            host.warn(format!("`{}` is not upgraded, since a pin holds it back", upgrade.name));
            plan.held.push(format!("{}={}", upgrade.name, upgrade.installed));
        } else {
            plan.names.push(upgrade.name);
        }
    }
    Ok(plan)
}
