//! The reports on what is installed.

use underlay_tests::{DECLARE_PYTHON, Root, parse_yaml};

#[test]
fn exported_values_stay_text_and_their_variables_expand() {
    let root = Root::isolated();
    root.phases(&[
        r#"variables: {A: 'say "hi" `touch x` $(touch x) \', B: '$HOME/${A:+set}', C: '{{ platform }}'}"#,
    ]);
    root.install("s0").succeeds();
    let platform = std::env::consts::ARCH.replace("aarch64", "arm64");
    root.sh(r#"underlay export-variables --out-file v; . ./v; printf '%s\n' "$A" "$B" "$C"; test ! -e x"#)
        .prints(&format!("say \"hi\" `touch x` $(touch x) \\\n/root/set\n{platform}"));
}

#[test]
fn only_the_ecosystems_in_history_are_listed() {
    let root = Root::isolated();
    root.sh("underlay list-all-installed-packages")
        .prints("version: '1.0.0'\napt: []\nconda: []\npip: []\nr: []");
    root.publish("{apt: [{name: a, version: '1:2.39'}], pip: [{name: b, version: '3.10'}]}");
    root.phases(&["apt: {packages: [{name: a}]}", DECLARE_PYTHON, "pip: {packages: [{name: b}]}"])
        .install("s0")
        .succeeds();
    root.sh("underlay list-all-installed-packages --out-file out").prints("");
    let report = parse_yaml(&root.read("out"));
    let version = |key: &str, name: &str| {
        report[key].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap()["version"].clone()
    };
    assert_eq!([version("apt", "a"), version("pip", "b")], ["1:2.39", "3.10"]);
    assert_eq!(report["r"], serde_json::json!([]));
}
