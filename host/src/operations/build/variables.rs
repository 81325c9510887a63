//! The image's `ENV`: what a shell would have after `export-variables`.

use indexmap::IndexMap;

use super::base_image::BaseImage;
use super::layer::Layer;
use crate::basics::{limits, variables, words};
use crate::documents::scope::Scope;
use crate::operations::locking::Locking;
use crate::{Error, Result};

/// Those of the layers. They may refer to the base's own, and to those of the steps in its history.
pub fn of_image(locking: &Locking, layers: &[Layer], base: &BaseImage) -> Result<Vec<(String, String)>> {
    let target = &locking.session.machine.target_system;
    let of_history = Scope::after(locking.history.iter().map(|record| &record.step));
    let of_layers = Scope::after(layers.iter().map(|layer| &layer.step));
    let mut inherited = of_history.exports(&target.architecture)?;
    // An image that we built has them already, and `PATH` must not grow twice.
    inherited.retain(|(name, _)| !base.sets_variable(name));

    let mut known: IndexMap<&str, String> = IndexMap::new();
    let mut own = Vec::new();
    let inherited_count = inherited.len();
    for (index, (name, written)) in
        inherited.into_iter().chain(of_layers.exports(&target.architecture)?).enumerate()
    {
        let value =
            variables::expand(&written, &|name| known.get(name).cloned().or_else(|| target.variable(name)));
        if value.len() > limits::VARIABLE_BYTES {
            let limit = words::size(limits::VARIABLE_BYTES as u64);
            return Err(Error::bad_input(format!("The variable `{name}` expands past the limit of {limit}")));
        }
        if index >= inherited_count {
            own.push((name.into(), value.clone()));
        }
        known.insert(name, value);
    }
    Ok(own)
}
