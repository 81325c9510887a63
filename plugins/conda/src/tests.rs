//! The plugin against a recording host: what it accepts, and the commands that it runs.

use underlay_plugin_api::conventions::{CONDA_BINARY, MAMBA_BINARY, MICROMAMBA_TOOL};
use underlay_plugin_api::protocol::decode;
use underlay_plugin_api::testing::{RecordingHost, check_conformance};
use underlay_plugin_api::{Value, json};

use super::*;

fn host() -> RecordingHost {
    RecordingHost::default().declaring(MICROMAMBA_TOOL, json!({"root_prefix": "/opt/conda"}))
}

fn section(channels: &[&str], packages: Value) -> Value {
    json!({"channels": channels, "packages": packages, "binary": "Micromamba"})
}

fn install(host: &RecordingHost, section: Value) -> Vec<String> {
    Conda.install(&host.host(), &decode(section).unwrap()).unwrap();
    host.changes()
}

#[test]
fn conforms() {
    check_conformance(
        &plugin(),
        &host(),
        &[section(&["c"], json!([{"name": "a", "version": "=25.0.0=*_cuda"}]))],
    )
    .unwrap();
}

#[test]
fn conda_package_installation_resolves_cumulative_packages_and_channels() {
    let host = host().after_section("conda", section(&["z", "a"], json!([{"name": "p", "version": "=1"}])));
    let changes = install(&host, section(&["a", "m"], json!([{"name": "q", "version": ">=2"}])));
    assert_eq!(changes[0], "/bin/micromamba install --yes --file /tmp/specs.txt -c z -c a -c m");
    assert_eq!(host.file("/tmp/specs.txt").unwrap(), "p=1\nq>=2\n");
}

#[test]
fn conda_post_install_cleanup_and_linker_refresh() {
    let changes = install(&host(), section(&[], json!([{"name": "a"}])));
    assert_eq!(changes[1..], ["/bin/micromamba clean --all --yes --index-cache --tarballs", "ldconfig"]);
}

#[test]
fn conda_binary_selection_is_driven_by_phase_configuration() {
    for (binary, program) in [("Micromamba", "/bin/micromamba"), ("Mamba", "/x/mamba"), ("Conda", "/x/conda")]
    {
        let host = host()
            .declaring(MAMBA_BINARY, "/x/mamba")
            .declaring(CONDA_BINARY, "/x/conda")
            .with_variable("A", "b");
        install(&host, json!({"packages": [{"name": "a"}], "binary": binary}));
        let command = &host.commands()[0];
        assert_eq!(command.program, program);
        assert_eq!(
            command.env[..2],
            [("A".into(), "b".into()), ("MAMBA_ROOT_PREFIX".into(), "/opt/conda".into())]
        );
    }
}

#[test]
fn micromamba_binary_lookup_is_constant_path() {
    let host = host().declaring("micromamba_binary_path", "/elsewhere");
    assert_eq!(
        install::command(&host.host(), section::Binary::Micromamba).unwrap().program,
        "/bin/micromamba"
    );
}

#[test]
fn a_spec_has_its_channel_name_version_and_build() {
    for (package, line) in [
        (json!({"name": "zlib"}), "zlib\n"),
        (json!({"name": "a", "version": "3.10"}), "a=3.10\n"),
        (json!({"name": "a", "build": "*_cuda"}), "a=*=*_cuda\n"),
        (json!({"name": "a", "version": "==1", "build": "b", "channel": "c"}), "c::a==1=b\n"),
    ] {
        let host = host();
        install(&host, section(&[], json!([package])));
        assert_eq!(host.file("/tmp/specs.txt").unwrap(), line);
    }
}

#[test]
fn no_spec_causes_a_panic_or_a_hang() {
    use underlay_plugin_api::resolve::{Candidate, SourceAdapter, Standing};
    underlay_plugin_api::testing::fuzz(&["=1.0=*_cuda", ">=1,<2|3.* h1_0"], |text| {
        resolve::Adapter.repin(json!({"version": text}), &Candidate::new("2.0", Standing::Available));
    });
}
