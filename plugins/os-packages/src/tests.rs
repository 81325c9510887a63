//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance, fuzz};

use super::*;

fn offer(os_release: &str, host: RecordingHost) -> Offer {
    OsPackages.offer(&host.with_file("/etc/os-release", os_release).host(), Path::new("/src")).unwrap()
}

fn with_specs() -> RecordingHost {
    RecordingHost::default()
        .with_file("/src/app.spec", "# %description\na = Analysis(['app.py'])")
        .with_file("/src/packaging/fedora/app.spec", "Name: app\n%description")
        .with_file("/src/packaging/suse/app.spec", "Name: app\n%description")
}

#[test]
fn conforms() {
    check_conformance(&plugin(), &RecordingHost::default(), &[]).unwrap();
}

#[test]
fn the_recipe_is_chosen_by_id_and_then_id_like() {
    assert!(
        offer("ID=\"rocky\"\nID_LIKE=\"rhel fedora\"", with_specs())
            .reason
            .starts_with("packaging/fedora/app.spec")
    );
    assert!(offer("ID=sles\nID_LIKE=suse", with_specs()).reason.starts_with("packaging/suse/app.spec"));
    assert!(offer("ID=mint\nID_LIKE=ubuntu", with_specs()).reason.starts_with("no debian/"));
    assert!(offer("#ID=fedora\nID=alpine", with_specs()).capabilities.is_empty());
}

#[test]
fn a_missing_tool_is_named() {
    assert_eq!(
        offer("ID=fedora", with_specs().without_program("rpmbuild")),
        Offer::unsupported("`rpmbuild` is not on PATH")
    );
}

#[test]
fn no_recipe_causes_a_panic_or_a_hang() {
    fuzz(
        &["ID=\"rocky\"\nID_LIKE='rhel debian arch'\nName: app\n%description\npkgname=a\nSource: a\n"],
        |text| {
            let host = ["a.spec", "PKGBUILD", "debian/control"]
                .iter()
                .fold(RecordingHost::default(), |host, name| host.with_file(format!("/src/{name}"), text));
            offer(text, host);
        },
    );
}
