//! A secret in the path of an address, which only some ecosystems have.

use underlay_tests::{DECLARE_PYTHON, MICROMAMBA, Root};

#[test]
fn two_pip_indexes_under_t_are_two_indexes() {
    let root = Root::isolated();
    for (name, folder) in [("a", "one"), ("b", "two")] {
        root.publish(&format!("pip: [{{name: {name}}}]"))
            .sh(&format!("mkdir -p /srv/t; mv /srv/pip /srv/t/{folder}"));
    }
    let indexes =
        "index_url: 'http://repo.test/t/one/simple', extra_index_urls: ['http://repo.test/t/two/simple']";
    root.phases(&[DECLARE_PYTHON, &format!("pip: {{{indexes}, packages: [{{name: a}}, {{name: b}}]}}")]);
    assert_eq!(root.lock(""), ["pip a 1", "pip b 1"]);
    root.sh("grep url: packages.lock; rm -r ~/.cache")
        .says_in_order(&["/t/one/files/a-1", "/t/two/files/b-1"]);
    root.install("s0 --locked -v").succeeds().says("/t/two/files/b-1");
    root.sh("python3 -c 'import a, b'");
}

#[test]
fn a_conda_token_is_sent_and_is_neither_shown_nor_stored() {
    let private = "http://repo.test/t/hush/conda";
    for (channel, setting) in [
        (format!("{private}/main"), "A=b".to_owned()),
        ("http://repo.test/t/${TOKEN}/conda/main".to_owned(), "TOKEN=hush".to_owned()),
        (
            "http://elsewhere.test/main".to_owned(),
            format!("UNDERLAY_MIRROR=\"$UNDERLAY_MIRROR http://elsewhere.test={private}\""),
        ),
    ] {
        let root = Root::isolated();
        root.publish("conda: [{name: c}]").sh("mkdir -p /srv/t/hush; mv /srv/conda /srv/t/hush");
        root.phases(&[MICROMAMBA, &format!("conda: {{channels: ['{channel}'], packages: [{{name: c}}]}}")]);
        let underlay = |command: &str| {
            let settings = root.settings();
            root.sh(&format!(
                "export {settings}; {setting} underlay {command} -v --package-file packages.yml"
            ))
            .omits("hush")
        };
        underlay("check --format json");
        underlay("lock");
        root.attempt("grep -r hush packages.lock ~/.cache").fails();
        root.sh("rm -r ~/.cache");
        underlay("install --locked --build-step s0").says("/t/****/");
    }
}

#[test]
fn a_token_is_hidden_in_a_file_or_a_flag_that_cannot_be_read() {
    let root = Root::isolated();
    root.write("packages.yml", "a: http://repo.test/t/hush/main: [\n")
        .underlay("check")
        .fails()
        .says("/t/****/main");
    root.attempt("underlay history --mirror http://repo.test/t/hush/main").exits(2).says("/t/****/main");
}
