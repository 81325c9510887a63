//! The bounds that an environment sets on its own packages, in `conda-meta/pinned` and in `.condarc`.

use std::path::Path;
use std::sync::Arc;

use underlay_plugin_api::{Context, Host, Result};

use super::build::{self, Build};
use super::specs::{SpecId, Specs};
use crate::condarc::Condarc;

/// It asks for no package, and only rules out builds.
pub struct Pin {
    pub spec: SpecId,
    place: String,
}

impl Pin {
    pub fn all(host: &Host, prefix: &Path, condarc: &Condarc, specs: &mut Specs) -> Result<Vec<Self>> {
        let path = prefix.join("conda-meta/pinned");
        let text = host.on_target().read(&path)?.unwrap_or_default();
        let lines = text.trim_start_matches('\u{feff}').lines().zip(1..);
        let of_file = lines.map(|(line, number)| (line, format!("{}:{number}", path.display())));
        let settings = condarc.pinned_packages.iter().flatten();
        let of_settings = settings.map(|item| (item.as_str(), "conda's `pinned_packages`".to_owned()));

        let mut pins = Vec::new();
        for (line, place) in of_file.chain(of_settings) {
            let text = line.split('#').next().unwrap_or_default().trim();
            if !text.is_empty() {
                let spec = specs.id_of(text);
                specs.parsed(spec).context(|| format!("Cannot read a pin of {place}"))?;
                pins.push(Self { spec, place });
            }
        }
        Ok(pins)
    }

    /// The position of each build of a package that it rules out, with the reason.
    pub fn ruled_out(
        &self,
        specs: &Specs,
        name: &str,
        builds: &[Arc<Build>],
    ) -> Result<Vec<(usize, String)>> {
        if **specs.name(self.spec) != *name {
            return Ok(Vec::new());
        }
        let allowed = Vec::from_iter(build::fitting(&*specs.parsed(self.spec)?, builds));
        let reason = format!("is ruled out by the pin `{}` of {}", specs.text(self.spec), self.place);
        let others = (0..builds.len()).filter(|position| allowed.binary_search(position).is_err());
        Ok(others.map(|position| (position, reason.clone())).collect())
    }
}
