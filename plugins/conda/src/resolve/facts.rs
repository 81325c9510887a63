//! The interpreters and language packages that a conda package brings.

use std::path::Path;

use underlay_plugin_api::conventions::{INTERPRETER_FACT, PYTHON_PACKAGE_FACT, R_PACKAGE_FACT};
use underlay_plugin_api::resolve::{Fact, Matches, Requirement};

use super::record::name_of;
use super::repository::Build;

pub fn of(name: &str, builds: &[Build], index: usize, prefix: &Path) -> Vec<Fact> {
    let record = &builds[index].record;
    let fact = |kind, subject: String| {
        Fact::new(name, kind, subject, &record.version).under(prefix.to_string_lossy())
    };
    let series = |version: &str| version.split('.').take(2).collect::<Vec<_>>().join(".");
    let interpreter = |program: &str| {
        let mut fact = fact(INTERPRETER_FACT, prefix.join(program).display().to_string());
        let alike =
            Matches::among(name, builds, |build| series(&build.record.version) == series(&record.version));
        fact.alike = (alike.candidates.len() < builds.len())
            .then(|| Requirement::new(format!("{name} {}", series(&record.version)), [alike]));
        fact
    };
    let needs = |language: &str| record.depends.iter().any(|spec| name_of(spec) == language);
    match name {
        "python" => ["bin/python", "bin/python3", &format!("bin/python{}", series(&record.version))]
            .map(interpreter)
            .into(),
        "r-base" => ["bin/Rscript", "lib/R/bin/Rscript"].map(interpreter).into(),
        _ if needs("r-base") => {
            Vec::from_iter(name.strip_prefix("r-").map(|package| fact(R_PACKAGE_FACT, package.into())))
        }
        _ if needs("python") => vec![fact(PYTHON_PACKAGE_FACT, name.into())],
        _ => Vec::new(),
    }
}
