//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

fn with_makefile(text: &str) -> RecordingHost {
    RecordingHost::default().with_environment("HOME", "/home/a").with_file("/src/Makefile", text)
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

fn commands(host: &RecordingHost) -> Vec<String> {
    Make.install(&host.host(), Path::new("/src")).unwrap();
    host.changes()
}

#[test]
fn only_what_install_needs_is_built() {
    let docker = "build:\n\tdocker build -t script .\n";
    for (text, build) in [
        ("tool:\ninstall: tool".into(), Some(" tool")),
        ("all: tool docs\ntool:\ninstall: install-bin\ninstall-bin: tool".into(), Some(" tool")),
        ("all: tool docs\ntool:\ninstall:\n\tcp tool /bin".into(), Some(" tool")),
        ("all:\n\tcc -o tool a.c\ninstall:\n\tinstall -m 755 tool /bin".into(), Some("")),
        ("clean:\nall:\n\tgo build\ninstall:\n\tcp -t /bin tool".into(), Some(" all")),
        ("all:\n\tsed s/a/b/ in >script\ninstall:\n\tcp script /bin".into(), Some("")),
        ("all:\n\tgo build\ninstall:\n\tcp program /bin".into(), Some("")),
        ("all:\n\tmake -C src\ninstall:\n\tmake -C src install".into(), Some("")),
        ("all: install\ninstall:\n\tcp tool /bin".into(), None),
        ("all:\n\tshellcheck script\ninstall:\n\tinstall -D -m 755 script /bin/a".into(), None),
        (
            "all: tool test\ntool:\ninstall: tool\n\tif ( test ! -d /a ); then mkdir /a; fi".into(),
            Some(" tool"),
        ),
        ("dirs:\n\tmkdir /opt/a\ninstall: dirs\n\tcp script /opt/a".into(), None),
        (format!("{docker}install:\n\tcp script /bin"), None),
        (format!("{docker}install:\n\t./install.sh"), None),
        (format!("{docker}install:\n\tcd bin && cp tool /bin"), None),
        (format!("{docker}install:\n\tsed s/a/b/ script >tool\n\tcp tool /bin"), None),
        (format!("{docker}all:\n\tgo build\ninstall:\n\tcp tool /bin"), Some(" all")),
        ("build:\n\tdocker run -v .:/src go build\ninstall:\n\tcp tool /bin".into(), Some("")),
    ] {
        let host = with_makefile(&text).with_file("/src/script", "#!/bin/sh");
        let mut commands = commands(&host.with_file("/src/program", "\x7fELF"));
        commands.pop();
        assert_eq!(commands, Vec::from_iter(build.map(|goal| format!("make -j{}{goal}", cores()))), "{text}");
    }
}

#[test]
fn the_first_way_to_stage_is_the_one_that_the_makefile_knows() {
    for (text, variables) in [
        ("PREFIX = /usr\ninstall:\n\tcp a $(DESTDIR)$(PREFIX)/bin", "DESTDIR=/tmp/stage"),
        ("install:\n\t$(MAKE) -C src install", "DESTDIR=/tmp/stage"),
        ("PREFIX = /usr\ninstall:\n\tcp a $(PREFIX)/bin", "PREFIX=/tmp/stage/usr prefix=/tmp/stage/usr"),
        (
            "PREFIX = /usr\nDESTDIR = $(PREFIX)/bin\ninstall:\n\tcp a $(DESTDIR)",
            "PREFIX=/tmp/stage/usr prefix=/tmp/stage/usr",
        ),
        ("DESTDIR = /usr/bin\ninstall:\n\tcp a $(DESTDIR)", "DESTDIR=/tmp/stage/usr/bin"),
        ("BINDIR = /usr/bin\ninstall:\n\tcp a $(BINDIR)/a", "BINDIR=/tmp/stage/usr/bin"),
    ] {
        assert_eq!(commands(&with_makefile(text)), [format!("make install {variables}")], "{text}");
    }
}

#[test]
fn a_directory_with_a_variable_of_its_own_moves_under_the_prefix() {
    let text = "TOP = /usr/local\nETC = /etc/a\nLOG = /var\ninstall:\n\tmkdir $(TOP)/bin $(ETC) $(LOG)/a";
    let mut host = with_makefile(text).with_build_option("LOG", "/p/log");
    host.target.prefix = Some("/p".into());
    assert_eq!(under_prefix(text, "/p").capabilities, ["make-install"]);
    let install = commands(&host).concat();
    assert!(
        install.starts_with("make LOG=/p/log PREFIX=/p prefix=/p ETC=/p/etc/a TOP=/p install "),
        "{install}"
    );
    assert!(install.ends_with(" TOP=/tmp/stage/p prefix=/tmp/stage/p"), "{install}");
}

#[test]
fn options_are_variables_and_an_unknown_one_is_warned_of() {
    let with_option =
        |name| with_makefile("install:\n\ttouch $(DESTDIR)/$(NAME)").with_build_option(name, "a b");
    let host = with_option("NAME");
    assert_eq!(commands(&host), ["make NAME=a b install DESTDIR=/tmp/stage"]);
    assert_eq!(host.logs(), [""; 0]);

    let host = with_option("NAM");
    commands(&host);
    assert!(host.logs()[0].contains("`NAM` is not named"));
    assert!(Make.install(&with_option("--eval").host(), Path::new("/src")).is_err());
}

#[test]
fn a_prefix_that_would_be_ignored_or_split_is_refused() {
    let honest = "PREFIX = /usr/local\ninstall:\n\t/usr/bin/install a $(PREFIX)/bin";
    assert_eq!(under_prefix(honest, "/opt/a").capabilities, ["make-install"]);
    assert!(under_prefix(honest, "/opt/a b").reason.contains("would split this path"));
    assert!(under_prefix("install:\n\tcp a /usr/bin", "/opt/a").reason.contains("uses /usr/bin"));
    for home in ["$(HOME)", "~", "$$HOME", "\"$${HOME}\""] {
        let reason = under_prefix(&format!("install:\n\tcp a {home}/bin"), "/opt/a").reason;
        assert!(reason.contains("uses /home/a/bin"), "{home}: {reason}");
    }
    let generated = "CMAKE_COMMAND = /usr/bin/cmake\nCMAKE_BINARY_DIR = /src\ninstall:";
    assert!(under_prefix(generated, "/opt/a").reason.contains("CMake generated"));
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
    fuzz(&samples, |text| drop(Make.install(&with_makefile(text).host(), Path::new("/src"))));
}
