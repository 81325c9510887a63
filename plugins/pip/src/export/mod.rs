//! Writes a locked environment as a pylock.toml or as a requirements file.

mod pylock;
mod requirements;
mod source;

use underlay_plugin_api::export::{Export, Exported, Exporter, Format};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Error, Host, Result, SectionInstaller};

use self::source::Located;
use crate::variant;

const PYLOCK: &str = "pylock";
const REQUIREMENTS: &str = "requirements";

pub struct Writer;

impl Exporter for Writer {
    fn formats(&self) -> Vec<Format> {
        let formats = [
            (PYLOCK, "A pylock.toml, for `uv pip install -r` and `pip install -r`"),
            (REQUIREMENTS, "A requirements file with hashes, for `pip install --require-hashes -r`"),
        ];
        formats.map(|(name, summary)| Format::new(name, crate::Pip::KEY, summary).with_comments("#")).into()
    }

    fn export(&self, host: &Host, export: &Export) -> Result<Exported> {
        let mut packages =
            export.packages.iter().map(|package| Located::of(host, package)).collect::<Result<Vec<_>>>()?;
        packages.sort_by(|a, b| a.name.cmp(&b.name));
        let mut exported = match export.format.as_str() {
            PYLOCK => pylock::write(host, export, &packages)?,
            REQUIREMENTS => requirements::write(export, &packages)?,
            other => return Err(Error::not_found(format!("The pip plugin has no format `{other}`"))),
        };
        if let Some(names) = names_of(&packages, |package| package.build_hash.is_some()) {
            exported.caveats.push(format!(
                "The installer builds {names} from source, with build tools that this file does not pin."
            ));
        }
        if let Some(names) = names_of(&packages, |package| variant::changes_the_build(&package.variant)) {
            exported
                .caveats
                .push(format!("The `cflags` and `config` settings of {names} are not carried over."));
        }
        Ok(exported)
    }
}

/// "`a`, `b`" for the packages that `is_meant` picks, if there are any.
fn names_of(packages: &[Located], is_meant: impl Fn(&LockedPackage) -> bool) -> Option<String> {
    let meant = packages.iter().filter(|package| is_meant(package.locked));
    let names = Vec::from_iter(meant.map(|package| format!("`{}`", package.name)));
    (!names.is_empty()).then(|| names.join(", "))
}

/// `3.11`, for the Python that the packages were chosen for.
fn python_series(export: &Export) -> Option<String> {
    match export.target.get("python")?.parse::<pep440_rs::Version>().ok()?.release() {
        [major, minor, ..] => Some(format!("{major}.{minor}")),
        _ => None,
    }
}
