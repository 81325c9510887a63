//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::testing::{RecordingHost, check_conformance};
use underlay_plugin_api::{Provider, Value, json};

use super::*;

fn section(packages: Value) -> Value {
    json!({"packages": packages, "doc_option": 2})
}

fn install(host: &RecordingHost, section: Value) -> Result<Vec<String>> {
    Apt.install(&host.host(), &underlay_plugin_api::protocol::decode(section)?)?;
    Ok(host.changes())
}

fn with_repo(mut section: Value) -> Value {
    section["repos"] = json!({"acme": {"key_url": "https://acme.test/key", "entry": "deb https://acme.test x y", "out_file": "acme.list"}});
    section
}

#[test]
fn conforms() {
    let sample = with_repo(section(json!([{"name": "g++", "version": "4:12.2.0-3"}])));
    check_conformance(&plugin(), &RecordingHost::default(), &[sample]).unwrap();
}

#[test]
fn apt_installer_command_sequence() {
    let changes =
        install(&RecordingHost::default(), section(json!([{"name": "a", "version": "1"}, {"name": "b"}])));
    let expected = [
        "apt-get -y update",
        "apt-get install -V -y --no-install-recommends a=1 b",
        "apt-get -y clean",
        "apt-get -y autoremove",
        "ensure_line /etc/locale.gen",
        "locale-gen en_US.UTF-8",
        "update-locale LC_ALL=en_US.UTF-8",
        "ldconfig",
    ];
    assert_eq!(changes.unwrap(), expected);
}

#[test]
fn apt_installer_warns_for_empty_package_list() {
    let host = RecordingHost::default();
    assert_eq!(install(&host, section(json!([]))).unwrap(), [""; 0]);
    assert_eq!(host.logs(), ["Got an empty list of AptPackages"]);
}

#[test]
fn apt_repository_installation_details() {
    let host = RecordingHost::default();
    let expected = [
        "download https://acme.test/key",
        "gpg --dearmor --yes -o /usr/share/keyrings/acme.gpg /tmp/key",
        "write /etc/apt/sources.list.d/acme.list",
        "apt-get -y update",
        "apt-get -y clean",
        "apt-get -y autoremove",
    ];
    assert_eq!(install(&host, with_repo(section(json!([])))).unwrap(), expected);
    assert_eq!(host.file("/etc/apt/sources.list.d/acme.list").unwrap(), "deb https://acme.test x y\n");
}

#[test]
fn apt_repositories_are_installed_before_apt_packages() {
    let changes = install(&RecordingHost::default(), with_repo(section(json!([{"name": "a"}])))).unwrap();
    let position = |start: &str| changes.iter().position(|change| change.starts_with(start)).unwrap();
    assert!(position("write /etc/apt/sources.list.d") < position("apt-get install"));
}

#[test]
fn a_wildcard_takes_the_first_binary_version_that_matches_as_a_whole() {
    let madison = "Reading package lists...\n a | 11.2-1 | u Packages\n a | 1.9-1 | u Sources\n a | 1.5-1 | u Packages\n a | 1.4-1 | u Packages";
    let host = RecordingHost::default().answering("madison", madison);
    let changes = install(&host, section(json!([{"name": "a:amd64", "version": "1.*"}]))).unwrap();
    assert!(changes[1].ends_with(" a:amd64=1.5-1"), "{changes:?}");

    let error = install(&host, section(json!([{"name": "a", "version": "2*"}]))).unwrap_err();
    assert_eq!(error.to_string(), "No version of `a` matches `2*`: apt has 11.2-1, 1.5-1, 1.4-1");
}

#[test]
fn build_tools_that_the_image_had_are_neither_installed_nor_removed() {
    let status = "Package: build-essential\nStatus: install ok installed\n\n\
                  Package: pkgconf\nStatus: install ok installed\nProvides: pkg-config (= 1)\n";
    let host = RecordingHost::default().with_file(database::STATUS, status);
    let receipt = build_tools::BuildTools.prepare(&host.host(), ()).unwrap();
    build_tools::BuildTools.provide(&host.host(), &receipt).unwrap();
    build_tools::BuildTools.withdraw(&host.host(), &receipt).unwrap();
    assert_eq!(host.changes(), [""; 0]);
}

#[test]
fn the_journal_of_an_interrupted_dpkg_counts_over_its_status_file() {
    let entry = |name: &str, state: &str| {
        format!("Package: {name}\nStatus: install ok {state}\nArchitecture: all\n\n")
    };
    let host = RecordingHost::default()
        .with_file(database::STATUS, &(entry("a", "installed") + &entry("b", "installed")))
        .with_file("/var/lib/dpkg/updates/0000", &entry("c", "unpacked"))
        .with_file("/var/lib/dpkg/updates/0001", &entry("b", "half-installed"))
        .with_file("/var/lib/dpkg/updates/0002", &entry("c", "installed"))
        .with_file("/var/lib/dpkg/updates/tmp.i", &entry("a", "half-installed"));
    let status = status::Status::read(&host.host()).unwrap();
    assert_eq!(Vec::from_iter(status.installed().map(|known| &known.name)), ["a", "c"]);
    assert_eq!(Vec::from_iter(status.half_installed()), ["b:all"]);
    assert!(status.was_interrupted());
}
