//! exaslpm 1.3.1 and underlay on the same files, with programs that only record their calls.

use serde_json::{Value, json};
use underlay_tests::{Root, parse_yaml};

const EXASLPM: &str = "/opt/peers/bin/exaslpm";
const UNDERLAY: &str = "underlay";
const STEPS: [&str; 3] = ["system", "languages", "libraries"];

fn recording_root() -> Root {
    let root = Root::isolated();
    root.serve().write("/srv/get-pip.py", "bootstrap").write("/srv/acme.asc", "key");
    root.sh(r#"
        mkdir /fake bin
        for name in python Rscript mamba; do ln -s /fixtures/record.py /fake/$name; done
        for name in apt-get apt-cache gpg locale-gen update-locale ldconfig; do ln -s /fixtures/record.py /usr/local/sbin/$name; done
        dpkg --purge --force-depends build-essential pkg-config pkgconf 2>&1
        cp /fixtures/record.py bin/micromamba
        cp /fixtures/every_section.yml packages.yml
        micromamba=/srv/mamba-org/micromamba-releases/releases/download/2.0.0-0 bazel=/srv/bazelbuild/bazel/releases/download/8.1.0
        mkdir -p $micromamba $bazel
        for processor in 64 aarch64; do tar cjf $micromamba/micromamba-linux-$processor.tar.bz2 bin/micromamba; done
        for processor in x86_64 arm64; do echo bazel >$bazel/bazel-8.1.0-linux-$processor; done
    "#);
    root
}

fn install_with(programs: [&str; 3]) -> Root {
    let root = recording_root();
    for (program, step) in programs.iter().zip(STEPS) {
        root.sh(&format!("UNDERLAY_HISTORY_NAMING=numbered {program} install --package-file packages.yml --build-step {step}"));
    }
    root
}

fn commands(root: &Root) -> Vec<Value> {
    let calls = root.read("commands");
    let calls = calls.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    // We ask apt what the build tools brought, so as to remove only that.
    let changes = calls.filter(|call| call[1] != "--simulate");
    // Each tool has R scripts of its own. The tests of real R cover what ours do.
    changes
        .map(
            |call| {
                if call[0] == "Rscript" && call[1].is_object() { json!(["Rscript", "script"]) } else { call }
            },
        )
        .collect()
}

fn history(root: &Root) -> Vec<(String, String)> {
    let names = root.sh("ls /build_info/packages/history").stdout;
    // As text, so that the order of keys counts too.
    let parsed = |name| parse_yaml(&root.read(&format!("/build_info/packages/history/{name}"))).to_string();
    names.lines().map(|name| (name.into(), parsed(name))).collect()
}

#[test]
fn commands_files_variables_and_history_agree() {
    let (theirs, ours) = (install_with([EXASLPM; 3]), install_with([UNDERLAY; 3]));
    let mut our_commands = commands(&ours);
    assert!(our_commands.len() > 30);
    for (index, expected) in commands(&theirs).iter().enumerate() {
        assert_eq!(&our_commands.remove(0), expected, "command {index}");
    }
    assert_eq!(our_commands, Vec::<Value>::new());
    assert_eq!(history(&ours), history(&theirs));
    assert_eq!(ours.take_requests(), theirs.take_requests());
    ours.sh("underlay export-variables").prints(&theirs.sh(&format!("{EXASLPM} export-variables")).stdout);
    for file in ["/etc/apt/sources.list.d/acme.list", "/etc/ld.so.conf.d/conda.conf", "/usr/bin/bazel"] {
        assert_eq!(ours.read(file).trim(), theirs.read(file).trim(), "{file}");
    }
    let listed = |program| {
        ours.sh(&format!("{program} list-all-installed-packages --out-file listed"));
        parse_yaml(&ours.read("listed"))
    };
    assert_eq!(listed(UNDERLAY), listed(EXASLPM));
}

#[test]
fn the_two_tools_take_turns_on_one_history() {
    let roots = [install_with([EXASLPM, UNDERLAY, EXASLPM]), install_with([UNDERLAY, EXASLPM, UNDERLAY])];
    assert_eq!(history(&roots[0]), history(&roots[1]));
    assert_eq!(commands(&roots[0]), commands(&roots[1]));
    roots[0]
        .sh("underlay export-variables")
        .prints(&roots[1].sh(&format!("{EXASLPM} export-variables")).stdout);
}

#[test]
fn verdicts_agree() {
    let root = recording_root();
    let step = |phases: &str| format!("build_steps: [{{name: s, phases: [{phases}]}}]");
    let phase = |keys: &str| step(&format!("{{name: p, {keys}}}"));
    for (is_valid, text) in [
        (true, phase("variables: {A: b}")),
        (true, phase("apt: {packages: [], doc_option: 2}, comment: text")),
        (true, phase("tools: {}")),
        (true, phase("variables: {A: b}, unknown: key")),
        (false, "build_steps: []".into()),
        (false, "comment: alone".into()),
        (false, step("")),
        (false, step("{name: p, variables: {A: b}}, {name: p, variables: {B: b}}")),
        (false, phase("comment: idle")),
        (false, phase("apt: {}")),
        (false, phase("apt: {packages: []}, pip: {packages: []}")),
        (false, phase("apt: {packages: [{name: a}]}")),
        (false, phase("apt: {packages: [], doc_option: 3}")),
        (false, phase("apt: {packages: [{name: a, version: '1'}, {name: a, version: '2'}]}")),
        (false, phase("apt: {packages: [], repos: {r: {key_url: 'ftp://k', entry: e, out_file: r.list}}}")),
        (false, phase("conda: {packages: [], channels: [c, c]}")),
        (false, phase("conda: {packages: [], binary: Pixi}")),
        (false, phase("tools: {bazel: {}}")),
        (false, phase("pip: {packages: [{name: a, version: ==1}]}")),
    ] {
        root.write("packages.yml", &text);
        for program in [EXASLPM, UNDERLAY] {
            let run = root.attempt(&format!(
                "rm -rf /build_info; {program} install --package-file packages.yml --build-step s"
            ));
            assert_eq!(run.status == Some(0), is_valid, "{text}: {run}");
        }
    }
}
