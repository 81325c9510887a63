//! What an R that cannot be run has installed, as its files tell.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Host, Result, View};

use crate::script;

pub struct Installation {
    pub version: String,
    /// The version of each package, by name.
    pub packages: BTreeMap<String, String>,
}

impl Installation {
    pub fn read(host: &Host, rscript: &Path) -> Result<Self> {
        let target = host.on_target();
        let (home, version) = find_home(target, rscript)?;
        let mut packages = BTreeMap::new();
        for library in libraries(host, &home, &version)? {
            for package in target.list(library)? {
                let name = package.file_name().unwrap_or_default().to_string_lossy().into_owned();
                if let Some(version) = version_of(target, &package)? {
                    // Of two copies of a package, R loads the first.
                    packages.entry(name).or_insert(version);
                }
            }
        }
        Ok(Self { version, packages })
    }
}

/// R's home directory, and its version. `Rscript` is in the `bin` of that directory, or of its prefix.
fn find_home(target: View, rscript: &Path) -> Result<(PathBuf, String)> {
    let real_path = target.info(rscript)?.map(|info| info.real_path).unwrap_or_default();
    let above_bin = real_path.ancestors().nth(2).unwrap_or(Path::new("/"));
    for home in [above_bin.into(), above_bin.join("lib/R"), above_bin.join("lib64/R")] {
        if let Some(version) = version_of(target, &home.join("library/base"))? {
            return Ok((home, version));
        }
    }
    Err(Error::new(format!("Cannot tell from its files which R `{}` is", rscript.display()))
        .hint("Declare the real `Rscript`, and not a script that starts it."))
}

/// `None` if the directory is not an installed package.
fn version_of(target: View, package: &Path) -> Result<Option<String>> {
    if !target.exists(package.join("Meta/package.rds"))? {
        return Ok(None);
    }
    let description = target.read(package.join("DESCRIPTION"))?.unwrap_or_default();
    Ok(Stanza(&description).get("Version").map(Into::into))
}

/// The libraries in the order of `.libPaths()`.
fn libraries(host: &Host, home: &Path, version: &str) -> Result<Vec<PathBuf>> {
    let target = host.on_target();
    let user_home = target.home()?.unwrap_or_else(|| "/root".into());
    let mut variables: HashMap<String, String> = target.environment()?.into_iter().collect();
    variables.insert("R_HOME".into(), home.display().to_string());
    if let Some(library) = script::own_library(host)? {
        variables.insert("R_LIBS".into(), library.display().to_string());
    }
    for file in [home.join("etc/Renviron"), home.join("etc/Renviron.site"), user_home.join(".Renviron")] {
        for line in target.read(file)?.unwrap_or_default().lines() {
            if let Some((name, value)) = line.split_once('=').filter(|_| !line.trim_start().starts_with('#'))
            {
                variables.insert(name.trim().into(), expand(value.trim(), &variables));
            }
        }
    }

    let series = version.split('.').take(2).collect::<Vec<_>>().join(".");
    let platform = variables.get("R_PLATFORM").cloned().unwrap_or_default();
    let mut libraries = Vec::new();
    for (name, default) in [("R_LIBS", ""), ("R_LIBS_USER", "%U"), ("R_LIBS_SITE", "%S")] {
        let listed = variables.get(name).map_or(default, String::as_str);
        let listed = listed
            .replace("%U", "~/R/%p-library/%v")
            .replace("%S", &home.join("site-library").to_string_lossy())
            .replace("%p", &platform)
            .replace("%V", version)
            .replace("%v", &series);
        for library in listed.split(':').filter(|library| !library.is_empty()) {
            libraries
                .push(library.strip_prefix("~/").map_or_else(|| library.into(), |rest| user_home.join(rest)));
        }
    }
    libraries.push(home.join("library"));
    Ok(libraries)
}

/// Fills in the `${NAME}`, `${NAME-default}` and `${NAME:-default}` of a value, and drops its quotes.
fn expand(value: &str, variables: &HashMap<String, String>) -> String {
    let mut rest = value.replace(['"', '\''], "");
    let mut expanded = String::new();
    // From the last to the first, so that a default is expanded before the reference that holds it.
    while let Some(start) = rest.rfind("${") {
        expanded.insert_str(0, &rest.split_off(start)["${".len()..]);
        let Some((reference, after)) = expanded.split_once('}') else { break };
        let (name, default) = reference.split_once('-').unwrap_or((reference, ""));
        let set = variables.get(name.trim_end_matches(':')).filter(|value| !value.is_empty());
        expanded = format!("{}{after}", set.map_or(default, String::as_str));
    }
    rest + &expanded
}

#[cfg(test)]
mod tests {
    #[test]
    fn references_are_filled_in_as_r_does_it() {
        let variables = [("SET".to_owned(), "/a".to_owned())].into();
        for (value, expected) in [
            ("\"/x:${SET}:/y\"", "/x:/a:/y"),
            ("${SET:-'/b'}", "/a"),
            ("${UNSET-'/b:%S'}", "/b:%S"),
            ("${UNSET:-${SET}/c}:${UNSET}", "/a/c:"),
        ] {
            assert_eq!(super::expand(value, &variables), expected);
        }
    }
}
