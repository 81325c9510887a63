//! Plain installs with the real R.

use underlay_tests::{DECLARE_R, MICROMAMBA, Root};

pub const VERSIONS: &str = r#"Rscript -e 'for (p in c("aa", "bb")) cat(format(packageVersion(p)), "")'"#;

#[test]
fn a_package_installs_with_its_dependency_and_in_an_archived_version() {
    let root = Root::isolated();
    root.publish(
        "r:
        - {name: aa, version: '2.0'}
        - {name: aa, version: 1.2-3, Imports: bb, archived: true}
        - {name: bb, version: '0.5'}",
    );
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa, version: 1.2.3}]}"]).install("s0").succeeds();
    root.sh(VERSIONS).prints("1.2.3 0.5");
    root.sh("underlay list-all-installed-packages").says("- name: aa\n  version: '1.2-3'");
}

#[test]
fn a_named_repository_serves_a_library_under_a_prefix() {
    let root = Root::isolated();
    root.publish("r: [{name: aa, version: '1.0'}]").sh("mv /srv/r /srv/own");
    root.phases(&[DECLARE_R, "r: {repos: 'http://repo.test/own', packages: [{name: aa}]}"]);
    root.install("s0 --prefix p").succeeds();
    assert!(root.has("p/lib/R/library/aa/DESCRIPTION") && !root.has("/usr/local/lib/R/site-library/aa"));
}

#[test]
fn a_failed_build_fails_the_step() {
    let root = Root::isolated();
    root.publish("r: [{name: aa, version: '1.0', files: {src/a.c: not C}}]");
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa}]}"]).install("s0").fails().says("cannot install aa");
    assert!(!root.has("/build_info/packages/history/s0"));
}

#[test]
fn condas_r_package_is_not_replaced_for_a_package_that_needs_a_newer_one() {
    let root = Root::isolated();
    root.publish(
        r##"r: [{name: bb, version: '2.0'}]
conda:
- {name: r-base, version: 4.2.2, files: {bin/Rscript: "#!/bin/sh\nexec /usr/bin/Rscript \"$@\""}}
- {name: r-bb, version: '2.0', depends: [r-base]}"##,
    );
    root.sh("R CMD INSTALL /srv/r/src/contrib/bb_2.0.tar.gz");
    root.publish("r: [{name: aa, version: '1.0', Imports: bb (>= 3.0), files: {NAMESPACE: import(bb)}}, {name: bb, version: '3.0'}]");
    for (package, error) in
        [("{name: aa}", "cannot install aa"), ("{name: bb, version: '3.0'}", "must not overwrite")]
    {
        let conda = "conda: {channels: [main], packages: [{name: r-bb}]}";
        let r = format!("r: {{packages: [{package}]}}");
        root.phases(&[MICROMAMBA, conda, "tools: {r_binary_path: /opt/conda/bin/Rscript}", &r]);
        root.install("s0").fails().says(error);
        root.sh(r#"Rscript -e 'cat(format(packageVersion("bb")))'"#).prints("2.0");
    }
}
