//! Builds an image from a package file and its lockfile. An engine runs the steps, and this tells it what they are.
//!
//! | Term | Meaning |
//! |---|---|
//! | recipe | All that makes one platform's image: its base, its layers and its settings |
//! | layer | One build step, with its own small package file, lockfile and downloads |
//! | key | The hash of all that a layer is made from. It is in the layer's `RUN`, so every engine's cache goes by it. |
//! | context | The directory that the engine is given: the Containerfile, the binary and the layers' files |
//!
//! [`inside`] is the other half, which runs in the image.

mod base_image;
mod containerfile;
mod context;
mod delivery;
pub mod inside;
mod installer;
mod layer;
mod public_form;
mod recipe;
mod variables;
pub mod verify;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::context::Purpose;
pub use self::delivery::Destination;
use self::delivery::Runs;
use self::installer::Installers;
use self::recipe::Recipe;
use self::verify::Difference;
use crate::basics::platform::Platform;
use crate::basics::words;
use crate::documents::lockfile::Part;
use crate::operations::locking::request::Request;
use crate::os::files;
use crate::os::interrupt::Temporary;
use crate::systems::engine::{self, Engine, Job};
use crate::transfer::image::Digest;
use crate::{Error, Result};

/// What the user has asked for.
pub struct Order {
    pub engine: Option<engine::Kind>,
    pub destination: Destination,
    /// Builds of underlay, for the images that cannot run this one.
    pub binaries: Vec<PathBuf>,
    pub uses_cache: bool,
    pub cache_from: Vec<String>,
    pub cache_to: Vec<String>,
    pub verifies: bool,
}

pub enum Outcome {
    Built {
        digest: Digest,
        steps: Vec<BuiltStep>,
    },
    /// Two builds differ, and neither has been delivered.
    Unreproducible(Vec<Difference>),
}

#[derive(Serialize)]
pub struct BuiltStep {
    pub build_step: String,
    pub cached: bool,
    pub platform: Platform,
}

pub fn build(request: &mut Request, order: &Order) -> Result<Outcome> {
    let locked = locked_platforms(request)?;
    let engine = engine::find(order.engine)?;
    order.destination.check(&*engine)?;
    request.choice.platforms = runnable(&*engine, locked, &request.choice.platforms)?;
    engine.check(&request.choice.platforms, &order.cache_from, &order.cache_to)?;
    let recipes = recipes(request, &order.binaries)?;

    let workplace = request.session.machine.fetcher.cache.free_directory("builds")?;
    let context = temporary_folder(&workplace, engine::CONTEXT)?;
    let exports = temporary_folder(&workplace, "exports")?;
    let stages = context::write(context.path(), &recipes, Purpose::Build)?;
    let Order { uses_cache, cache_from, cache_to, .. } = order;
    let job = Job {
        workplace: &workplace,
        stages: &stages,
        is_for_the_store_alone: order.destination.is_the_store() && cache_to.is_empty() && !order.verifies,
        uses_cache: *uses_cache,
        cache_from,
        cache_to,
    };
    let mut runs = Runs::new(&*engine, job, exports.path());

    if order.verifies {
        let differences = verify::differences(request.session, &recipes, &mut runs)?;
        if !differences.is_empty() {
            return Ok(Outcome::Unreproducible(differences));
        }
    }
    let digest = runs.deliver(&order.destination, &request.session.machine.fetcher)?;
    let steps = recipes.iter().flat_map(|recipe| {
        recipe.layers.iter().map(|layer| BuiltStep {
            build_step: layer.step.name.clone(),
            cached: !runs.has_run(&layer.key),
            platform: recipe.platform.clone(),
        })
    });
    Ok(Outcome::Built { digest, steps: steps.collect() })
}

/// Writes the context alone. Returns the platforms that it is for.
pub fn emit(request: &mut Request, binaries: &[PathBuf], directory: &Path) -> Result<Vec<Platform>> {
    let platforms = locked_platforms(request)?;
    context::check_may_replace(directory)?;
    context::replace(directory, &recipes(request, binaries)?)?;
    Ok(platforms)
}

/// Fails unless the lockfile is fresh, and has a base for each platform.
fn locked_platforms(request: &Request) -> Result<Vec<Platform>> {
    let no_base = || {
        Error::bad_input("An image needs a base to start from")
            .hint("Add a line such as `base: debian:12-slim` to the package file, and run `underlay lock`.")
    };
    let has_base = |part: &Part| part.base.is_some();
    if request.choice.base.is_none()
        && request.document.base().is_none()
        && !request.stored.parts.iter().any(has_base)
    {
        return Err(no_base());
    }
    request
        .fresh()?
        .into_iter()
        .map(|part| has_base(part).then(|| part.platform()).ok_or_else(no_base))
        .collect()
}

/// One that the user has `named` must not be passed over.
fn runnable(engine: &dyn Engine, locked: Vec<Platform>, named: &[Platform]) -> Result<Vec<Platform>> {
    let (runnable, others): (Vec<_>, Vec<_>) =
        locked.into_iter().partition(|platform| engine.can_run(platform));
    if others.is_empty() {
        return Ok(runnable);
    }
    let problem = format!(
        "`{}` cannot run programs for {}",
        engine.name(),
        words::quoted_list(others.iter().map(Platform::to_string))
    );
    let remedy = "Install `qemu-user-static`, or use a builder with that processor.";
    if runnable.is_empty() || !named.is_empty() {
        return Err(Error::new(problem).hint(remedy));
    }
    tracing::warn!("{problem}, so the image lacks that platform. {remedy}");
    Ok(runnable)
}

/// Whatever can be wrong with any platform is found before the first download.
fn recipes(request: &Request, binaries: &[PathBuf]) -> Result<Vec<Recipe>> {
    let installers = Installers::among(binaries)?;
    request.open_stored(|joint| {
        let plan = |locking| Recipe::plan(locking, request.document, &installers);
        let mut recipes = joint.lockings.iter().map(plan).collect::<Result<Vec<_>>>()?;
        for (recipe, locking) in recipes.iter_mut().zip(joint.lockings) {
            recipe.fetch(locking, request.document)?;
        }
        Ok(recipes)
    })
}

/// A build that was killed outright may have left one of that name.
fn temporary_folder(workplace: &Path, name: &str) -> Result<Temporary> {
    let path = workplace.join(name);
    files::remove(&path)?;
    Ok(Temporary::new(|| Ok((path.clone(), fs_err::create_dir(&path)?)))?.0)
}
