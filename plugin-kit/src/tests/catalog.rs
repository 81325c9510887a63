//! What the host's solver makes of a `Catalog`.

use super::assert_fails;
use super::toy::{self, Fault};
use crate::Sandbox;

fn sandbox(releases: &[&str], packages: &[&str]) -> Sandbox {
    toy::sandbox(toy::plugin(Fault::None), releases, &[packages])
}

#[test]
fn the_newest_versions_that_fit_together_are_chosen() {
    for (releases, packages, expected) in [
        (&["a 1.9", "a 1.10", "a 1.2"][..], &["a"][..], &["a 1.10"][..]),
        (&["a 1; b 1", "a 2; b 2", "b 1", "b 2"], &["a", "b <2"], &["a 1", "b 1"]),
        (&["a 1", "a 2; missing"], &["a"], &["a 1"]),
        (&["a 1; b", "b 1; a"], &["a"], &["a 1", "b 1"]),
        (&["a 1; !b >1", "b 1", "b 2"], &["a", "b"], &["a 1", "b 1"]),
        (&["a 1", "a 2; yanked"], &["a >=1"], &["a 1"]),
        (&["a 1", "a 2; yanked"], &["a 2"], &["a 2"]),
    ] {
        assert_eq!(sandbox(releases, packages).lock().unwrap(), expected, "{releases:?}");
    }
}

#[test]
fn a_bad_name_range_or_version_is_an_error_that_says_where() {
    for (releases, package, complaint) in [
        (&[][..], "../a", "`../a` is not a valid package name"),
        (&[], "a ^1", "`^1` is not a valid range"),
        (&["a 1; ../b"], "a", "what `a` 1 requires: Cannot list the releases of `../b`"),
        (&["a 1; b ^1"], "a", "what `a` 1 requires: `^1` is not a valid range"),
        (&["a 1-rc1"], "a", "releases of `a`: The version `1-rc1`"),
    ] {
        assert_fails(sandbox(releases, &[package]).lock(), complaint);
    }
}

#[test]
fn an_installed_package_that_the_file_does_not_list_is_not_broken() {
    let installed = ["old 1", "lib 1"].map(|release| release.split_once(' ').unwrap());
    for (more, expected) in [
        (&["new 1; lib"][..], Some(&["new 1"][..])),
        (&["new 1; lib 2", "old 2; lib 2"], Some(&["lib 2", "new 1", "old 2"])),
        (&["new 1; lib 2"], None),
        (&["new 1; !old"], None),
    ] {
        let sandbox = sandbox(&[&["old 1; lib 1", "lib 1", "lib 2"], more].concat(), &["new"]);
        for (name, version) in installed {
            sandbox.write_on_base(sandbox.prefix().join("toys").join(name), version).unwrap();
        }
        match expected {
            Some(packages) => assert_eq!(sandbox.lock_for_base().unwrap(), packages),
            None => assert_fails(sandbox.lock_for_base(), "old"),
        }
    }
}

#[test]
fn an_installed_version_that_has_left_the_index_still_counts() {
    let sandbox = sandbox(&["a 1; b", "b 2"], &["a"]);
    sandbox.write_on_base(sandbox.prefix().join("toys/b"), "1").unwrap();
    assert_eq!(sandbox.lock_for_base().unwrap(), ["a 1"]);
}

#[test]
fn the_short_form_takes_a_date_and_an_addition() {
    let sandbox = sandbox(&["a 1; @2020-01-01", "a 2; @2024-01-01", "b 3; @2020-01-01"], &[]);
    sandbox.write_package_file("exclude_newer: 2022-01-01\ntoys: [a]\n").unwrap();
    sandbox.add("b").unwrap();
    assert_eq!(sandbox.lock().unwrap(), ["a 1", "b 3"]);
    assert!(sandbox.package_file().unwrap().contains("name: b, version: "), "{:?}", sandbox.package_file());
}
