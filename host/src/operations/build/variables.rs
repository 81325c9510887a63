//! The image's `ENV`: what a shell would have after `export-variables`.

use std::collections::HashMap;

use super::base_image::BaseImage;
use super::layer::Layer;
use crate::basics::{limits, variables, words};
use crate::documents::scope::Scope;
use crate::operations::locking::Locking;
use crate::systems::target::TargetSystem;
use crate::{Error, Result};

type Variables<'a> = HashMap<&'a str, String>;

/// Those of the layers. They may refer to the base's own, and to those of the steps in its history.
pub fn of_image(locking: &Locking, layers: &[Layer], base: &BaseImage) -> Result<Vec<(String, String)>> {
    let target = &locking.session.machine.target_system;
    let of_history = Scope::after(locking.history.iter().map(|record| &record.step));
    let of_layers = Scope::after(layers.iter().map(|layer| &layer.step));
    let mut inherited = of_history.exports(&target.architecture)?;
    // An image that we built has them already, and `PATH` must not grow twice.
    inherited.retain(|(name, _)| !base.sets_variable(name));

    let mut known = Variables::new();
    expand_in_turn(inherited, target, &mut known)?;
    expand_in_turn(of_layers.exports_on(locking.session.machine.target())?, target, &mut known)
}

/// Returns them with their values, which also join `known`.
fn expand_in_turn<'a>(
    exports: Vec<(&'a str, String)>,
    target: &TargetSystem,
    known: &mut Variables<'a>,
) -> Result<Vec<(String, String)>> {
    let mut expanded = Vec::new();
    for (name, written) in exports {
        let value =
            variables::expand(&written, &|name| known.get(name).cloned().or_else(|| target.variable(name)));
        if value.len() > limits::VARIABLE_BYTES {
            let limit = words::size(limits::VARIABLE_BYTES as u64);
            return Err(Error::bad_input(format!("The variable `{name}` expands past the limit of {limit}")));
        }
        expanded.push((name.into(), value.clone()));
        known.insert(name, value);
    }
    Ok(expanded)
}
