//! The package file that `init` starts with.

use std::path::{Path, PathBuf};

use underlay_plugin_api::import::{Fit, resolve};

use super::importers::Importers;
use super::{dockerfile, new_file};
use crate::Result;
use crate::basics::yaml;
use crate::hosting::session::Session;
use crate::os::files;
use crate::transfer::image::reference::Reference;

const OPENING: &str = "\
# The packages of this project. Versions are optional: `underlay lock` pins them all.

# The image that `underlay build` starts from. Without one, packages are chosen for this machine.
";

/// Writes a file with an empty list for each section, and returns the files beside it that `import` could read.
pub fn init(session: &Session, base: Option<&str>, out_file: &Path) -> Result<Vec<PathBuf>> {
    new_file::ensure_absent(out_file)?;
    let mut text = OPENING.to_owned();
    match base {
        Some(base) => {
            base.parse::<Reference>()?;
            text += &format!("base: {}\n", yaml::scalar(base));
        }
        None => text += "# base: debian:12-slim\n",
    }
    let importers = Importers::of(session)?;
    for importer in &importers.all {
        let comment = String::from_iter(importer.introduction.lines().map(|line| format!("# {line}\n")));
        text += &format!("\n{comment}{}: []\n", importer.key);
    }

    let mut importable = Vec::new();
    for path in files::list(files::parent(out_file)).into_iter().filter(|path| path.is_file()) {
        // A file that cannot be read is none to suggest.
        if dockerfile::has_usual_name(&path)
            || matches!(importers.recognize(&path), Ok(Some((Fit::Certain, _))))
        {
            importable.push(resolve(Path::new(""), path));
        }
    }
    new_file::write(session, out_file, &text)?;
    Ok(importable)
}
