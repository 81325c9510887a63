use underlay_plugin_api::{Command, Host, Result};

use crate::section::Section;

const LOCALE: &str = "en_US.UTF-8";

/// Generates the locale and makes it the default, if the `locales` package is there.
pub fn generate(host: &Host, section: &Section) -> Result {
    if !has_locales(host, section)? {
        host.info("Skipping locale-gen and update-locale: the `locales` package is not installed");
        return Ok(());
    }
    // Debian's locale-gen ignores its argument, and builds what this file lists.
    host.ensure_line("/etc/locale.gen", &format!("{LOCALE} UTF-8"))?;
    host.run(Command::new("locale-gen").arg(LOCALE))?;
    host.run(Command::new("update-locale").arg(format!("LC_ALL={LOCALE}")))
}

fn has_locales(host: &Host, section: &Section) -> Result<bool> {
    if host.find_program("locale-gen")?.is_some() {
        return Ok(true);
    }
    let lists_it =
        |section: &Section| section.packages.iter().any(|package| package.bare_name() == "locales");
    Ok(host.target()?.is_dry_run && (lists_it(section) || host.earlier_sections("apt")?.iter().any(lists_it)))
}
