//! What must hold for any text: it survives YAML and the shell unchanged.

use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;
use underlay::services::command::shell_words;
use underlay::{variables, yaml};

use crate::parse;

/// Any text, and text that means something to YAML or to a shell.
fn text() -> impl Strategy<Value = String> {
    let awkward =
        r#"(no|On|~|null|3\.10|1:2|0x1|<<|- |: | #|[ \t\n\r\x85\u{2028}'"\\$`!&*|>%@{}\[\],?;()aA1é])"#;
    prop_oneof![
        r"[^\x00]{0,12}",
        proptest::string::string_regex(&format!("{awkward}{{0,6}}")).expect("it is valid")
    ]
}

fn sh(script: &str) -> String {
    let output =
        Command::new("/bin/sh").args(["-c", script]).env_clear().env("A", "set").output().expect("sh starts");
    String::from_utf8_lossy(&output.stdout).into()
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_package_file_survives_being_written_and_read(comment in text(), name in "(no|y|[a-z0-9]{1,4})", version in r"[0-9]{1,2}(\.[0-9]{1,2}){0,2}") {
        let phase = json!({"name": name, "comment": comment, "apt": {"packages": [{"name": name, "version": version, "comment": comment}]}});
        let first = parse(yaml::to_string(&json!({"build_steps": [{"name": name, "phases": [phase]}]})).unwrap()).unwrap().model;
        let data = &first.build_steps[0].phases[0].sections["apt"].data["packages"][0];
        prop_assert_eq!(data, &json!({"name": name, "version": version, "comment": comment}));
        prop_assert_eq!(parse(yaml::to_string(&first).unwrap()).unwrap().model, first);
    }

    #[test]
    fn another_yaml_reader_sees_the_same_text(key in text(), items in prop::collection::vec(text(), 0..3)) {
        let data = json!({key: items});
        for written in [yaml::to_string(&data), yaml::to_compact_string(&data)] {
            prop_assert_eq!(&yaml::from_str::<serde_json::Value>(&written.unwrap()).unwrap(), &data);
        }
    }

    #[test]
    fn sh_splits_a_logged_command_back_into_its_words(words in prop::collection::vec(text(), 1..4)) {
        prop_assert_eq!(sh(&format!("printf '%s\\0' {}", shell_words(&words))), words.join("\0") + "\0");
    }

    #[test]
    fn sh_reads_an_exported_value_as_we_expand_it(value in text(), end in r"(|\$A|\$\{A\}|\$\{B:-x y\}|\$\{A:\+:\$A\}|\$\(id\))") {
        let value = value + &end;
        let expected = variables::expand(&value, &|name| (name == "A").then(|| "set".into()));
        prop_assert_eq!(sh(&format!("export V={}; printf %s \"$V\"", variables::quote(&value))), expected);
    }
}
