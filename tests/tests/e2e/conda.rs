//! Plain installs of conda packages.

use underlay_tests::{MICROMAMBA, Root};

#[test]
fn packages_install_from_a_channel_with_earlier_variables_and_our_own_environment() {
    let root = Root::isolated();
    root.publish(
        "conda:
        - {name: a, version: '1.0', build: h_cuda, depends: [__cuda >=13, b]}
        - {name: a, version: '1.0', build: h_cpu, build_number: 1}
        - {name: b, version: '3.10'}
        - {name: b, version: '3.11'}
        - {name: c, channel: other}",
    );
    root.steps(&[
        &[
            MICROMAMBA,
            "variables: {CONDA_OVERRIDE_CUDA: '13'}",
            "conda: {channels: [main], packages: [{name: a, version: =1.0=*_cuda}, {name: b, version: 3.10}]}",
        ],
        &["conda: {packages: [{name: c, channel: other}]}"],
    ]);
    root.install("s0").succeeds();
    root.install("s1").succeeds();
    root.sh("cd /opt/conda/share; paste a/version b/version c/version").prints("1.0 h_cuda\t3.10 0\t1 0");
    root.sh("underlay list-all-installed-packages")
        .says_in_order(&["conda:", "name: a", "name: c", "pip: []"]);
}

#[test]
fn conda_inherits_our_environment() {
    let root = Root::isolated();
    root.publish("conda: []").script("mamba", "echo \"$1 sees $HOME and $MAMBA_ROOT_PREFIX\"");
    let conda = "conda: {binary: Mamba, packages: [{name: a}]}";
    root.phases(&[MICROMAMBA, "tools: {mamba_binary_path: /work/mamba}", conda]);
    root.install("s0").succeeds().says("install sees /root and /opt/conda");
}

#[test]
fn both_shapes_of_micromambas_listing_are_read() {
    let root = Root::isolated();
    root.publish("conda: [{name: a}]")
        .phases(&[MICROMAMBA, "conda: {channels: [main], packages: [{name: a}]}"]);
    root.install("s0").succeeds();
    let packages = r#"[{"name": "listed", "version": "1", "channel": "main"}]"#;
    for listing in [packages.to_owned(), format!(r#"{{"log_history": [], "packages": {packages}}}"#)] {
        root.sh("rm /bin/micromamba").and(root.script("/bin/micromamba", &format!("echo '{listing}'")));
        root.sh("underlay list-all-installed-packages").says("name: listed");
    }
}
