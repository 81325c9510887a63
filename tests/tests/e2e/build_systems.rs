//! One program with a shared library, built by each build system, and the Makefiles that resist a stage.

use underlay_tests::Root;

const CMAKE: &str = "cmake_minimum_required(VERSION 3.15)\nproject(app C)\nset(WORD plain CACHE STRING word)\n\
    configure_file(word.h.in word.h)\ninclude_directories(${CMAKE_BINARY_DIR})\n\
    add_library(word SHARED word.c)\nadd_executable(say say.c)\ntarget_link_libraries(say word)\n\
    install(TARGETS say word)\n";
const MESON: &str = "project('app', 'c')\n\
    configure_file(input: 'word.h.in', output: 'word.h', configuration: {'WORD': get_option('WORD')})\n\
    executable('say', 'say.c', link_with: shared_library('word', 'word.c', install: true), install: true)\n";
const RULES: &str = "say: say.c libword.so\n\t$(CC) -o say say.c -L. -lword\n\
    libword.so: word.c\n\tsed s/@WORD'@/$(WORD)/' word.h.in >word.h\n\t$(CC) -shared -fPIC -o $@ word.c\n\
    clean:\n\trm -f say libword.so\n\
    install:\n\tcp say $(DESTDIR)$(prefix)/bin/\n\tcp libword.so $(DESTDIR)$(prefix)/lib/\n";

fn with_sources() -> Root {
    let root = Root::isolated();
    root.write("app/word.h.in", "#define WORD \"@WORD@\"\n")
        .write("app/word.c", "#include \"word.h\"\nconst char *word(void) { return WORD; }\n")
        .write(
            "app/say.c",
            "int puts(const char *); const char *word(void);\nint main() { puts(word()); }\n",
        );
    root
}

/// The library has to be found in both places, and the checkout has to stay as it is.
fn installs_under_a_prefix_and_system_wide(root: &Root) {
    let listing = "find app -printf '%p %T@\n'";
    let before = root.sh(listing).stdout;
    root.sh("underlay install-repo app --prefix /opt/app -- WORD=chosen").omits("is not named");
    root.sh("/opt/app/bin/say").prints("chosen");
    assert!(!root.has("/usr/local/bin/say"));
    root.sh("underlay install-repo app >&2; rm -r /opt/app; say").prints("plain");
    root.sh(listing).prints(&before);
}

#[test]
fn cmake_installs_a_checkout_that_was_built_in_place() {
    let root = with_sources();
    root.write("app/CMakeLists.txt", CMAKE).sh("cd app; cmake -DWORD=stale .");
    installs_under_a_prefix_and_system_wide(&root);
    root.attempt("underlay install-repo app --prefix /opt/app --skip cmake").fails().says("CMake generated");
}

#[test]
fn meson_installs_a_checkout() {
    let root = with_sources();
    root.write("app/meson.build", MESON)
        .write("app/meson_options.txt", "option('WORD', type: 'string', value: 'plain')");
    installs_under_a_prefix_and_system_wide(&root);
}

#[test]
fn autoconf_makes_the_script_and_a_build_in_place_is_cleaned() {
    let root = with_sources();
    let source =
        "AC_INIT(app, 1)\nAC_ARG_VAR(WORD, word)\n: ${WORD=plain}\nAC_CONFIG_FILES(Makefile)\nAC_OUTPUT\n";
    root.write("app/configure.ac", source)
        .write("app/Makefile.in", format!("prefix = @prefix@\nWORD = @WORD@\n{RULES}"));
    root.sh("underlay install-repo app --prefix p -- enable-wrod=yes; p/bin/say")
        .says("`enable-wrod` is not named");
    root.sh("cd app; autoconf; ./configure WORD=stale; make; chmod -x configure");
    installs_under_a_prefix_and_system_wide(&root);
}

#[test]
fn a_makefile_builds_what_it_copies() {
    let root = with_sources();
    root.write("app/Makefile", format!("prefix = /usr/local\nWORD = plain\n{RULES}"));
    installs_under_a_prefix_and_system_wide(&root);
    root.sh("make -C app WORD=stale >&2; underlay install-repo app -- WORD=fresh >&2; say").prints("fresh");
}

#[test]
fn automake_runs_again_for_an_edit_and_not_for_gits_times() {
    let root = Root::isolated();
    root.write(
        "app/configure.ac",
        "AC_INIT(app, 1)\nAM_INIT_AUTOMAKE(foreign)\nAC_CONFIG_FILES(Makefile)\nAC_OUTPUT\n",
    )
    .write("app/Makefile.am", "dist_data_DATA = one\n")
    .sh("cd app; touch one two; autoreconf -i; git init -q; git add .; EMAIL=a@repo.test git commit -qm one");
    root.sh(
        "cd app; touch configure.ac Makefile.am; underlay install-repo . -- ACLOCAL=false AUTOMAKE=false",
    );
    assert!(root.has("/usr/local/share/one"));
    root.sh("sed -i s/one/two/ app/Makefile.am; underlay install-repo app");
    assert!(root.has("/usr/local/share/two") && !root.has("/usr/local/share/one"));
}

#[test]
fn a_misspelt_cmake_option_is_warned_of() {
    let root = Root::isolated();
    let text = "cmake_minimum_required(VERSION 3.15)\nproject(app NONE)\ninstall(FILES CMakeLists.txt DESTINATION ${TO})";
    root.write("app/CMakeLists.txt", text)
        .sh("underlay install-repo app -- TO=share OT=a")
        .says("`OT` is not named")
        .omits("`TO` is not named");
}

#[test]
fn a_makefile_with_its_own_idea_of_a_destination_is_tracked() {
    let root = Root::isolated();
    root.write("app/tool", "").sh("mkdir -p /root/bin /opt/own/bin");
    for (variables, directory, installed) in [
        ("PREFIX = /opt/own", "$(PREFIX)/bin", "/opt/own/bin/tool"),
        ("PREFIX = /usr/local\nDESTDIR = $(PREFIX)/bin", "$(DESTDIR)", "/usr/local/bin/tool"),
        ("BINDIR = /usr/bin", "$(BINDIR)", "/usr/bin/tool"),
        ("", "~/bin", "/root/bin/tool"),
    ] {
        let text =
            format!("{variables}\nbuild:\n\tdocker build -t tool .\ninstall:\n\tcp tool {directory}\n");
        root.write("app/Makefile", text).sh("underlay install-repo app").omits("docker");
        assert!(root.has(installed), "{installed}");
        root.sh("underlay uninstall-repo app");
        assert!(!root.has(installed), "{installed}");
    }
    root.attempt("underlay install-repo app --prefix /opt/app").fails().says("uses /root/bin");
}

#[test]
fn a_dry_run_runs_no_script_of_any_build_system() {
    let root = Root::isolated();
    root.write("app/CMakeLists.txt", "file(TOUCH /work/ran)\nproject(app)\ninstall(FILES a)")
        .write("app/meson.build", "project('app')\nrun_command('touch', '/work/ran')\ninstall_data('a')")
        .write("app/configure.ac", "m4_esyscmd(touch /work/ran)\nAC_CONFIG_FILES(Makefile)")
        .script("app/autogen.sh", "touch /work/ran; autoreconf");
    let check = |flags: &str, command: &str| {
        let before = root.changes();
        root.sh(&format!("underlay install-repo app --dry-run {flags}")).says(command);
        assert_eq!(root.changes(), before);
    };
    check("", "meson setup");
    check("--skip meson", "cmake --build");
    check("--skip meson --skip cmake", "./autogen.sh");
    root.script("app/configure", "touch /work/ran");
    check("--skip meson --skip cmake", "./configure --prefix=/usr/local");
}
