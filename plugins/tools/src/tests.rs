//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::conventions::PYTHON_BINARY;
use underlay_plugin_api::protocol::decode;
use underlay_plugin_api::testing::{RecordingHost, check_conformance};
use underlay_plugin_api::{Value, json};

use super::*;

fn pip() -> Value {
    json!({"pip": {"version": "25.2", "needs_break_system_packages": true}})
}

fn micromamba() -> Value {
    json!({"micromamba": {"version": "2.5.0-1", "root_prefix": "/srv/no conda", "env_name": "base"}})
}

fn bazel() -> Value {
    json!({"bazel": {"version": "8.3.1"}})
}

fn host(architecture: &str) -> RecordingHost {
    let mut host = RecordingHost::default().declaring(PYTHON_BINARY, "python3");
    host.target.architecture = architecture.into();
    host
}

fn install(architecture: &str, section: Value) -> Result<Vec<String>> {
    let host = host(architecture);
    Tools.install(&host.host(), &decode(section)?)?;
    Ok(host.changes())
}

#[test]
fn conforms() {
    check_conformance(&plugin(), &host("x86_64"), &[pip(), micromamba(), bazel()]).unwrap();
}

#[test]
fn tools_phase_dispatches_tool_installers() {
    assert_eq!(install("x86_64", json!({"python_binary_path": "/usr/bin/python3"})).unwrap(), [""; 0]);
    for (section, tool) in [(pip(), "get-pip.py"), (micromamba(), "micromamba"), (bazel(), "bazel")] {
        let mut downloads = install("x86_64", section).unwrap();
        downloads.retain(|change| change.starts_with("download"));
        assert!(matches!(&downloads[..], [only] if only.contains(tool)), "{downloads:?}");
    }
}

#[test]
fn pip_break_system_packages_flag_propagation() {
    assert_eq!(
        install("x86_64", pip()).unwrap()[1],
        "python3 /tmp/get-pip.py pip == 25.2 --break-system-packages"
    );
}

#[test]
fn micromamba_installation_by_architecture() {
    for (architecture, name) in [("x86_64", "64"), ("aarch64", "aarch64")] {
        let changes = install(architecture, micromamba()).unwrap();
        assert!(changes[0].ends_with(&format!("/releases/download/2.5.0-1/micromamba-linux-{name}.tar.bz2")));
        assert_eq!(changes[1..3], ["extract /bin/micromamba", "/bin/micromamba create -n base"]);
    }
}

#[test]
fn bazel_installation_by_architecture() {
    for (architecture, name) in [("x86_64", "x86_64"), ("aarch64", "arm64")] {
        let download = format!(
            "download https://github.com/bazelbuild/bazel/releases/download/8.3.1/bazel-8.3.1-linux-{name}"
        );
        assert_eq!(install(architecture, bazel()).unwrap(), [&download, "copy /usr/bin/bazel"]);
    }
    assert!(install("riscv64", bazel()).unwrap_err().message.ends_with("this is riscv64"));
}
