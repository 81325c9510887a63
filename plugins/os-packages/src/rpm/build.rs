//! Builds a `.spec` file with rpmbuild.

use std::path::Path;

use underlay_plugin_api::{Command, FileChange, Host, Result};

use super::manager::Manager;
use super::{NAME_AND_VERSION, rpm};
use crate::build::Build;
use crate::database::in_words;
use crate::format::{Family, Product};
use crate::loan::{Loan, check_may_fetch};

pub fn build(host: &Host, build: &Build) -> Result<Vec<Product>> {
    let spec = build.source.join(&build.recipe);
    let (sources, products) = (build.directory.join("sources"), build.directory.join("packages"));
    host.change(&sources, FileChange::CopyTree { from: spec.with_file_name("") })?;
    let macros = [
        format!("_topdir {}", build.directory.display()),
        format!("_sourcedir {}", sources.display()),
        format!("_rpmdir {}", products.display()),
        "_build_name_fmt %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm".into(),
        "debug_package %{nil}".into(),
    ];
    let tool = |name| {
        Command::new(name).args(macros.iter().flat_map(|text| ["--define", text])).in_directory(&build.source)
    };
    let ask = |flags: &[&str]| {
        if build.is_dry_run { Ok(String::new()) } else { host.query(tool("rpmspec").args(flags).arg(&spec)) }
    };

    let loan = missing_dependencies(host, &ask(&["--query", "--buildrequires"])?)?;
    Loan::during(loan, host, || {
        let parsed = ask(&["--parse"])?;
        let first_source =
            tag(&parsed, "source0").or(tag(&parsed, "source")).and_then(|url| url.rsplit(['/', '=']).next());
        if let Some(archive) = first_source.map(|name| sources.join(name))
            && !host.on_machine().exists(&archive)?
        {
            pack_checkout(host, build, &parsed, &archive)?;
        }
        host.run(
            tool("rpmbuild").arg("-bb").args(first_source.is_none().then_some("--build-in-place")).arg(&spec),
        )
    })?;

    let describe = rpm().args(["--query", "--queryformat", NAME_AND_VERSION, "--package"]);
    let files = build.files(host, &products, ".rpm")?.into_iter();
    files.map(|file| Product::described(&host.query(describe.clone().arg(&file))?, file)).collect()
}

/// `None` if all of `needed` is there, or if nothing could fetch it. rpmbuild then names what is not.
fn missing_dependencies(host: &Host, needed: &str) -> Result<Option<Loan>> {
    let Some(manager) = Manager::find(host)? else { return Ok(None) };
    let name_of = |line: &str| line.trim_start_matches('(').split(' ').next().unwrap_or_default().to_owned();
    let wanted = Vec::from_iter(needed.lines().map(name_of));
    let mut absent = Vec::new();
    for name in &wanted {
        absent
            .extend((!host.probe(rpm().args(["--query", "--whatprovides", name]))?.success).then_some(name));
    }
    let target = host.target()?;
    if !absent.is_empty() {
        check_may_fetch(host, &format!("The build needs {}", in_words(absent)))?;
    } else if !needed.contains(['<', '>', '=']) || target.is_offline || target.is_locked {
        // Otherwise the package manager has to compare the versions.
        return Ok(None);
    }
    Ok(Some(Loan { family: Family::Rpm, wanted, command: manager.install().args(needed.lines()) }))
}

/// The spec expects a release's archive, and gets the checkout under that name.
fn pack_checkout(host: &Host, build: &Build, parsed: &str, archive: &Path) -> Result {
    // Some versions of rpmspec show `%setup` as it is, and some show the commands that it stands for.
    let prep = parsed.lines().skip_while(|line| line.trim() != "%prep");
    let named = prep.take_while(|line| !line.starts_with("%build")).find_map(|line| {
        match line.strip_prefix("rm -rf ") {
            Some(quoted) => quoted.trim().trim_matches('\'').rsplit('/').next(),
            None if !line.starts_with("%setup") => None,
            None => line
                .split_whitespace()
                .skip_while(|word| !word.starts_with('-') || !word.ends_with('n'))
                .nth(1),
        }
    });
    let usual = || ["name", "version"].map(|name| tag(parsed, name).unwrap_or_default()).join("-");
    let top = named.map_or_else(usual, Into::into).replace(['\\', '&', ','], "_");
    let rename = format!("--transform=s,^source,{top},S");
    host.run(
        Command::new("tar")
            .args(["--create", "--auto-compress", &rename, "--file"])
            .arg(archive)
            .arg("source")
            .in_directory(&build.directory),
    )
}

fn tag<'a>(spec: &'a str, name: &str) -> Option<&'a str> {
    let mut tags = spec.lines().filter_map(|line| line.split_once(':'));
    tags.find(|(tag, _)| tag.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}
