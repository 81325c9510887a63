//! The programs that build images. Underlay runs no container itself.

mod buildah;
mod buildctl;
mod buildkit;
mod buildx;
mod docker_store;
pub mod narration;

use std::path::Path;

use underlay_plugin_api::Time;

use self::buildah::Buildah;
use self::buildctl::Buildctl;
use self::buildx::Buildx;
use crate::basics::platform::Platform;
use crate::transfer::image::Digest;
use crate::transfer::image::local::{LocalImage, LocalLayout};
use crate::{Error, Result};

/// The folder of a job's workplace that is its context.
pub const CONTEXT: &str = "context";
pub const CONTAINERFILE: &str = "Containerfile";
/// Where each step has a cache mount, in which the engine keeps bytecode and builds for the next time.
pub const CACHE_MOUNT: &str = "/.underlay-cache";
/// Each process of a step has this variable, which holds the key of its layer.
pub const KEY_VARIABLE: &str = "UNDERLAY_LAYER";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// Through `docker buildx` or `buildctl`
    Buildkit,
    Buildah,
}

/// One run of an engine.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// A directory that no other build uses meanwhile. What an engine keeps there may serve the next.
    pub workplace: &'a Path,
    pub stages: &'a [Stage],
    /// Whether no layer goes anywhere but to the engine's own store.
    pub is_for_the_store_alone: bool,
    pub uses_cache: bool,
    pub cache_from: &'a [String],
    pub cache_to: &'a [String],
}

/// The part of a Containerfile that builds one platform's image.
pub struct Stage {
    pub platform: Platform,
    pub time: Time,
    /// The `ARG` that names its base.
    pub base_argument: String,
    /// The base's layout, as a path from the context.
    pub base_folder: String,
    pub base: LocalImage,
    pub labels: Vec<(String, String)>,
}

/// Sees what the build's steps print.
pub type Watcher<'a> = &'a mut dyn FnMut(&str);

pub trait Engine {
    fn name(&self) -> &'static str;

    fn can_run(&self, platform: &Platform) -> bool;

    /// Whether it keeps images under names, as `docker images` lists them.
    fn has_store(&self) -> bool {
        true
    }

    /// Fails if it cannot build for these platforms at once, or use these caches.
    fn check(&self, _platforms: &[Platform], _cache_from: &[String], _cache_to: &[String]) -> Result {
        Ok(())
    }

    /// Builds the image into its own store.
    fn store(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest>;

    /// Builds the image into a new layout, which is under the job's workplace.
    fn export(&self, job: Job, layout: &LocalLayout, watcher: Watcher) -> Result<LocalImage>;

    /// `None` if its own push would not give the same digest each time.
    fn as_pusher(&self) -> Option<&dyn Pusher>;
}

pub trait Pusher {
    /// Builds the image, and pushes it under each name.
    fn push(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest>;
}

/// The first engine of that kind that answers. Whoever sets `BUILDKIT_HOST` means `buildctl`.
pub fn find(kind: Option<Kind>) -> Result<Box<dyn Engine>> {
    type Finder = fn() -> Result<Box<dyn Engine>>;
    let mut finders: Vec<(Kind, Finder)> = vec![
        (Kind::Buildkit, || Ok(Box::new(Buildx::find()?))),
        (Kind::Buildkit, || Ok(Box::new(Buildctl::find()?))),
        (Kind::Buildah, || Ok(Box::new(Buildah::find()?))),
    ];
    let has_host = std::env::var_os(buildctl::HOST).is_some_and(|host| !host.is_empty());
    if has_host && kind != Some(Kind::Buildah) {
        finders = vec![finders[1]];
    }

    let mut error = Error::not_found("There is no engine to build with").hint(if has_host {
        "`BUILDKIT_HOST` takes `buildctl`. For Docker, unset it and run `docker buildx create --use --driver remote ADDRESS`."
    } else {
        "Install Docker with buildx, or buildah. `--emit DIR` needs neither, and writes a context for any builder."
    });
    for (_, finder) in finders.into_iter().filter(|(own, _)| kind.is_none_or(|kind| kind == *own)) {
        match finder() {
            Ok(engine) => return Ok(engine),
            Err(failure) => error = error.because(failure),
        }
    }
    Err(error)
}

fn require_on_path(program: &str) -> Result {
    which::which(program).map(drop).map_err(|_| Error::not_found(format!("`{program}` is not on PATH")))
}
