//! The plugin against a recording host: what it accepts, and the commands that it runs.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use underlay_plugin_api::conventions::R_BINARY;
use underlay_plugin_api::json;
use underlay_plugin_api::protocol::decode;
use underlay_plugin_api::testing::{RecordingHost, check_conformance};

use super::*;

fn host() -> RecordingHost {
    RecordingHost::default().declaring(R_BINARY, "Rscript")
}

#[expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the real R is the judge")]
fn real_r(code: &str) -> String {
    let script = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&script, code).unwrap();
    let output = std::process::Command::new("Rscript")
        .arg(script.path())
        .env("LC_ALL", "C")
        .output()
        .expect("`tests/run` installs R");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn conforms() {
    check_conformance(
        &plugin(),
        &host(),
        &[json!({"packages": [{"name": "data.table", "version": "1.2-3"}]})],
    )
    .unwrap();
}

#[test]
fn r_package_installation_performs_install_and_validation_scripts() {
    let host = host();
    R.install(
        &host.host(),
        &decode(json!({"packages": [{"name": "a", "version": "1.2-3"}, {"name": "b"}]})).unwrap(),
    )
    .unwrap();
    let remotes = r#"Rscript -e install.packages("remotes",repos="https://cloud.r-project.org")"#;
    assert_eq!(host.changes(), [remotes, "Rscript /tmp/install.R", "Rscript /tmp/validate.R"]);
    let install = host.file("/tmp/install.R").unwrap();
    assert!(
        install.contains("install_version")
            && install.ends_with("want(\"a\", \"== 1.2-3\")\nwant(\"b\", NULL)\ninstall_wanted()\n")
    );
    assert!(
        host.file("/tmp/validate.R")
            .unwrap()
            .contains("validate(\"a\", \"==\", \"1.2-3\")\nvalidate(\"b\", c(), c())\n")
    );
}

#[test]
fn r_installer_warns_for_empty_package_list() {
    let host = host();
    R.install(&host.host(), &decode(json!({"packages": []})).unwrap()).unwrap();
    assert_eq!((host.changes(), host.logs()), (vec![], vec!["Got an empty list of R packages".into()]));
}

#[test]
fn real_r_reads_any_quoted_text_as_that_text() {
    let mut runner = TestRunner::deterministic();
    let character = prop_oneof![
        proptest::char::range('\u{1}', '~'),
        proptest::char::range('\u{a0}', '\u{d7ff}'),
        Just('😀')
    ];
    let text = proptest::collection::vec(character, 1..20).prop_map(String::from_iter);
    let texts: Vec<String> = (0..500).map(|_| text.new_tree(&mut runner).unwrap().current()).collect();
    let code: String =
        texts.iter().map(|text| format!("cat(utf8ToInt({}), '\\n')\n", script::string(text))).collect();
    let code_points = |text: &String| {
        text.chars().map(|character| format!("{} ", u32::from(character))).collect::<String>() + "\n"
    };
    assert_eq!(real_r(&code), texts.iter().map(code_points).collect::<String>());
}

#[test]
fn versions_compare_as_in_real_r() {
    let versions = ["1.0", "1.0.0", "1.0-1", "1.0.1", "1.2-3", "1.2.3", "1.10", "1.9", "0.9.9000", "1.02"];
    let pairs = || versions.iter().flat_map(|a| versions.iter().map(move |b| (a, b)));
    let code: String = pairs().map(|(a, b)| format!("cat(package_version('{a}') >= '{b}', '')\n")).collect();
    let at_least = |a: &str, b: &str| {
        version::Bound::parse_all(&format!(">= {b}")).unwrap()[0].allows(&version::Version::parse(a).unwrap())
    };
    assert_eq!(
        real_r(&code),
        pairs().map(|(a, b)| if at_least(a, b) { "TRUE " } else { "FALSE " }).collect::<String>()
    );
}
