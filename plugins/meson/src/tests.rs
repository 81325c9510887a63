//! The plugin against a recording host.

use underlay_plugin_api::testing::{RecordingHost, check_conformance};

use super::*;

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn an_offline_build_downloads_no_subproject() {
    for is_offline in [false, true] {
        let mut host = RecordingHost::default();
        host.target.is_offline = is_offline;
        Meson.install(&host.host(), Path::new("/src")).unwrap();
        assert_eq!(host.changes()[0].contains("-Dwrap_mode=nodownload"), is_offline);
    }
}
