//! Finds out whether a repository serves a package already built for the target.
//!
//! Posit's does so at the source's own address, to a client that says which R it is. No index tells, and a hash
//! in one is the source's. So the file is fetched, and its DESCRIPTION says what it is.

use underlay_plugin_api::resolve::{Artifact, Stanza};
use underlay_plugin_api::{Error, ErrorKind, Host, Result};

/// The R that binaries must have been built for.
pub struct Platform {
    version: String,
    architecture: String,
}

/// A pinned file of a release.
pub struct File {
    pub artifact: Artifact,
    pub is_binary: bool,
}

impl Platform {
    pub fn new(version: &str, architecture: String) -> Self {
        Self { version: version.into(), architecture }
    }

    pub fn user_agent(&self) -> String {
        let Self { version, architecture } = self;
        let vendor = if architecture == "x86_64" { "pc" } else { "unknown" };
        format!("R/{version} R ({version} {architecture}-{vendor}-linux-gnu {architecture} linux-gnu)")
    }

    /// The binary if there is one that fits, and otherwise the source.
    pub fn best_file(&self, host: &Host, listed: &Artifact) -> Result<File> {
        let mut asked = listed.clone();
        asked.sha256 = None;
        asked.user_agent = Some(self.user_agent());
        let served = match host.pin(&asked) {
            Err(error) if error.kind == ErrorKind::NotFound => {
                return Ok(File { artifact: listed.clone(), is_binary: false });
            }
            served => served?,
        };
        match built(host, &served)? {
            Some(built) if self.fits(&built) => Ok(File { artifact: served, is_binary: true }),
            Some(built) => {
                let source = host.pin(listed)?;
                if self::built(host, &source)?.is_some() {
                    return Err(Error::not_found(format!("{} does not suit R {}", listed.url, self.version))
                        .because(format!("it was built for {built}, and the repository has no source"))
                        .hint("Name a repository for this R and processor in `repos`."));
                }
                Ok(File { artifact: source, is_binary: false })
            }
            // It is locked without the agent, which would get a binary as soon as the repository has built one.
            None => {
                let mut source = listed.clone();
                source.sha256 = source.sha256.or(served.sha256);
                Ok(File { artifact: source, is_binary: false })
            }
        }
    }

    /// `built` is `R VERSION; PLATFORM; DATE; SYSTEM`, with no platform if nothing was compiled.
    fn fits(&self, built: &str) -> bool {
        let series = |version: &str| Vec::from_iter(version.split('.').take(2).map(str::to_owned));
        let [r, platform, _, system] = Vec::from_iter(built.split(';').map(str::trim))[..] else {
            return false;
        };
        let is_for_this_processor =
            platform.starts_with(&format!("{}-", self.architecture)) && platform.contains("linux");
        series(r.trim_start_matches("R ")) == series(&self.version)
            && system == "unix"
            && (platform.is_empty() || is_for_this_processor)
    }
}

/// R itself tells a binary by this field.
fn built(host: &Host, artifact: &Artifact) -> Result<Option<String>> {
    let description = match host.read_member(artifact, "*/DESCRIPTION") {
        Err(error) if error.kind.is_outage() => return Err(error),
        // R may read an archive that we cannot, and says what is wrong with one that is damaged.
        description => description.ok().flatten().unwrap_or_default(),
    };
    Ok(Stanza(&description).get("Built").map(Into::into))
}
