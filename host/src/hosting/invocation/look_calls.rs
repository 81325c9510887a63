//! Answers the questions of a plugin about the files and the environment of one system.

use serde_json::Value;
use underlay_plugin_api::protocol::{LookCall, encode};

use crate::Result;
use crate::systems::target::TargetSystem;

pub fn serve(system: &TargetSystem, call: LookCall) -> Result<Value> {
    match call {
        LookCall::Info { path } => encode(system.info(&path)?),
        LookCall::IsDirectory { path } => encode(system.root.is_directory(&path)?),
        LookCall::List { directory } => {
            let mut paths = system.root.list(&directory)?;
            // A message can only carry text.
            paths.retain(|path| path.to_str().is_some());
            encode(paths)
        }
        LookCall::Read { path } => encode(system.root.read(&path)?),
        LookCall::FindProgram { name } => encode(system.find_program(&name)?),
        LookCall::Variable { name } => encode(system.variable(&name)),
        LookCall::Environment => encode(Vec::from_iter(system.environment())),
        LookCall::Home => encode(system.home()),
    }
}
