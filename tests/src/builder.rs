//! A throw-away machine with a real engine that builds images.

use std::ops::Deref;
use std::path::Path;

use crate::{Root, Run};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Debian 12's.
    Buildah,
    /// Debian 13's.
    NewBuildah,
    /// Debian 13's Docker, with containerd's store.
    BuildKit,
    /// The same with Docker's older store.
    ClassicDocker,
}

impl Engine {
    pub fn is_buildah(self) -> bool {
        matches!(self, Self::Buildah | Self::NewBuildah)
    }
}

pub struct Builder {
    root: Root,
    pub engine: Engine,
}

impl Builder {
    /// It has no network but its own loopback.
    pub fn isolated(engine: Engine) -> Self {
        Self::on(if engine == Engine::Buildah { Root::isolated() } else { Root::isolated_13() }, engine)
    }

    /// It is on this machine's network.
    pub fn online(engine: Engine) -> Self {
        if engine == Engine::Buildah {
            return Self::on(Root::online(), engine);
        }
        // A daemon that is told to make no bridge removes the one that it finds.
        assert!(
            engine.is_buildah() || !Path::new("/sys/class/net/docker0").exists(),
            "this takes a machine that runs no Docker"
        );
        Self::on(Root::online_13(), engine)
    }

    fn on(root: Root, engine: Engine) -> Self {
        let builder = Self { root, engine };
        builder.forget_everything();
        builder
    }

    /// Empties the engine's storage and underlay's cache.
    pub fn forget_everything(&self) -> &Self {
        self.with_image_tools(match self.engine {
            Engine::Buildah | Engine::NewBuildah => "buildah_storage",
            Engine::BuildKit => "buildkit",
            Engine::ClassicDocker => "buildkit classic",
        });
        self.sh("rm -rf /root/.cache/underlay");
        self
    }

    /// Builds the package file with these flags. It must succeed, and prints JSON.
    #[track_caller]
    pub fn build(&self, flags: &str) -> Run {
        self.underlay(&format!("build --format json {flags}")).succeeds()
    }

    /// Runs a shell script in an image of the engine's store. It must succeed.
    #[track_caller]
    pub fn run_in(&self, image: &str, script: &str) -> Run {
        self.write("/tmp/in-image", script).sh(&match self.engine {
            Engine::Buildah | Engine::NewBuildah => format!(
                r#"container=$(buildah from {image}); trap 'buildah rm $container >/dev/null' EXIT
                   buildah run $container sh -ec "$(cat /tmp/in-image)""#
            ),
            _ => format!(
                r#"docker run --rm --network none --entrypoint sh {image} -ec "$(cat /tmp/in-image)""#
            ),
        })
    }

    /// The engine's own command that builds a Dockerfile, with its cache.
    pub fn own_build(&self) -> &'static str {
        match self.engine {
            Engine::Buildah | Engine::NewBuildah => "buildah build --layers --tls-verify=false",
            _ => "docker buildx build --network host",
        }
    }

    /// Makes the layout `/work/base` of a whole minimal system, and of any more layers.
    pub fn real_base(&self, system: &str, more_layers: &[&str]) -> &Self {
        self.with_image_tools(&format!("real_base {system} {}", more_layers.join(" ")));
        self
    }
}

impl Deref for Builder {
    type Target = Root;

    fn deref(&self) -> &Root {
        &self.root
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        self.root.attempt(". /fixtures/images.sh; stop_buildkit");
    }
}

impl Run {
    /// The names of the steps that were not cached, in the JSON of `build`.
    pub fn rebuilt_steps(&self) -> Vec<String> {
        let steps = self.json()["steps"].as_array().cloned().expect("`build` lists its steps");
        let rebuilt = steps.iter().filter(|step| step["cached"] == false);
        rebuilt.map(|step| step["build_step"].as_str().unwrap_or_default().into()).collect()
    }

    /// The image's, in the JSON of `build`.
    pub fn digest(&self) -> String {
        self.json()["digest"].as_str().expect("`build` reports a digest").into()
    }
}
