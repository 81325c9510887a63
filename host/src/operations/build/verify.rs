//! `--verify`: builds twice, and names what differs.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use super::delivery::Runs;
use super::recipe::Recipe;
use crate::basics::platform::Platform;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::systems::base::Base;
use crate::systems::image::difference::{self, Aspect};
use crate::transfer::image::local::LocalImage;
use crate::transfer::image::reference::Reference;
use crate::{Error, Result};

#[derive(Serialize)]
pub struct Difference {
    pub platform: Platform,
    pub build_step: String,
    #[serde(serialize_with = "as_text")]
    pub path: PathBuf,
    pub differs_in: Aspect,
    pub ecosystem: Option<String>,
    pub package: Option<String>,
}

/// None if the two builds are one image.
pub(super) fn differences(session: &Session, recipes: &[Recipe], runs: &mut Runs) -> Result<Vec<Difference>> {
    let first = runs.exported()?;
    tracing::info!("Building a second time, with no cache");
    let second = runs.rebuilt()?;
    if first.top.digest == second.top.digest {
        return Ok(Vec::new());
    }
    let mut all = Vec::new();
    for recipe in recipes {
        let mut differences = in_layers(recipe, &first, &second)?;
        if !differences.is_empty()
            && let Err(error) = find_owners(session, &first, &recipe.platform, &mut differences)
        {
            tracing::warn!("Cannot tell which packages the files belong to: {error}");
        }
        all.extend(differences);
    }
    if all.is_empty() {
        return Err(Error::new(format!("Two builds gave {} and {}", first.top.digest, second.top.digest))
            .because("their files are the same, so the engine has packed or described them differently")
            .hint("A cached layer may be from another version of the engine. Try `--no-cache`."));
    }
    Ok(all)
}

fn in_layers(recipe: &Recipe, first: &LocalImage, second: &LocalImage) -> Result<Vec<Difference>> {
    let own_layers = |image: &LocalImage| -> Result<Vec<PathBuf>> {
        let layers = image.parts(&recipe.platform)?.layers.into_iter().skip(recipe.base.layer_count());
        Ok(layers.map(|layer| image.layout.path_of(&layer.digest)).collect())
    };
    let mut differences = Vec::new();
    for (layer, (a, b)) in recipe.layers.iter().zip(own_layers(first)?.into_iter().zip(own_layers(second)?)) {
        if a.file_name() == b.file_name() {
            continue;
        }
        differences.extend(difference::between(&a, &b)?.into_iter().map(|(path, differs_in)| Difference {
            platform: recipe.platform.clone(),
            build_step: layer.step.name.clone(),
            path,
            differs_in,
            ecosystem: None,
            package: None,
        }));
    }
    Ok(differences)
}

fn find_owners(
    session: &Session,
    image: &LocalImage,
    platform: &Platform,
    differences: &mut [Difference],
) -> Result {
    image.layout.tag(&image.top, "verified")?;
    // The image may hold keys, which must not stay in the user's cache.
    let fetcher = session.machine.fetcher.forgetful_sibling()?;
    let reference: Reference = "oci:.:verified".parse()?;
    let base = Base { reference: &reference, directory: &image.layout.directory, fetcher: &fetcher };
    let (target, _) = base.open(platform, None, || Ok(Vec::new()))?;
    let (session, scope) = (session.for_base(target)?, Scope::default());
    let looking = Invocation::looking(&session, &scope, Path::new("."));

    // An earlier stage's packages own the folders that a later one's files are in.
    let mut adapters =
        Vec::from_iter(session.plugins.adapters().filter(|(_, plugin)| plugin.knows_api_1_6()));
    adapters
        .sort_by_key(|(_, plugin)| Reverse(plugin.manifest.adapter.as_ref().map(|adapter| adapter.stage)));
    for (ecosystem, plugin) in adapters {
        let is_open =
            |difference: &&mut Difference| difference.package.is_none() && difference.path.to_str().is_some();
        let open = Vec::from_iter(differences.iter_mut().filter(is_open));
        if open.is_empty() {
            break;
        }
        let paths = open.iter().map(|difference| difference.path.clone()).collect();
        let owners: BTreeMap<PathBuf, String> =
            looking.ask(plugin, PluginCall::Adapter(AdapterCall::Owners { paths }))?;
        for difference in open {
            difference.package = owners.get(&difference.path).cloned();
            difference.ecosystem = difference.package.as_ref().map(|_| ecosystem.into());
        }
    }
    Ok(())
}

/// A file's name need not be UTF-8.
fn as_text<S: serde::Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { path, differs_in, build_step, .. } = self;
        write!(f, "`{}` {differs_in}, in the step `{build_step}`", path.to_string_lossy().escape_debug())?;
        match self.ecosystem.as_ref().zip(self.package.as_ref()) {
            Some((ecosystem, package)) => write!(f, " ({ecosystem} `{package}`)"),
            None => f.write_str(" (no package lists it)"),
        }
    }
}
