//! Sections that install into an environment of their own.

use underlay_tests::{DECLARE_PYTHON, MICROMAMBA, Root};

#[test]
fn a_cell_holds_a_version_that_conflicts_with_the_main_one_on_both_paths() {
    for flags in ["", "--locked"] {
        let root = Root::isolated();
        root.publish("{pip: [{name: a, script: which-a}, {name: a, version: 2, script: which-a}], conda: [{name: c}, {name: c, version: 2}]}");
        root.phases(&[
            DECLARE_PYTHON,
            "pip: {cell: old, packages: [{name: a, version: 1}]}",
            "pip: {packages: [{name: a, version: 2}]}",
            MICROMAMBA,
            "conda: {cell: legacy, channels: [main], packages: [{name: c, version: 1}]}",
            "conda: {channels: [main], packages: [{name: c, version: 2}]}",
        ]);
        root.lock("");
        root.install(&format!("s0 {flags}")).succeeds();
        root.sh(
            "which-a; underlay cell run old -- which-a; underlay cell run old python -c 'import a; a.main()'",
        )
        .prints("2\n1\n1");
        root.sh("paste /opt/{conda,underlay/cells/legacy}/share/c/version").prints("2 0\t1 0");
        root.attempt("underlay cell run old sh -c 'exit 7'").exits(7);
        root.sh("underlay cell list").says_in_order(&["old", "pip", "legacy", "conda"]);
        root.sh("underlay cell remove old >/dev/null; underlay cell list").omits("old");
        root.attempt("underlay cell remove ../..").fails().says("There is no cell");
        assert!(!root.has("/opt/underlay/cells/old"));
    }
}
