//! Source directories as locked artifacts.

use underlay_tests::{DECLARE_PYTHON, Root};

/// The project `a` is in `/work`, and `deps.yml` inside it installs it.
fn project() -> Root {
    let root = Root::isolated();
    root.publish("pip: [{name: a, sdist: true}, {name: b}]");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a, url: 'file:///work'}]}"]);
    root.sh("mv packages.yml deps.yml; tar xf /srv/pip/files/a-1.tar.gz --strip-components 1");
    root
}

const COLD_FETCH: &str = "rm -rf ~/.cache; underlay fetch --package-file deps.yml";

#[test]
fn what_underlay_writes_into_a_project_does_not_change_its_hash() {
    let root = project();
    root.sh("underlay lock --package-file deps.yml");
    root.sh(COLD_FETCH);
    root.sh("underlay lock --package-file deps.yml --lock-file other.txt; cmp deps.lock other.txt");
    root.sh(COLD_FETCH);
    root.sh("underlay add pip b --build-step s0 --package-file deps.yml");
    root.sh(COLD_FETCH);
    root.sh("export UNDERLAY_CACHE_DIR=cache UNDERLAY_PREFIX=own TMPDIR=/work
             underlay lock --package-file deps.yml; rm -r cache
             underlay install --locked --package-file deps.yml --build-step s0; rm -r cache
             underlay fetch --package-file deps.yml; own/venv/bin/python -c 'import a, b'");
}

#[test]
fn any_change_of_the_users_does_change_it() {
    for change in
        ["echo x >>PKG-INFO", "echo x >Cargo.lock", r"touch $'caf\xe9'", r"mkdir $'\xff'; touch $'\xff'/a"]
    {
        let root = project();
        root.sh(&format!("underlay lock --package-file deps.yml; {change}"));
        root.attempt(COLD_FETCH).fails().says("is not the expected file");
    }
}

#[test]
fn a_name_that_is_not_utf_8_is_packed_and_an_unreadable_part_is_an_error() {
    let root = project();
    root.sh(r"touch $'caf\xe9'; underlay lock --package-file deps.yml; tar tf ~/.cache/underlay/files-v1/*/source.tar")
        .says(r"source/caf\351");
    for make in ["mkdir -m 700 private", "rmdir private; install -m 600 /dev/null private"] {
        root.attempt(&format!(
            "{make}; HOME=/tmp setpriv --reuid nobody --regid nogroup --clear-groups \
             underlay lock --package-file deps.yml --lock-file /tmp/it.lock"
        ))
        .fails()
        .says_in_order(&["Cannot pack `/work/private`", "Permission denied"]);
    }
}
