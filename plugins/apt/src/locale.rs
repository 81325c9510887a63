//! Sets up the system's locale after an install.

use underlay_plugin_api::{Command, Error, Host, Result};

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
    make_default(host)
}

/// The same, without the work that has been done already.
pub fn generate_if_missing(host: &Host, section: &Section) -> Result {
    let has_line = |path: &str, line: String| {
        Ok::<_, Error>(
            host.on_target()
                .read(path)?
                .is_some_and(|text| text.lines().any(|present| present.trim() == line)),
        )
    };
    let is_generated = host.find_program("locale-gen")?.is_some()
        && has_line("/etc/locale.gen", format!("{LOCALE} UTF-8"))?
        && host.probe(Command::new("locale").arg("-a"))?.stdout.lines().any(|name| name == "en_US.utf8");
    match (is_generated, has_line("/etc/default/locale", format!("LC_ALL={LOCALE}"))?) {
        (false, _) => generate(host, section),
        (true, false) => make_default(host),
        (true, true) => Ok(()),
    }
}

fn make_default(host: &Host) -> Result {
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
