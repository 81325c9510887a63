//! The plugin against a recording host.

use underlay_plugin_api::testing::{RecordingHost, check_conformance};

use super::*;

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn a_locked_build_fetches_no_content_and_warns_of_other_downloads() {
    for is_locked in [false, true] {
        let text = "FetchContent_Declare(a)\nExternalProject_Add(b)";
        let mut host = RecordingHost::default().with_file("/src/CMakeLists.txt", text);
        host.target.is_locked = is_locked;
        CMake.install(&host.host(), Path::new("/src")).unwrap();
        assert_eq!(host.changes()[0].contains("-DFETCHCONTENT_FULLY_DISCONNECTED=ON"), is_locked);
        assert_eq!(host.logs().concat().contains("no lockfile covers"), is_locked);
    }
}
