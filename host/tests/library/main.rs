//! Tests of the host as a library, with the built-in plugins loaded.

#![expect(clippy::unwrap_used, reason = "a test fails in its helpers too")]

mod edits;
mod front_door;
mod fuzzing;
mod layers;
mod properties;
mod released_items;

use std::sync::LazyLock;

use underlay::package_file::{Document, Reading};
use underlay::plugins::Plugins;
use underlay::text::Decoded;

static PLUGINS: LazyLock<Plugins> = LazyLock::new(|| Plugins::load(&[]).expect("the built-in plugins load"));

fn parse(bytes: impl AsRef<[u8]>) -> underlay::Result<Document> {
    Document::parse("packages.yml".as_ref(), Decoded::new(bytes.as_ref())?, &PLUGINS, Reading::PackageFile)
}
