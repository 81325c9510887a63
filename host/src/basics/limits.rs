//! Bounds on input, all far above real use. docs/trust.md states them for users.

/// The size of a package file, a history file or a recipe.
pub const TEXT_FILE_BYTES: u64 = 8 << 20;
/// The size of a text inside a package, such as the list of its files.
pub const PACKAGE_TEXT_BYTES: u64 = 64 << 20;
/// The size of a lockfile.
pub const LOCKFILE_BYTES: u64 = 32 << 20;
/// How deep YAML collections nest.
pub const YAML_DEPTH: usize = 64;
/// The values in a YAML document, counting each use of an alias in full.
pub const YAML_VALUES: usize = 500_000;
/// The text in a YAML document, counting each use of an alias in full.
pub const YAML_TEXT_BYTES: usize = 32 << 20;
/// The size of a variable, before and after rendering.
pub const VARIABLE_BYTES: usize = 64 << 10;
/// The instructions that one variable's template may run.
pub const TEMPLATE_STEPS: u64 = 10_000;
/// The size of one download.
pub const DOWNLOAD_BYTES: u64 = 16 << 30;
/// The size of an archive or an index after decompression.
pub const UNPACKED_BYTES: u64 = 2 << 30;
/// The size of an image's index, manifest or configuration, and of a registry's token.
pub const MANIFEST_BYTES: u64 = 8 << 20;
/// The manifests that are looked at to find one platform's image.
pub const MANIFESTS: usize = 64;
/// The size of an image's layer or archive after decompression.
pub const LAYER_BYTES: u64 = 64 << 30;
/// The entries of all of an image's layers.
pub const IMAGE_ENTRIES: u64 = 5_000_000;
/// The size of all that describes one entry of a layer, such as its name and its attributes.
pub const LAYER_HEADER_BYTES: u64 = 1 << 20;
/// The size of the list of an image's files, and again of the files that are kept before they are asked for.
pub const KEPT_OF_IMAGE_BYTES: u64 = 1 << 30;
