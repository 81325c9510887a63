//! The `automatic` key: interpreters that are found on the target, or else added.

use serde::Deserialize;
use underlay_plugin_api::automatic::{self, Interpreter, Origin};
use underlay_plugin_api::conventions::SYSTEM_PACKAGES;
use underlay_plugin_api::{Choice, Field, Report, Shape, Unless, json};

#[derive(Deserialize)]
pub struct Automatic {
    python: Option<Origin>,
    r: Option<Origin>,
    #[serde(default)]
    conda: bool,
}

pub fn shape() -> Shape {
    let origin = || Shape::choice(["system", "conda"].map(Choice::named));
    Shape::record([
        Field::optional("python", origin(), "Where the Python of later pip phases comes from."),
        Field::optional("r", origin(), "Where the R of later R phases comes from."),
        Field::optional("conda", Shape::Flag, "Put conda packages in `/opt/conda`, with no micromamba."),
    ])
}

impl Automatic {
    pub fn inspect(&self, report: &mut Report) {
        // Only a resolution can add an interpreter, or install with neither pip nor micromamba.
        report.must_be_resolved = true;
        // Without the certificates, the Python that we add could reach no server.
        declare(automatic::PYTHON, self.python, &["python3", "ca-certificates"], report);
        declare(automatic::R, self.r, &["r-base-core"], report);
        if self.conda {
            report.declare(automatic::CONDA, json!(true));
            report.program_directories.push((format!("{}/bin", automatic::CONDA_ROOT), "conda/bin".into()));
        }
    }
}

fn declare(interpreter: Interpreter, origin: Option<Origin>, packages: &[&str], report: &mut Report) {
    let Some(origin) = origin else { return };
    report.declare(interpreter.automatic, json!(origin));
    if origin == Origin::System {
        let is_there = Unless::new(interpreter.by_path, interpreter.program);
        report.need_unless(is_there, SYSTEM_PACKAGES, json!(packages));
    }
}
