//! Gets the image from the engine to where the user wants it.

use std::collections::HashSet;
use std::path::Path;

use super::inside::SIGN_OF_A_RUN;
use crate::systems::engine::{Engine, Job, Watcher};
use crate::transfer::fetch::Fetcher;
use crate::transfer::image::local::{LocalImage, LocalLayout};
use crate::transfer::image::reference::Name;
use crate::transfer::image::{self, Digest};
use crate::{Error, Result};

pub struct Destination {
    pub tags: Vec<String>,
    /// A layout, and the image's tag in it.
    pub layout: Option<(LocalLayout, String)>,
    /// Whether the tags are for registries, and not for the engine's own store.
    pub pushes: bool,
}

impl Destination {
    pub(super) fn is_the_store(&self) -> bool {
        self.layout.is_none() && !self.pushes
    }

    pub(super) fn check(&self, engine: &dyn Engine) -> Result {
        if !self.tags.is_empty() && !self.pushes && !engine.has_store() {
            return Err(Error::bad_input(format!("`{}` has no store to tag an image in", engine.name()))
                .hint("Add `--push`, or use `--output oci:DIR:TAG`."));
        }
        self.layout.iter().try_for_each(|(layout, _)| layout.check_is_usable())
    }
}

/// The engine's runs for one image. The first builds it, and any other finds it in the cache.
pub struct Runs<'a> {
    engine: &'a dyn Engine,
    job: Job<'a>,
    /// Where layouts go for the time being.
    exports: &'a Path,
    exported: Option<LocalImage>,
    /// The keys of the layers that were not in the cache.
    made: HashSet<String>,
}

impl<'a> Runs<'a> {
    pub fn new(engine: &'a dyn Engine, job: Job<'a>, exports: &'a Path) -> Self {
        Self { engine, job, exports, exported: None, made: HashSet::new() }
    }

    pub fn has_run(&self, key: &str) -> bool {
        self.made.contains(key)
    }

    /// Returns the digest of the image where it has gone furthest: in a registry, a layout, or the engine's store.
    pub fn deliver(&mut self, destination: &Destination, fetcher: &Fetcher) -> Result<Digest> {
        let Destination { tags, layout, pushes } = destination;
        let mut saved = None;
        if let Some((layout, tag)) = layout {
            let image = self.exported()?;
            image.save(layout, tag)?;
            saved = Some(image.top.digest);
        }
        if *pushes {
            return self.push(tags, fetcher);
        }
        match saved {
            Some(digest) if tags.is_empty() => Ok(digest),
            _ => {
                let stored = self.run(|engine, job, watcher| engine.store(job, tags, watcher))?;
                Ok(saved.unwrap_or(stored))
            }
        }
    }

    fn push(&mut self, tags: &[String], fetcher: &Fetcher) -> Result<Digest> {
        if let Some(pusher) = self.engine.as_pusher() {
            return self.run(|_, job, watcher| pusher.push(job, tags, watcher));
        }
        let image = self.exported()?;
        tags.iter().try_for_each(|tag| image::push(fetcher, &image, &Name::of_new_image(tag)?))?;
        Ok(image.top.digest)
    }

    pub fn exported(&mut self) -> Result<LocalImage> {
        if let Some(image) = &self.exported {
            return Ok(image.clone());
        }
        let layout = LocalLayout::at(self.exports.join("first"));
        let image = self.run(|engine, job, watcher| engine.export(job, &layout, watcher))?;
        Ok(self.exported.insert(image).clone())
    }

    /// Builds the image once more, with nothing from any cache.
    pub fn rebuilt(&self) -> Result<LocalImage> {
        let job = Job { uses_cache: false, cache_from: &[], cache_to: &[], ..self.job };
        self.engine
            .export(job, &LocalLayout::at(self.exports.join("second")), &mut |_| {})
            .map_err(|error| failure_of(self.engine, error))
    }

    fn run<T>(&mut self, run: impl FnOnce(&dyn Engine, Job, Watcher) -> Result<T>) -> Result<T> {
        let mut note = |output: &str| {
            let keys = output.split_whitespace().filter_map(|word| word.strip_prefix(SIGN_OF_A_RUN));
            self.made.extend(keys.map(String::from));
        };
        let outcome =
            run(self.engine, self.job, &mut note).map_err(|error| failure_of(self.engine, error))?;
        self.job = Job { uses_cache: true, cache_to: &[], ..self.job };
        Ok(outcome)
    }
}

/// An engine that has printed something has said why. Its long command line would only bury that.
fn failure_of(engine: &dyn Engine, mut error: Error) -> Error {
    if !error.output.is_empty() {
        let place = if error.causes.is_empty() { ", for the reason above" } else { "" };
        error.message = format!("`{}` has failed{place}", engine.name());
    }
    error.context("Cannot build the image")
}
