//! Writes locked packages in other tools' formats.

use underlay_plugin_api::export::Exporter;

pub struct Writer;

impl Exporter for Writer {}
