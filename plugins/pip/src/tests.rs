//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::conventions::{PIP_TOOL, PYTHON_BINARY};
use underlay_plugin_api::protocol::decode;
use underlay_plugin_api::testing::{RecordingHost, check_conformance};
use underlay_plugin_api::{Value, json};

use super::*;

fn host() -> RecordingHost {
    RecordingHost::default().declaring(PYTHON_BINARY, "/usr/bin/python3")
}

fn section(mut packages: Value) -> Value {
    for package in packages.as_array_mut().unwrap() {
        package.as_object_mut().unwrap().entry("extras").or_insert(json!([]));
    }
    json!({"packages": packages, "install_build_tools_ephemerally": false})
}

fn requirements(host: &RecordingHost, section: Value) -> String {
    Pip.install(&host.host(), &decode(section).unwrap()).unwrap();
    host.file("/tmp/requirements.txt").unwrap()
}

#[test]
fn conforms() {
    check_conformance(&plugin(), &host(), &[section(json!([{"name": "six", "version": "==1.16.0"}]))])
        .unwrap();
}

#[test]
fn pip_package_installation_resolves_cumulative_package_set() {
    let host = host().after_section("pip", section(json!([{"name": "a", "version": "==1"}])));
    assert_eq!(requirements(&host, section(json!([{"name": "b", "version": ">=2"}]))), "a ==1\nb >=2\n");
    assert_eq!(host.changes(), ["/usr/bin/python3 -m pip install -r /tmp/requirements.txt"]);
}

#[test]
fn pip_package_spec_rendering() {
    for (package, line) in [
        (json!({"name": "a", "version": "==1"}), "a ==1"),
        (
            json!({"name": "a", "version": "==1", "url": "git+https://a.test/a@v1"}),
            "a @ git+https://a.test/a@v1",
        ),
        (json!({"name": "a"}), "a"),
        (json!({"name": "a", "version": "3.10"}), "a ==3.10"),
        (json!({"name": "a[x]", "version": "<2", "extras": ["x", "y"]}), "a[x,y] <2"),
        (json!({"name": "a", "version": "1; os_name == 'nt'"}), "a ==1 ; os_name == 'nt'"),
    ] {
        assert_eq!(requirements(&host(), section(json!([package]))), format!("{line}\n"));
    }
}

#[test]
fn pip_build_tools_may_be_installed_ephemerally() {
    let mut section = section(json!([{"name": "a"}]));
    section["install_build_tools_ephemerally"] = true.into();
    for host in [host(), host().failing("pip install")] {
        let _ = Pip.install(&host.host(), &decode(section.clone()).unwrap());
        let pip = "/usr/bin/python3 -m pip install -r /tmp/requirements.txt";
        assert_eq!(host.changes(), ["borrow build-tools", pip, "return build-tools"]);
    }
}

#[test]
fn pip_break_system_packages_flag_propagation() {
    let host = host().declaring(PIP_TOOL, json!({"version": "25", "needs_break_system_packages": true}));
    requirements(&host, section(json!([{"name": "a"}])));
    assert_eq!(host.commands()[0].args.last().unwrap(), "--break-system-packages");
}
