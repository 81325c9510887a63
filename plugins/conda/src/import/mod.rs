//! Reads other tools' files and commands as a section.

use underlay_plugin_api::import::Importer;

pub struct Reader;

impl Importer for Reader {}
