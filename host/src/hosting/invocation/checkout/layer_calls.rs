//! Answers a layer's calls about its stage while it installs.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Mutex;

use serde_json::Value;
use underlay_plugin_api::protocol::{CheckoutCall, encode};
use underlay_plugin_api::{FileChange, Stage};

use super::choice::Choice;
use super::recipe::Recipe;
use super::{records, source, working_copy};
use crate::basics::sync::locked;
use crate::hosting::invocation::Invocation;
use crate::systems::checkouts::owners::Owners;
use crate::systems::checkouts::relocation::WorkingCopy;
use crate::{Error, Result};

/// What one layer has made of the checkout.
#[derive(Clone, Default)]
pub struct Built {
    pub layer: String,
    /// `None` if the layer installed by itself.
    pub stage: Option<Stage>,
    pub copies: Vec<WorkingCopy>,
    pub receipt: Option<Value>,
    pub strays: BTreeSet<PathBuf>,
}

/// One layer's install, while it lasts.
pub struct LayerRun<'a> {
    choice: &'a Choice,
    owners: Owners<'a>,
    built: Mutex<Built>,
}

impl<'a> LayerRun<'a> {
    pub(super) fn new(layer: &str, choice: &'a Choice, owners: Owners<'a>) -> Self {
        Self { choice, owners, built: Mutex::new(Built { layer: layer.into(), ..Built::default() }) }
    }

    pub(super) fn finish(&self) -> Built {
        locked(&self.built).clone()
    }

    fn stage(&self, invocation: &Invocation) -> Result<Stage> {
        let mut built = locked(&self.built);
        if let Some(stage) = &built.stage {
            return Ok(stage.clone());
        }
        let machine = &invocation.session.machine;
        let mut stage = Stage::default();
        stage.directory = invocation.build_directory(&format!("{} stage", built.layer))?.join("root");
        stage.prefix =
            machine.target().prefix.clone().unwrap_or_else(|| usual_prefix(machine.target().is_root));
        stage.options.clone_from(&self.choice.checkout.options);
        stage.earlier_receipt = self.owners.own.receipts.get(&built.layer).cloned();
        if !machine.target().is_dry_run {
            machine.change(&stage.directory, &FileChange::CreateDirectory)?;
        }
        Ok(built.stage.insert(stage).clone())
    }
}

fn usual_prefix(is_root: bool) -> PathBuf {
    let home = std::env::home_dir().filter(|home| !is_root && home.is_absolute());
    home.map_or_else(|| "/usr/local".into(), |home| home.join(".local"))
}

pub fn serve(invocation: &Invocation, call: CheckoutCall) -> Result<Value> {
    let run = || invocation.layer.ok_or_else(|| Error::new("Only a source layer's `install` has a stage"));
    match call {
        CheckoutCall::Install { checkout } => {
            let source = source::public_form(invocation, &checkout.source);
            super::install_for_plugin(invocation, checkout)?;
            encode(records::files_of(invocation.session, &source)?)
        }
        CheckoutCall::OpenStage => encode(run()?.stage(invocation)?),
        CheckoutCall::CopyCheckout => {
            let run = run()?;
            let name = source::name_of(&run.choice.checkout.source);
            let (machine, top) = (&invocation.session.machine, invocation.build_directory("checkout")?);
            let (copy, path) = working_copy::make(machine, &run.choice.plan.directory, &name, &top)?;
            locked(&run.built).copies.push(copy);
            encode(path)
        }
        CheckoutCall::RunInstall { ways } => {
            let run = run()?;
            let stage = run.stage(invocation)?;
            let may_overwrite = run.choice.checkout.may_overwrite;
            let strays =
                Recipe { invocation, stage: &stage, owners: run.owners, may_overwrite }.run(&ways)?;
            locked(&run.built).strays.extend(strays);
            Ok(Value::Null)
        }
        CheckoutCall::KeepReceipt { receipt } => {
            locked(&run()?.built).receipt = Some(receipt);
            Ok(Value::Null)
        }
    }
}
