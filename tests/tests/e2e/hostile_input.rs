//! Files as people save them, and text that tries to be more than text.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

const CLEAN: &str = "build_steps:
- name: '2026'
  comment: café
  validation_cfg: {version_mandatory: false}
  phases:
  - {name: 'no', apt: {doc_option: 2, packages: [{name: a, version: '3.10'}, {name: b, version: '3.10'}]}}
  - {name: c, conda: {binary: Micromamba, packages: []}}
  - {name: d, pip: {install_build_tools_ephemerally: true, packages: [{name: e, version: '1.20'}]}}
";
const MESSY: &str = "%YAML 1.1
---
x-pin: &pin {version: 3.10}
build_steps:
- name: 2026
  comment: café
  validation_cfg: {version_mandatory: no}
  phases:
  - {name: no, apt: {doc_option: SYSTEM_DEFAULT, packages: [{name: ' a ', <<: *pin}, {<<: [*pin], name: b}]}}
  - name: c
    conda:
      binary: MICROMAMBA
      packages:
  - {name: d, pip: {install_build_tools_ephemerally: Yes, packages: [{name: e, version: ' 1.20 '}]}}
...
";

#[test]
fn every_way_to_save_a_file_means_what_the_clean_one_means() {
    let root = Root::isolated();
    let expected =
        root.write("packages.yml", CLEAN).underlay("check --strict --format json").succeeds().json();
    root.write("messy.yml", MESSY);
    for save in [
        "cat",
        "sed 's/$/\\r/; 1s/^/\\xef\\xbb\\xbf/'",
        "iconv -t UTF-16",
        "iconv -t UTF-16BE",
        "iconv -t WINDOWS-1252",
    ] {
        root.sh(&format!("{save} <messy.yml >packages.yml"));
        assert_eq!(root.underlay("check --strict --format json").succeeds().json(), expected, "{save}");
    }
    root.underlay("check").succeeds().says("packages.yml:6 is not UTF-8");
}

#[test]
fn history_and_recipes_that_windows_has_touched_still_work() {
    let root = Root::isolated();
    root.phases(&["variables: {A: b}"]).install("s0").succeeds();
    root.write("make/Makefile", "all:\ninstall: \\\n  all\n\ttrue\n")
        .write("python/pyproject.toml", "[project]\nname = 'a'\nversion = '1'\n");
    root.sh("find /build_info make python -type f -exec sed -i 's/$/\\r/; 1s/^/\\xef\\xbb\\xbf/' {} +");
    root.sh("underlay export-variables").prints(r#"export A="b""#);
    for (checkout, layer) in [("make", "makefile"), ("python", "python")] {
        root.sh(&format!("underlay install-repo {checkout} --dry-run | grep '^{layer} .* run '"));
    }
}

#[test]
fn a_mistake_in_the_yaml_is_named_with_its_line() {
    let root = Root::isolated();
    for (text, cause, place) in [
        ("build_steps:\n- name: a\n\tphases: []\n", "indented with a tab", "packages.yml:3"),
        ("build_steps:\n- name:\u{a0}a\n  phases: []\n", "a no-break space", "packages.yml:2"),
        ("build_steps:\n- name: a\n  name: b\n", "already set on line 2", "packages.yml:3"),
        ("build_steps: []\n---\nbuild_steps: []\n", "second YAML document", "packages.yml:3"),
        ("build_steps: []\nversion: 2.0.0\n", "newer than this underlay", "packages.yml:2"),
    ] {
        root.write("packages.yml", text).underlay("check").fails().says_in_order(&[cause, place]);
    }
    root.phases(&["pip: {packages: [{name: Foo_Bar}, {name: foo-bar}]}"])
        .underlay("check")
        .fails()
        .says("already listed");
    root.phases(&["r: {packages: [{name: Foo}, {name: foo}]}"]).underlay("check").succeeds();
}

#[test]
fn check_rejects_what_cannot_be_passed_as_text() {
    let root = Root::isolated();
    let repo = "key_url: 'http://repo.test/k', entry: x";
    for phase in [
        "apt: {packages: [{name: -oAPT::X=y}]}",
        "apt: {packages: [{name: libc6-}]}",
        "apt: {packages: [{name: a, version: '1 b'}]}",
        "apt: {packages: [{name: a, variant: {architecture: 'x y'}}]}",
        &format!("apt: {{packages: [], repos: {{../x: {{{repo}, out_file: x.list}}}}}}"),
        &format!("apt: {{packages: [], repos: {{x: {{{repo}, out_file: ../x.list}}}}}}"),
        "pip: {packages: [{name: --pre}]}",
        r#"pip: {packages: [{name: a, version: "==1\n--index-url=x"}]}"#,
        "pip: {packages: [{name: a, version: '==1 --hash=x'}]}",
        "pip: {packages: [{name: a, url: 'http://x/a --pre'}]}",
        "pip: {packages: [{name: a, variant: {extras: 'x] b[y'}}]}",
        "pip: {packages: [{name: a, variant: {cflags: '$(id)'}}]}",
        "pip: {packages: [{name: a, variant: {colour: red}}]}",
        "pip: {cell: ../x, packages: []}",
        "conda: {channels: [--force], packages: []}",
        "conda: {packages: [{name: '@EXPLICIT'}]}",
        "conda: {packages: [{name: a, variant: {channel: '-c x'}}]}",
        r#"r: {packages: [{name: 'a");system("id'}]}"#,
        "r: {packages: [{name: aa, variant: {configure_args: '; id'}}]}",
        "tools: {bazel: {version: ../../x}}",
        "repo: {url: --upload-pack=x, rev: y}",
        "variables: {'A;id': b}",
        "variables: {A: '{% include \"/etc/passwd\" %}'}",
        "variables: {A: '{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}'}",
    ] {
        root.phases(&[phase]).underlay("check").fails().says("packages.yml:5");
    }
    root.write("packages.yml", "build_steps: [{name: ../x, phases: [{name: p, variables: {A: b}}]}]")
        .underlay("check")
        .fails();
}

#[test]
fn a_file_name_from_an_index_stays_inside_the_cache() {
    let root = Root::isolated();
    root.publish("conda: [{name: a}]")
        .phases(&[MICROMAMBA, "conda: {channels: [main], packages: [{name: a}]}"]);
    root.sh("cd /srv/conda/main/linux-*; cp a-1-0.tar.bz2 /srv/escaped; sed -i 's,\"a-1-0.tar.bz2\",\"..%2f..%2f..%2fescaped\",' repodata.json");
    root.lock("");
    root.underlay("fetch").succeeds();
    root.sh("find ~ -name '*escaped*'").prints("");
}

#[test]
fn an_archives_links_and_paths_never_reach_the_disk() {
    let root = Root::isolated();
    root.publish("conda: []").phases(&[MICROMAMBA]);
    root.sh("mkdir bin; ln -s /etc/passwd bin/micromamba; touch x; tar cjPf /srv/github/*/*/*/*/*/*.bz2 --transform s,^x,../../escaped, x bin/micromamba");
    root.install("s0").fails().says("not a regular file");
    assert!(!root.has("/bin/micromamba") && !root.changes().contains("escaped"));
}

#[test]
fn input_past_a_limit_is_refused_under_a_memory_cap() {
    let root = Root::isolated();
    let capped = |command: &str| {
        root.attempt(&format!(
            "ulimit -d 300000; {} underlay {command} --package-file packages.yml",
            root.settings()
        ))
        .fails()
    };
    let bomb = String::from_iter(
        (1..30).map(|level| format!("x-{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1)),
    );
    for (text, cause) in [
        ("#".repeat(9 << 20), "limit of 8 MiB"),
        ("- ".repeat(100_000), "limit of 64 levels"),
        (format!("x-0: &a0 [a]\n{bomb}"), "limit of 500000 values"),
    ] {
        root.write("packages.yml", text);
        capped("check").says(cause);
    }
    let doubling = format!("{{% set a = 'x' %}}{}", "{% set a = a ~ a %}".repeat(40));
    for template in [
        "{{ 'x' * 9999999 }}",
        "{{ 'x' | indent(999999999, true) }}",
        "{{ '%999999999s' | format(1) }}",
        &doubling,
    ] {
        root.phases(&[&format!("variables: {{A: \"{template}\"}}")]);
        capped("check").says("limit");
    }

    root.publish("{pip: [{name: a}], r: [{name: aa, version: '1.0', archived: true}]}");
    root.phases(&[
        DECLARE_PYTHON,
        "pip: {packages: [{name: a, url: 'http://repo.test/huge/pip/files/a-1-py3-none-any.whl'}]}",
    ]);
    capped("lock").says("limit of 16 GiB");
    root.sh(
        "mkdir aa; truncate -s 100M aa/DESCRIPTION; tar czf /srv/r/src/contrib/Archive/aa/aa_1.0.tar.gz aa",
    );
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa}]}"]);
    capped("lock").says("limit of 8 MiB");
}
