//! buildah, from 1.28. It builds one platform at a time.

mod corrections;
mod leftovers;

use underlay_plugin_api::Command;
use underlay_plugin_api::resolve::fingerprint;

use self::corrections::{dockers_own_settings, mark_base, with_its_base_restored};
use self::leftovers::Traces;
use super::{CONTAINERFILE, CONTEXT, Engine, Job, Pusher, Stage, Watcher, narration, require_on_path};
use crate::basics::platform::Platform;
use crate::basics::source_date;
use crate::os::command;
use crate::transfer::image::Digest;
use crate::transfer::image::local::{LocalImage, LocalLayout, USUAL_TAG};
use crate::transfer::image::reference::{Name, is_on_loopback};
use crate::{Error, Result};

pub struct Buildah;

impl Buildah {
    pub fn find() -> Result<Self> {
        require_on_path("buildah").map(|()| Self)
    }

    /// Builds every stage, and gives the images' IDs to `deliver`.
    fn build<T>(
        &self,
        job: Job,
        watcher: Watcher,
        deliver: impl FnOnce(&Command, &[String]) -> Result<T>,
    ) -> Result<T> {
        let cache_options = cache_options(job.cache_from, job.cache_to)?;
        Traces::in_workplace(job.workplace).cleared_around(job.uses_cache, |traces| {
            // A newer buildah refuses this variable beside `--timestamp`.
            let buildah = traces.command().without_env([source_date::VARIABLE]);
            let mut ids = Vec::new();
            for stage in job.stages {
                mark_base(stage)?;
                let build = build_command(buildah.clone(), job, stage).args(&cache_options);
                narration::run(&build.args(traces.build_options()).arg("."), &mut *watcher)?;
                ids.push(traces.built_id()?);
            }
            deliver(&buildah, &ids)
        })
    }
}

fn build_command(buildah: Command, job: Job, stage: &Stage) -> Command {
    // A newer buildah then refuses the flag, which an older one ignores.
    let shares_our_network = std::env::var("BUILDAH_ISOLATION").is_ok_and(|isolation| isolation == "chroot");
    buildah
        .in_directory(job.workplace.join(CONTEXT))
        .args(["build", &format!("--file={CONTAINERFILE}"), "--format=oci", "--layers", "--force-rm"])
        .args(["--http-proxy=false", "--identity-label=false"])
        .args((!shares_our_network).then_some("--network=none"))
        .arg(format!("--timestamp={}", stage.time.seconds()))
        .arg(format!("--platform={}", stage.platform))
        .arg(format!("--target={}", stage.platform.processor()))
        .arg(format!("--build-arg={}=oci:{}", stage.base_argument, stage.base_folder))
        .args(stage.labels.iter().map(|(name, value)| format!("--annotation={name}={value}")))
        .args((!job.uses_cache).then_some("--no-cache"))
}

/// Makes a list of several platforms' images, and returns its ID. A list must have a name.
fn list_of(buildah: &Command, ids: &[String]) -> Result<String> {
    let name = format!("localhost/underlay/platforms:{}", fingerprint(ids.concat()));
    let list = ask(buildah, &["manifest", "create", "--amend", &name])?;
    for id in ids {
        ask(buildah, &["manifest", "add", &list, &format!("containers-storage:{id}")])?;
    }
    Ok(list)
}

fn ask(buildah: &Command, arguments: &[&str]) -> Result<String> {
    Ok(command::query(&buildah.clone().args(arguments), true)?.stdout.trim().into())
}

/// buildah's cache is a whole repository, with a tag for each layer.
fn cache_options(from: &[String], to: &[String]) -> Result<Vec<String>> {
    let mut options = Vec::new();
    let mut are_on_loopback = Vec::new();
    for (flag, places) in [("--cache-from", from), ("--cache-to", to)] {
        for place in places {
            let name = Name::of_new_image(place).map_err(|_| {
                Error::bad_input(format!(
                    "buildah takes only a repository's name for `{flag}`, and not `{place}`"
                ))
            })?;
            if name.tag.as_deref() != Some(USUAL_TAG) {
                tracing::warn!(
                    "buildah's cache takes no tag, and has one for each layer in `{}`",
                    name.without_tag()
                );
            }
            options.push(format!("{flag}={}", name.without_tag()));
            are_on_loopback.push(is_on_loopback(&name.registry));
        }
    }
    // The flag is for every registry, so it must not weaken the check of a real one.
    if !options.is_empty() && are_on_loopback.iter().all(|is_on_loopback| *is_on_loopback) {
        options.push("--tls-verify=false".into());
    }
    Ok(options)
}

impl Engine for Buildah {
    fn name(&self) -> &'static str {
        "buildah"
    }

    fn can_run(&self, platform: &Platform) -> bool {
        let emulator = format!("/proc/sys/fs/binfmt_misc/qemu-{}", platform.architecture());
        *platform == Platform::of_this_machine()
            || std::fs::read_to_string(emulator).is_ok_and(|state| state.starts_with("enabled"))
    }

    fn check(&self, _: &[Platform], cache_from: &[String], cache_to: &[String]) -> Result {
        cache_options(cache_from, cache_to).map(drop)
    }

    fn store(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest> {
        for stage in job.stages {
            for (name, _) in dockers_own_settings(&stage.base.parts(&stage.platform)?) {
                tracing::warn!(
                    "buildah's storage drops the base's `{name}`. `--output` and `--push` keep it."
                );
            }
        }
        self.build(job, watcher, |buildah, ids| {
            let name = match ids {
                [only] => only.clone(),
                several => list_of(buildah, several)?,
            };
            tags.iter().try_for_each(|tag| ask(buildah, &["tag", "--", &name, tag]).map(drop))?;
            ask(buildah, &["inspect", "--type=image", "--format={{.FromImageDigest}}", &name])?.parse()
        })
    }

    fn export(&self, job: Job, layout: &LocalLayout, watcher: Watcher) -> Result<LocalImage> {
        self.build(job, watcher, |buildah, ids| {
            let mut images = Vec::new();
            for (stage, id) in job.stages.iter().zip(ids) {
                // The workplace's own path may have a colon.
                let folder = layout.directory.strip_prefix(job.workplace)?.display();
                let destination = format!("oci:{folder}:{}", stage.platform.processor());
                let push = ["push", "--quiet", "--compression-format=gzip", id, &destination];
                command::run(&buildah.clone().in_directory(job.workplace).args(push))?;
                images.push(with_its_base_restored(&layout.last_image()?, stage)?);
            }
            layout.join(images)
        })
    }

    /// Which compressed form of a layer buildah sends depends on what it remembers of the registry.
    fn as_pusher(&self) -> Option<&dyn Pusher> {
        None
    }
}
