//! Which build systems make an offer for a checkout.

use serde_json::json;

use super::BuildSystem::{CMake, Configure, Meson};
use super::*;
use crate::conventions::MAKE_INSTALL_RECIPE;
use crate::testing::RecordingHost;

const CMAKE: (&str, &str) = ("CMakeLists.txt", "project(a)\ninstall(TARGETS a)\n");
const MESON: (&str, &str) = ("meson.build", "project('a')\nexecutable('a', install : true)\n");
const AUTOCONF: (&str, &str) = ("configure.ac", "AM_INIT_AUTOMAKE\nLT_INIT\nAC_CONFIG_FILES([Makefile])\n");

fn with_files(files: &[(&str, &str)]) -> RecordingHost {
    let add = |host: RecordingHost, (name, text): &(&str, &str)| host.with_file(format!("/src/{name}"), text);
    files.iter().fold(RecordingHost::default(), add)
}

fn offer(system: BuildSystem, host: &RecordingHost) -> Offer {
    system.offer(&host.host(), Path::new("/src")).unwrap()
}

/// `None` leaves the checkout to the Makefile.
fn winner(host: &RecordingHost) -> Option<BuildSystem> {
    let stands = |offer: Offer| !offer.capabilities.is_empty() && offer.defers_to.is_none();
    [Meson, CMake, Configure].into_iter().find(|system| stands(offer(*system, host)))
}

#[test]
fn the_projects_own_instructions_choose() {
    for (readme, expected) in [
        ("", Some(Meson)),
        ("    $ ./configure\n    $ make install\nOr:\n    $ cmake ..", Some(Configure)),
        ("Start with [`autogen.sh`](./autogen.sh), or use `meson`.", Some(Configure)),
        ("mkdir b && cd b && cmake .. && make install\nmeson setup b", Some(CMake)),
        ("Run `sudo make PREFIX=/a install`. Or `cmake -B b`.", None),
        ("CMake is our general build.", Some(CMake)),
        ("CMake projects can link to it.\n\n    CC=clang meson _build", Some(Meson)),
        ("cmake -G 'Visual Studio 17' ..\n./bootstrap-vcpkg.sh\nmeson setup b", Some(Meson)),
    ] {
        let host = with_files(&[CMAKE, MESON, AUTOCONF, ("README.md", readme), ("README.win32", "cmake .")]);
        assert_eq!(winner(&host.declaring(MAKE_INSTALL_RECIPE, json!(["cp a b"]))), expected, "{readme}");
    }
}

#[test]
fn a_preferred_system_that_cannot_run_holds_back_no_other() {
    let host = || with_files(&[CMAKE, AUTOCONF, ("README", "make install\n./configure")]);
    assert_eq!(
        offer(CMake, &host()).reason,
        "CMakeLists.txt installs a project, but README prefers configure"
    );
    let wrapper = host().declaring(MAKE_INSTALL_RECIPE, json!(["cd b; cmake ..", "make -C b install"]));
    assert_eq!(winner(&wrapper), Some(Configure));

    let without_libtool = host().without_program("libtoolize");
    assert_eq!(winner(&without_libtool), Some(CMake));
    assert_eq!(
        offer(Configure, &without_libtool).reason,
        "configure.ac makes a configure script, but `libtoolize` is not on PATH"
    );
}

#[test]
fn files_that_install_no_project_make_no_offer() {
    let bundled = ("third_party/a/CMakeLists.txt", CMAKE.1);
    for (system, files, reason) in [
        (CMake, &[("CMakeLists.txt", "project(a)\n# install(a)\n"), bundled][..], "installs nothing"),
        (CMake, &[("CMakeLists.txt", "install(TARGETS a)\n")], "only a part"),
        (Meson, &[("meson.build", "project('a')\nlibrary('a', install: false)\n")], "installs nothing"),
        (Configure, &[("configure", "sed s/a/b/ src/Makevars.in >src/Makevars")], "sets up no Makefile"),
        (Configure, &[("configure", "cmake -DA=b ..\necho >Makefile"), CMAKE], "only runs CMake"),
        (Configure, &[("configure/notes", "Makefile")], "no configure"),
    ] {
        let offer = offer(system, &with_files(files));
        assert!(offer.capabilities.is_empty() && offer.reason.contains(reason), "{files:?}: {offer:?}");
    }
    let nested =
        with_files(&[("CMakeLists.txt", "PROJECT(a)"), ("src/a-1.2/rules.cmake", "  INSTALL (FILES a)")]);
    assert_eq!(winner(&nested), Some(CMake));
}

#[test]
fn a_run_path_is_only_for_where_the_loader_will_not_look() {
    let libraries = Path::new("/usr/local/lib");
    let mut host = RecordingHost::default();
    assert_eq!(run_path(&host.host(), libraries).unwrap().as_deref(), Some(libraries));
    host = host.with_file("/etc/ld.so.conf.d/libc.conf", "# default\n/usr/local/lib");
    assert_eq!(run_path(&host.host(), libraries).unwrap(), None);
    host.target.prefix = Some("/usr/local".into());
    assert_eq!(run_path(&host.host(), libraries).unwrap().as_deref(), Some(libraries));
}
