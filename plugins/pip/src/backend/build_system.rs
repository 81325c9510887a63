//! What a source says about its own build (PEP 517 and 518).

use serde::Deserialize;
use underlay_plugin_api::{Context, Result};

#[derive(Clone, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct BuildSystem {
    pub requires: Vec<String>,
    pub build_backend: String,
    pub backend_path: Vec<String>,
    /// With no `pyproject.toml` a source cannot name its tools, and may count on what is installed.
    #[serde(skip)]
    pub is_legacy: bool,
}

impl Default for BuildSystem {
    fn default() -> Self {
        Self {
            requires: vec!["setuptools>=40.8.0".into()],
            build_backend: "setuptools.build_meta:__legacy__".into(),
            backend_path: Vec::new(),
            is_legacy: false,
        }
    }
}

impl BuildSystem {
    pub fn of(pyproject: Option<&str>) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(rename_all = "kebab-case")]
        struct Pyproject {
            #[serde(default)]
            build_system: BuildSystem,
        }
        let Some(text) = pyproject else { return Ok(Self { is_legacy: true, ..Self::default() }) };
        let pyproject: Pyproject = toml::from_str(text).context(|| "Cannot read its pyproject.toml")?;
        Ok(pyproject.build_system)
    }
}
