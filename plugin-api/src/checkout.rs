//! How a [source layer](crate::SourceLayer) installs a checkout so that it can be removed again. Since API 1.8.
//!
//! A layer builds in a [copy](Stage::copy_checkout) of the checkout, and installs into a [`Stage`]. Once every layer
//! has succeeded, the host moves the staged files into place and records them.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::protocol::{CheckoutCall, ServiceCall, encode};
use crate::{Command, Host, Result};

/// An empty directory that stands for the root of the file system, and the settings of the install.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stage {
    /// What build systems call `DESTDIR`. Where a staged file or link holds this path, the host takes it out.
    pub directory: PathBuf,
    /// Where to install: `--prefix`, or else `/usr/local`, or `~/.local` without root.
    pub prefix: PathBuf,
    /// The user's `NAME=VALUE` options. There are none unless the offer [takes them](crate::Offer::taking_options).
    pub options: Vec<(String, String)>,
    /// This layer's [receipt](Self::keep_receipt) from the last install of the same checkout.
    pub earlier_receipt: Option<Value>,
}

impl Stage {
    /// This layer's stage. What a layer installs without one cannot be tracked, and the host says so.
    pub fn open(host: &Host) -> Result<Self> {
        host.call(ServiceCall::Checkout(CheckoutCall::OpenStage))
    }

    /// Where to put the file that is to end up at the absolute `path`.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        let path = path.as_ref();
        self.directory.join(path.strip_prefix("/").unwrap_or(path))
    }

    /// Makes a copy of the checkout that a build may write in, and returns its path.
    pub fn copy_checkout(&self, host: &Host) -> Result<PathBuf> {
        host.call(ServiceCall::Checkout(CheckoutCall::CopyCheckout))
    }

    /// Runs a recipe's own install command, and keeps it from writing outside the stage.
    ///
    /// `ways` are commands that do the same job, best first. The next is tried, on an empty stage, if one tries
    /// to write elsewhere. If all do, the host refuses them, or runs the first and says what cannot be tracked.
    pub fn run_install(&self, host: &Host, ways: impl IntoIterator<Item = Command>) -> Result {
        host.call(ServiceCall::Checkout(CheckoutCall::RunInstall { ways: ways.into_iter().collect() }))
    }

    /// For work that cannot be staged, such as a package manager's. The host stores the receipt, and then passes it to
    /// [`complete`](crate::SourceLayer::complete), and one day to [`uninstall`](crate::SourceLayer::uninstall).
    pub fn keep_receipt(&self, host: &Host, receipt: impl Serialize) -> Result {
        host.call(ServiceCall::Checkout(CheckoutCall::KeepReceipt { receipt: encode(receipt)? }))
    }
}

/// A checkout that a section asks the host to install.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Checkout {
    /// A directory or a git URL, as the user wrote it. It names the checkout in `list-repos`.
    pub source: String,
    /// A branch, tag or commit of `source`.
    pub rev: Option<String>,
    /// Its files, if they are at hand already. `source` is not read then.
    pub directory: Option<PathBuf>,
    /// `NAME=VALUE` options for the build.
    pub options: Vec<(String, String)>,
    /// Whether it may replace the files of a package or of another checkout.
    pub may_overwrite: bool,
}

impl Checkout {
    /// The directory or git URL `source`, with no options.
    pub fn new(source: &str, rev: Option<&str>) -> Self {
        Self { source: source.into(), rev: rev.map(Into::into), ..Self::default() }
    }

    /// Installs it by its best recipe, as `install-repo` does. Returns the files that are recorded for it.
    pub fn install(self, host: &Host) -> Result<Vec<PathBuf>> {
        let call = ServiceCall::Checkout(CheckoutCall::Install { checkout: self });
        host.call::<Option<_>>(call).map(Option::unwrap_or_default)
    }
}
