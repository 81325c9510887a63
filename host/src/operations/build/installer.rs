//! The `underlay` that runs inside an image while it is built, and its vendors' plugins.

use std::path::{Path, PathBuf};

use crate::basics::platform::Platform;
use crate::hosting::session::Session;
use crate::loading::plugins::{Origin, Plugin};
use crate::systems::binary::Binary;
use crate::systems::target::TargetSystem;
use crate::{Error, Result};

/// It sets the variables of each step, whatever shell the base has.
pub const ENV: &str = "/usr/bin/env";
/// Where an installed binary has its plugins, from the folder above its own.
const PLUGINS_BESIDE: &str = "lib/underlay/plugins";

/// Those that the user has named, and then this program.
pub struct Installers(Vec<Binary>);

pub struct Installer {
    pub binary: PathBuf,
    platform: Platform,
}

impl Installers {
    pub fn among(named: &[PathBuf]) -> Result<Self> {
        let own = std::env::current_exe()?;
        named.iter().chain([&own]).map(|path| Binary::read(path)).collect::<Result<_>>().map(Self)
    }

    pub fn for_target(&self, session: &Session) -> Result<Installer> {
        let target = &session.machine.target_system;
        let platform = Platform::of_processor(&target.architecture);
        let Some(binary) = self.0.iter().find(|binary| binary.platform == platform) else {
            return Err(Error::not_found(format!(
                "Building for {platform} takes an `underlay` for that processor"
            ))
            .hint("Name one with `--binary FILE`, or leave the platform out with `--platform`."));
        };
        binary.check_starts_on(target).map_err(|error| {
            error.hint("Use `--binary FILE` with an `underlay` that was compiled on that base, or take a newer base.")
        })?;
        if target.root.find(Path::new(ENV))?.is_none() {
            return Err(Error::bad_input(format!("The base has no `{ENV}`, so no step can run in it"))
                .hint("Take a base that has coreutils."));
        }
        Ok(Installer { binary: fs_err::canonicalize(&binary.path)?, platform })
    }
}

impl Installer {
    /// A vendor's plugin as this binary can load it. `None` for a built-in one.
    pub fn file_of(&self, plugin: &Plugin, target: &TargetSystem) -> Result<Option<PathBuf>> {
        let Origin::File(own) = &plugin.origin else { return Ok(None) };
        let mut file = own.clone();
        if self.platform != Platform::of_this_machine() {
            let top = self.binary.ancestors().nth(2).unwrap_or(Path::new("/"));
            file = top.join(PLUGINS_BESIDE).join(own.file_name().unwrap_or_default());
        }
        let library = Binary::read(&file).ok().filter(|library| library.platform == self.platform);
        let library = library.ok_or_else(|| {
            Error::not_found(format!(
                "Building for {} takes the plugin `{}` for that processor",
                self.platform,
                plugin.name()
            ))
            .hint(format!("Put it at `{}`.", file.display()))
        })?;
        library.check_starts_on(target).map(|()| Some(file))
    }
}
