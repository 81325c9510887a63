//! A copy of the checkout to build packages in.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Error, FileChange, Host, Result};

/// In a dry run none of it exists, and no query may read the recipe, since each kind of recipe is code.
pub struct Build {
    /// A fresh directory, which holds `source`.
    pub directory: PathBuf,
    pub source: PathBuf,
    /// The recipe's path inside `source`.
    pub recipe: PathBuf,
    pub is_dry_run: bool,
}

impl Build {
    /// The tools write beside the source too, so the stage's own copy would not do.
    pub fn copy(host: &Host, checkout: &Path, recipe: PathBuf) -> Result<Self> {
        let directory = host.build_directory("os-package")?;
        let source = directory.join("source");
        host.change(&source, FileChange::CopyTree { from: checkout.into() })?;
        Ok(Self { directory, source, recipe, is_dry_run: host.target()?.is_dry_run })
    }

    /// The packages that the build left in `directory`.
    pub fn files(&self, host: &Host, directory: &Path, pattern: &str) -> Result<Vec<PathBuf>> {
        let is_product = |path: &PathBuf| {
            path.extension().is_some_and(|extension| extension != "sig")
                && path.file_name().is_some_and(|name| name.to_string_lossy().contains(pattern))
        };
        let files: Vec<_> = host.list(directory)?.into_iter().filter(is_product).collect();
        if files.is_empty() && !self.is_dry_run {
            Err(Error::new("The build made no package"))
        } else {
            Ok(files)
        }
    }
}
