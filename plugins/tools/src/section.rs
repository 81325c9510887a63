//! The `tools` section: its keys, and the checks on their values.

use serde::{Deserialize, Serialize};
use underlay_plugin_api::conventions::{
    CONDA_BINARY, MAMBA_BINARY, MICROMAMBA_TOOL, PIP_TOOL, PYTHON_BINARY, R_BINARY,
};
use underlay_plugin_api::{Field, Place, Report, Shape, Value, json};

use crate::automatic::{self, Automatic};

// Fields are in the shape's order, which is also the order of `export-variables`.
#[derive(Serialize, Deserialize)]
pub struct Section {
    pub pip: Option<Pip>,
    pub micromamba: Option<Micromamba>,
    pub bazel: Option<Bazel>,
    pub python_binary_path: Option<String>,
    r_binary_path: Option<String>,
    conda_binary_path: Option<String>,
    mamba_binary_path: Option<String>,
    #[serde(skip_serializing)]
    automatic: Option<Automatic>,
}

#[derive(Serialize, Deserialize)]
pub struct Pip {
    pub version: String,
    pub needs_break_system_packages: bool,
    pub sha256: Option<String>,
    comment: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Micromamba {
    pub version: String,
    pub root_prefix: String,
    pub env_name: String,
    pub sha256: Option<String>,
    comment: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Bazel {
    pub version: String,
    pub sha256: Option<String>,
    comment: Option<String>,
}

pub fn shape() -> Shape {
    let tool = |more: Vec<Field>| {
        let version = Field::required("version", Shape::Line, "The release to install.");
        Shape::record([vec![version], more, vec![Field::sha256(), Field::comment()]].concat())
    };
    let pip = vec![Field::defaulted(
        "needs_break_system_packages",
        Shape::Flag,
        false,
        "Let pip change a Python that the system manages.",
    )];
    let micromamba = vec![
        Field::defaulted("root_prefix", Shape::Line, "/opt/conda", "The conda root."),
        Field::defaulted("env_name", Shape::Line, "base", "The environment that a shell activates."),
    ];
    Shape::record([
        Field::optional("pip", tool(pip), "Install pip with get-pip.py."),
        Field::optional("micromamba", tool(micromamba), "Install micromamba and make its base environment."),
        Field::optional("bazel", tool(Vec::new()), "Install bazel."),
        Field::optional(PYTHON_BINARY, Shape::Line, "The Python of later pip phases."),
        Field::optional(R_BINARY, Shape::Line, "The Rscript of later R phases."),
        Field::optional(CONDA_BINARY, Shape::Line, "The program for `binary: Conda`."),
        Field::optional(MAMBA_BINARY, Shape::Line, "The program for `binary: Mamba`."),
        Field::optional("automatic", automatic::shape(), "What to find on the system, or else to add."),
    ])
}

impl Section {
    pub fn inspect(&self, report: &mut Report) {
        if let Some(pip) = &self.pip {
            check_release("pip", &pip.version, pip.sha256.as_deref(), report);
            report.declare(PIP_TOOL, json!(pip));
            report.pinned_need(PIP_TOOL, json!(pip), Place::of("pip"));
        }
        if let Some(micromamba @ Micromamba { root_prefix, env_name, .. }) = &self.micromamba {
            check_release("micromamba", &micromamba.version, micromamba.sha256.as_deref(), report);
            let place = Place::of("micromamba");
            report.require(
                root_prefix.starts_with('/'),
                place.at("root_prefix"),
                root_prefix,
                "conda root",
                "Give an absolute path.",
            );
            report.require(
                is_word(env_name),
                place.at("env_name"),
                env_name,
                "environment name",
                "Use letters, digits and `_-.`.",
            );
            report.declare(MICROMAMBA_TOOL, json!(micromamba));
        }
        if let Some(bazel) = &self.bazel {
            check_release("bazel", &bazel.version, bazel.sha256.as_deref(), report);
        }
        if let Some(automatic) = &self.automatic {
            automatic.inspect(report);
        }

        let data = json!(self);
        for name in [PYTHON_BINARY, R_BINARY, CONDA_BINARY, MAMBA_BINARY]
            .into_iter()
            .filter(|name| !data[name].is_null())
        {
            report.declare(name, data[name].clone());
        }
        export("EXASLPM_TOOLS", &data, report);
    }
}

pub fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-.+*".contains(c))
}

/// The version becomes part of a URL.
fn check_release(tool: &str, version: &str, sha256: Option<&str>, report: &mut Report) {
    let place = Place::of(tool);
    report.require(
        is_word(version),
        place.at("version"),
        version,
        "release",
        "Write the version alone, such as `25.2`.",
    );
    report.sha256(&place, sha256);
}

fn export(name: &str, value: &Value, report: &mut Report) {
    match value {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, value)| export(&format!("{name}_{}", key.to_uppercase()), value, report)),
        Value::String(text) => report.export(name, text),
        Value::Bool(flag) => report.export(name, if *flag { "True" } else { "False" }),
        _ => {}
    }
}
