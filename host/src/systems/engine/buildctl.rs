//! BuildKit through `buildctl`, its own client. `BUILDKIT_HOST` says where the daemon is.

use underlay_plugin_api::Command;

use super::buildkit::AS_GZIP;
use super::{CONTAINERFILE, CONTEXT, Engine, Job, Pusher, Watcher, buildkit, require_on_path};
use crate::Result;
use crate::basics::platform::Platform;
use crate::os::command;
use crate::transfer::image::Digest;
use crate::transfer::image::local::{LocalImage, LocalLayout};

pub const HOST: &str = "BUILDKIT_HOST";

pub struct Buildctl {
    platforms: Vec<Platform>,
}

impl Buildctl {
    pub fn find() -> Result<Self> {
        require_on_path("buildctl")?;
        let answer = command::query(&Command::new("buildctl").args(["debug", "workers", "--verbose"]), true)?;
        Ok(Self { platforms: buildkit::platforms_in(&answer.stdout) })
    }

    fn build(&self, job: Job, output: String, watcher: Watcher) -> Result<Digest> {
        let mut options = vec![
            format!("filename={CONTAINERFILE}"),
            "force-network-mode=none".into(),
            format!("platform={}", buildkit::platform_list(job)),
            format!("build-arg:{}", buildkit::time_argument(job)),
        ];
        let mut layouts = Vec::new();
        for stage in job.stages {
            let name = buildkit::base_context(&stage.platform);
            layouts.push(format!("--oci-layout={name}={CONTEXT}/{}", stage.base_folder));
            options.push(format!("build-arg:{}={name}", stage.base_argument));
            options.push(format!("context:{name}=oci-layout://{name}@{}", stage.base.top.digest));
        }
        let build = Command::new("buildctl")
            .args(["build", "--frontend=dockerfile.v0"])
            .args([format!("--local=context={CONTEXT}"), format!("--local=dockerfile={CONTEXT}")])
            .args(layouts)
            .args(options.iter().map(|option| format!("--opt={option}")))
            .args(
                job.cache_from
                    .iter()
                    .map(|place| format!("--import-cache={}", buildkit::cache_import(place))),
            )
            .args(
                job.cache_to.iter().map(|place| format!("--export-cache={}", buildkit::cache_export(place))),
            )
            .arg(format!("--output={output}"));
        buildkit::run(build, job, watcher)
    }
}

impl Engine for Buildctl {
    fn name(&self) -> &'static str {
        "buildctl"
    }

    fn can_run(&self, platform: &Platform) -> bool {
        self.platforms.contains(platform)
    }

    fn has_store(&self) -> bool {
        false
    }

    /// The image stays in the daemon's cache, where it has no name.
    fn store(&self, job: Job, _: &[String], watcher: Watcher) -> Result<Digest> {
        self.build(job, format!("type=image,{AS_GZIP}"), watcher)
    }

    fn export(&self, job: Job, layout: &LocalLayout, watcher: Watcher) -> Result<LocalImage> {
        self.build(job, buildkit::layout_output(job, layout), watcher)?;
        layout.last_image()
    }

    fn as_pusher(&self) -> Option<&dyn Pusher> {
        Some(self)
    }
}

impl Pusher for Buildctl {
    fn push(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest> {
        let output = format!(r#"type=image,push=true,{AS_GZIP},"name={}""#, tags.join(","));
        self.build(job, output, watcher)
    }
}
