//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

fn with_makefile(text: &str) -> RecordingHost {
    RecordingHost::default().with_file("/src/Makefile", text)
}

fn under_prefix(text: &str, prefix: &str) -> Offer {
    let mut host = with_makefile(text);
    host.target.prefix = Some(prefix.into());
    Make.offer(&host.host(), Path::new("/src")).unwrap()
}

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn a_build_comes_first_unless_it_would_install_or_clean() {
    for (text, build) in [
        ("tool:\ninstall: tool", Some("")),
        ("clean:\nall:\ninstall:", Some(" all")),
        ("all: install\ninstall:", None),
        ("install:", None),
    ] {
        let host = with_makefile(text);
        Make.install(&host.host(), Path::new("/src")).unwrap();
        let jobs = std::thread::available_parallelism().unwrap();
        let expected =
            build.map(|goal| format!("make -j{jobs}{goal}")).into_iter().chain(["make install".into()]);
        assert_eq!(host.changes(), Vec::from_iter(expected), "{text}");
    }
}

#[test]
fn a_prefix_that_would_be_ignored_or_split_is_refused() {
    let honest = "PREFIX = /usr/local\ninstall:\n\t/usr/bin/install a $(PREFIX)/bin";
    assert_eq!(under_prefix(honest, "/opt/a").capabilities, ["make-install"]);
    assert!(under_prefix(honest, "/opt/a b").reason.contains("would split this path"));
    assert!(
        under_prefix("BIN = /usr/bin\ninstall:\n\tcp a $(BIN)", "/opt/a").reason.contains("uses /usr/bin")
    );
}

#[test]
fn variables_that_loop_or_explode_end() {
    let doubling: String = (0..60).map(|n| format!("V{} := $(V{n})$(V{n})\n", n + 1)).collect();
    let host =
        with_makefile(&format!("A = $(A)$(A)\nV0 = x\n{doubling}include Makefile $(A)\ninstall: $(A)"));
    assert_eq!(Make.offer(&host.host(), Path::new("/src")).unwrap().capabilities, ["make-install"]);
}

#[test]
fn no_makefile_causes_a_panic_or_a_hang() {
    let samples = [
        "A := $(B)x\nB = $(A) $(wildcard *.mk)\nA += ${A}\ninclude Makefile $(A)\n.PHONY: all\nall install :: $(A:.c=.o) | b ; echo\n\tcp a \\\n\t$(DESTDIR)/b\n",
        "define R\ninstall: $(1)\nendef\nifeq ($(A),b)\nexport C ?= $(if $(A),$(C),d)\nelse ifdef D\n%.o: %.c\nendif\ninstall: V = 1\n",
    ];
    fuzz(&samples, |text| drop(Make.offer(&with_makefile(text).host(), Path::new("/src"))));
}
