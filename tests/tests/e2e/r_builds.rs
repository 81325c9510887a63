//! R packages that need headers to be built and libraries to be loaded.

use underlay_tests::{DECLARE_R, Root};

use crate::pip_builds::LIBRARY_AND_HEADER;

const PACKAGE: &str = r##"name: aa, version: '1.0', SystemRequirements: 'libz9: z9-devel (rpm)', files: {
  NAMESPACE: "useDynLib(aa)\nexport(f)", src/Makevars: 'PKG_LIBS = -lz9', src/a.c: "#include <z9.h>\nint f() { return z(); }"}"##;
const LIBRARY: &str = "apt: {packages: [{name: libz9}]}";
const WITH_HEADER: &str = "r: {build_packages: [libz9-dev], packages: [{name: aa}]}";

fn published() -> Root {
    let root = Root::isolated();
    root.publish(&format!("apt:{LIBRARY_AND_HEADER}\nr: [{{{PACKAGE}}}]"));
    root
}

#[test]
fn each_error_says_what_to_add_until_the_package_loads() {
    for flags in ["", "--locked"] {
        let install = |phases: &[&str]| {
            let root = published();
            root.phases(phases).lock("");
            (root.install(&format!("s0 {flags}")), root)
        };
        install(&[DECLARE_R, "r: {packages: [{name: aa}]}"]).0.fails().says_in_order(&[
            "The header `z9.h` is in the apt package `libz9-dev`",
            "`aa` states these SystemRequirements: libz9: z9-devel (rpm)",
            "Give the r section this line: `build_packages: [libz9-dev]`",
        ]);
        install(&[DECLARE_R, WITH_HEADER]).0.fails().says_in_order(&[
            "`aa` needs `libz9.so.1`, which is not installed. It is in the apt package `libz9`",
            "SystemRequirements",
            "Add `- {name: libz9}`",
        ]);
        let (run, root) = install(&[LIBRARY, DECLARE_R, WITH_HEADER]);
        run.succeeds().and(root.sh("Rscript -e 'library(aa)'; ! dpkg -s libz9-dev"));
    }
}

#[test]
fn a_second_install_from_the_cache_borrows_and_compiles_nothing() {
    let root = published();
    root.phases(&[LIBRARY, DECLARE_R, WITH_HEADER]).lock("");
    root.install("s0 --locked --cache-dir cache").succeeds().says("libz9-dev").says("a.c");
    root.sh("rm -r /build_info /usr/local/lib/R/site-library/aa");
    root.install("s0 --locked --cache-dir cache")
        .succeeds()
        .says("cached build")
        .omits("libz9-dev")
        .omits("a.c");
    root.sh("Rscript -e 'library(aa)'");
}

#[test]
fn a_binary_that_lacks_a_library_names_its_package() {
    let root = Root::isolated();
    root.publish(&format!("apt:{LIBRARY_AND_HEADER}")).sh("apt-get update -qq; apt-get install -y libz9-dev");
    root.publish(&format!("r: [{{binary: true, {PACKAGE}}}, {{name: bb, version: '1.0', Imports: aa, files: {{NAMESPACE: import(aa)}}}}]"));
    root.sh("apt-get purge -y libz9 libz9-dev");
    for name in ["aa", "bb"] {
        root.phases(&[
            DECLARE_R,
            &format!("r: {{repos: 'http://repo.test/by-agent/r', packages: [{{name: {name}}}]}}"),
        ])
        .lock("");
        root.install("s0 --locked").fails().says("in the apt package `libz9`").says("Add `- {name: libz9}`");
    }
}

#[test]
fn a_library_that_a_package_loads_by_itself_is_not_missed() {
    let root = Root::isolated();
    root.publish(
        r##"r:
- name: aa
  version: '1.0'
  files:
    configure: "#!/bin/sh\nmkdir -p inst/lib; echo 'int z(){return 9;}' | gcc -shared -Wl,-soname,libown.so -o inst/lib/libown.so -x c -"
    src/Makevars: PKG_LIBS = -L../inst/lib -lown
    src/a.c: int z(); int f() { return z(); }
    R/load.R: '.onLoad <- function(lib, name) { dyn.load(system.file("lib/libown.so", package = name)); library.dynam(name, name, lib) }'"##,
    );
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa}]}"]).lock("");
    root.install("s0 --locked").succeeds();
}
