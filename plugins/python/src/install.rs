//! The steps of an install, and the receipt for what cannot be staged.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::conventions::PythonEnvironment;
use underlay_plugin_api::{Error, FileChange, Host, Result, Stage};

use crate::destination::{Destination, Place};
use crate::interpreter::{Interpreter, python_in};
use crate::project::Project;
use crate::shared::{Arrival, Tenancy};
use crate::staging::Staging;
use crate::untracked;
use crate::wheel::Wheel;

/// Where the environments of single projects are, under the prefix.
const OWN_ENVIRONMENTS: &str = "lib/underlay/venvs";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Receipt {
    Shared {
        tenancy: Tenancy,
        /// Until the dependencies are installed.
        arrival: Option<Arrival>,
        /// Where the environment's commands are linked.
        scripts: Option<PathBuf>,
    },
    /// An environment of its own needs one only to take the place of `untracked` ones.
    Own { project: String, untracked: Vec<PathBuf>, scripts: PathBuf },
}

pub fn build_and_stage(host: &Host, checkout: &Path, project: &Project, destination: &Destination) -> Result {
    let stage = Stage::open(host)?;
    let own_environments = stage.prefix.join(OWN_ENVIRONMENTS);
    let Destination { base, place } = destination;
    if host.target()?.is_dry_run {
        let environment = match place.shared() {
            Some(path) => format!("`{}`", path.display()),
            None => format!("an environment of its own in `{}`", own_environments.display()),
        };
        host.info(format!(
            "`{}` would build a wheel, and pip would install it in {environment}",
            project.backend()
        ));
        return Ok(());
    }

    let existing = match place.shared() {
        Some(path) if host.on_target().exists(python_in(path))? => {
            Some(Interpreter::of_environment(host, path, &base.program)?)
        }
        _ => None,
    };
    let pythons = Vec::from_iter(existing.iter().chain([base]).cloned());
    let wheel = Wheel::build(host, &stage, project, &pythons)?;
    let environment = place.shared().cloned().unwrap_or_else(|| own_environments.join(&wheel.name));
    let staging = Staging { host, stage: &stage, wheel: &wheel, base, environment: &environment };
    let staged = match place {
        Place::Own => staging.whole_environment()?,
        _ => staging.project_alone(existing.as_ref())?,
    };
    let scripts = (!matches!(place, Place::Active(_))).then(|| stage.prefix.join("bin"));
    if scripts.is_some() {
        staging.link_into_prefix(&staged)?;
    }

    if place.shared().is_none() {
        // An untracked one was named after the checkout's folder, unless pyproject.toml had a name.
        let folder = checkout.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let folder = folder.replace(|character: char| !character.is_ascii_alphanumeric(), "-");
        let mut untracked = Vec::new();
        for candidate in [environment, own_environments.join(folder)] {
            if untracked::may_be_at(host, &candidate)? {
                untracked.push(candidate);
            }
        }
        if untracked.is_empty() {
            return Ok(());
        }
        return stage.keep_receipt(
            host,
            Receipt::Own { project: wheel.name, untracked, scripts: stage.prefix.join("bin") },
        );
    }

    let arrival =
        Arrival { requirement: wheel.requirement(), metadata_site: site_with_only(host, &staged.metadata)? };
    let environment = PythonEnvironment { python: base.program.clone(), path: environment };
    let tenancy = Tenancy { environment, project: wheel.name };
    stage.keep_receipt(host, Receipt::Shared { tenancy, arrival: Some(arrival), scripts })
}

fn site_with_only(host: &Host, metadata: &Path) -> Result<PathBuf> {
    let site = host.temp_directory()?;
    host.change(
        site.join(metadata.file_name().unwrap_or_default()),
        FileChange::CopyTree { from: metadata.into() },
    )?;
    Ok(site)
}

impl Receipt {
    pub fn complete(mut self, host: &Host) -> Result<Self> {
        match &mut self {
            Self::Shared { tenancy, arrival, scripts } => {
                let Some(arrival) = arrival.take() else { return Ok(self) };
                // A namesake has to stay if the dependencies cannot be had.
                tenancy.move_in(host, &arrival)?;
                if let Some(version) = untracked::namesake(host, &tenancy.python(host)?, &tenancy.project)? {
                    untracked::remove_namesake(host, tenancy, &version, scripts.as_deref())?;
                }
            }
            Self::Own { project, untracked, scripts } => {
                let base = Destination::choose(host)?.map_err(Error::new)?.base;
                for environment in untracked.drain(..) {
                    untracked::remove_environment(host, &base, &environment, project, scripts)?;
                }
            }
        }
        Ok(self)
    }

    pub fn uninstall(&self, host: &Host) -> Result {
        match self {
            Self::Shared { tenancy, .. } => tenancy.move_out(host),
            Self::Own { .. } => Ok(()),
        }
    }
}
