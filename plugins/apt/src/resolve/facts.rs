//! The interpreters, C library and language packages that a solution brings, by Debian's naming rules.

use std::collections::BTreeMap;

use underlay_plugin_api::conventions::{
    GLIBC, INTERPRETER_FACT, LIBRARY_FACT, PYTHON_PACKAGE_FACT, R_PACKAGE_FACT,
};
use underlay_plugin_api::resolve::{Fact, Matches, Requirement};
use underlay_plugin_api::{Host, Result};

use super::record::atoms;
use super::repository::AptRepository;
use crate::version::upstream;

pub fn of(host: &Host, repository: &mut AptRepository, picks: &[(String, usize)]) -> Result<Vec<Fact>> {
    let mut versions: BTreeMap<String, String> = repository.installed.versions();
    for (key, index) in picks {
        versions
            .insert(key.clone(), repository.family(host, key)?.choices[key][*index].record.version.clone());
    }
    let version_of = |name: &str| versions.get(name).map(|version| plain(version));
    // The version of `python3` itself lags behind that of the interpreter.
    let default_python = version_of("python3-minimal").map(|version| {
        let series = version.split('.').take(2).collect::<Vec<_>>().join(".");
        version_of(&format!("python{series}-minimal")).unwrap_or(version)
    });

    let mut facts = Vec::new();
    for (name, index) in picks {
        let version = version_of(name).unwrap_or_default();
        let interpreter =
            |path: &str, version: &str| Fact::new(name, INTERPRETER_FACT, path, version).under("/usr");
        let program = name.strip_suffix("-minimal").unwrap_or(name);
        let is_python = program.strip_prefix("python3.").is_some_and(|minor| minor.parse::<u8>().is_ok());
        match name.as_str() {
            "libc6" => facts.push(Fact::new(name, LIBRARY_FACT, GLIBC, version)),
            "python3-minimal" => {
                facts.extend(default_python.iter().map(|version| interpreter("/usr/bin/python3", version)))
            }
            "python-is-python3" => {
                facts.extend(default_python.iter().map(|version| interpreter("/usr/bin/python", version)))
            }
            "r-base-core" => {
                let choices = &repository.family(host, name)?.choices[name];
                let alike =
                    Matches::among(name, choices, |choice| plain(&choice.candidate.version) == version);
                for mut fact in
                    ["/usr/bin/Rscript", "/usr/lib/R/bin/Rscript"].map(|path| interpreter(path, &version))
                {
                    fact.alike = (alike.candidates.len() < choices.len())
                        .then(|| Requirement::new(format!("R {version}"), [alike.clone()]));
                    facts.push(fact);
                }
            }
            _ if is_python => facts.push(interpreter(&format!("/usr/bin/{program}"), &version)),
            _ => {
                let family = repository.family(host, name)?;
                let choice = &family.choices[name][*index];
                // Debian's tools give this dependency to every package that has Python modules.
                let needs_python = atoms(&choice.record.depends)
                    .any(|atom| (atom.name, atom.architecture) == ("python3", Some("any")));
                if let Some(package) =
                    ["r-cran-", "r-bioc-"].iter().find_map(|start| name.strip_prefix(start))
                {
                    facts.push(Fact::new(name, R_PACKAGE_FACT, package, version).under("/usr"));
                } else if let Some(guess) = name.strip_prefix("python3-").or(needs_python.then_some(name)) {
                    let mut fact = Fact::new(name, PYTHON_PACKAGE_FACT, guess, version).under("/usr");
                    fact.files.push(repository.files(choice));
                    facts.push(fact);
                }
            }
        }
    }
    Ok(facts)
}

/// `1:2.3.4+dfsg-1` is `2.3.4`.
pub fn plain(version: &str) -> String {
    upstream(version).split(['+', '~']).next().unwrap_or_default().into()
}
