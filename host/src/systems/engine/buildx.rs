//! BuildKit through `docker buildx`, with whichever builder the user has chosen there.

use underlay_plugin_api::Command;

use super::buildkit::{AS_GZIP, AS_ZSTD};
use super::{
    CONTAINERFILE, CONTEXT, Engine, Job, Pusher, Stage, Watcher, buildkit, docker_store, require_on_path,
};
use crate::basics::platform::Platform;
use crate::os::command;
use crate::transfer::image::Digest;
use crate::transfer::image::local::{LocalImage, LocalLayout, USUAL_TAG};
use crate::{Error, Result};

pub struct Buildx {
    platforms: Vec<Platform>,
    builder: Builder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Builder {
    /// Docker's own, with its older store. It writes no layout, and compresses only when it pushes.
    Classic,
    /// Docker's own, with containerd's store.
    Containerd,
    /// In a container, or on another machine.
    Separate,
}

impl Buildx {
    pub fn find() -> Result<Self> {
        require_on_path("docker")?;
        let answer =
            command::query(&Command::new("docker").args(["buildx", "inspect", "--bootstrap"]), false)?;
        let value_of =
            |key: &str| answer.stdout.lines().find_map(|line| Some(line.strip_prefix(key)?.trim()));
        let platforms = buildkit::platforms_in(&answer.stdout);
        // podman can pose as `docker`, but takes other flags.
        if platforms.is_empty() || value_of("Driver:") == Some("podman") {
            let complaint = value_of("Error:").or_else(|| answer.stderr.lines().next());
            return Err(Error::not_found(format!(
                "`docker buildx` has no BuildKit that answers: {}",
                complaint.unwrap_or("it lists none")
            )));
        }
        let builder = match value_of("Driver:") {
            Some("docker") if answer.stdout.contains("worker.containerd.namespace") => Builder::Containerd,
            Some("docker") => Builder::Classic,
            _ => Builder::Separate,
        };
        Ok(Self { platforms, builder })
    }

    fn build(&self, job: Job, output: Vec<String>, watcher: Watcher) -> Result<Digest> {
        let mut bases = Vec::new();
        for stage in job.stages {
            bases.extend(self.base_options(job, stage)?);
        }
        let build = Command::new("docker")
            .args(["buildx", "build", CONTEXT, &format!("--file={CONTEXT}/{CONTAINERFILE}")])
            // An attestation says when and where the image was built.
            .args(["--network=none", "--provenance=false", "--sbom=false"])
            .arg(format!("--platform={}", buildkit::platform_list(job)))
            .arg(format!("--build-arg={}", buildkit::time_argument(job)))
            .args(bases)
            .args(
                job.cache_from.iter().map(|place| format!("--cache-from={}", buildkit::cache_import(place))),
            )
            .args(job.cache_to.iter().map(|place| format!("--cache-to={}", buildkit::cache_export(place))))
            .args(output);
        buildkit::run(build, job, watcher)
    }

    fn base_options(&self, job: Job, stage: &Stage) -> Result<Vec<String>> {
        let Stage { base_argument, base_folder, base, .. } = stage;
        if self.builder == Builder::Classic {
            return Ok(vec![format!("--build-arg={base_argument}={}", docker_store::load_base(job, stage)?)]);
        }
        let name = buildkit::base_context(&stage.platform);
        Ok(vec![
            format!("--build-arg={base_argument}={name}"),
            // Some releases refuse a digest that has no tag before it.
            format!(
                "--build-context={name}=oci-layout://{CONTEXT}/{base_folder}:{USUAL_TAG}@{}",
                base.top.digest
            ),
        ])
    }
}

impl Engine for Buildx {
    fn name(&self) -> &'static str {
        "docker buildx"
    }

    fn can_run(&self, platform: &Platform) -> bool {
        self.platforms.contains(platform)
    }

    fn check(&self, platforms: &[Platform], _: &[String], cache_to: &[String]) -> Result {
        let beyond_it = match (platforms, cache_to.iter().any(|place| place != "type=inline")) {
            _ if self.builder != Builder::Classic => return Ok(()),
            ([_], false) => return Ok(()),
            ([_], true) => "write a cache",
            _ => "hold an image for several platforms",
        };
        Err(Error::bad_input(format!("Docker's older image store cannot {beyond_it}")).hint(
            "Make a builder that can with `docker buildx create --use`, or turn on containerd's store.",
        ))
    }

    fn store(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest> {
        let output = match self.builder {
            Builder::Classic => "--load".into(),
            Builder::Containerd if job.is_for_the_store_alone => format!("--output=type=docker,{AS_ZSTD}"),
            _ => format!("--output=type=docker,{AS_GZIP}"),
        };
        self.build(job, tags.iter().map(|tag| format!("--tag={tag}")).chain([output]).collect(), watcher)
    }

    fn export(&self, job: Job, layout: &LocalLayout, watcher: Watcher) -> Result<LocalImage> {
        if self.builder != Builder::Classic {
            self.build(job, vec![format!("--output={}", buildkit::layout_output(job, layout))], watcher)?;
            return layout.last_image();
        }
        let id_file = layout.directory.join("id");
        fs_err::create_dir_all(&layout.directory)?;
        self.build(job, vec!["--load".into(), format!("--iidfile={}", id_file.display())], watcher)?;
        docker_store::save(fs_err::read_to_string(id_file)?.trim(), layout)?;
        layout.last_image().map_err(|error| {
            error.hint(
                "Upgrade to Docker 25, or make a builder that writes layouts: `docker buildx create --use`.",
            )
        })
    }

    fn as_pusher(&self) -> Option<&dyn Pusher> {
        Some(self)
    }
}

impl Pusher for Buildx {
    fn push(&self, job: Job, tags: &[String], watcher: Watcher) -> Result<Digest> {
        let mut output = Vec::from_iter(tags.iter().map(|tag| format!("--tag={tag}")));
        output.push(format!("--output=type=image,push=true,{AS_GZIP}"));
        self.build(job, output, watcher)
    }
}
