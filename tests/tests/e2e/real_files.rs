//! The package files that are in production use.

use serde_json::Value;
use underlay_tests::{Root, parse_yaml, real_files};

#[test]
fn every_real_file_passes_check_and_one_fails_strict() {
    let root = Root::isolated();
    for path in real_files() {
        root.write("packages.yml", std::fs::read(&path).unwrap()).underlay("check").succeeds();
        let strict = root.underlay("check --strict");
        if path.ends_with("template-Exasol-all-python-3.12-conda.base.yml") {
            strict.fails().says("`binary` belongs to `conda`. Indent it less.");
        } else {
            strict.succeeds();
        }
    }
}

#[test]
fn a_dry_run_records_every_real_step_after_those_that_it_needs() {
    for base in real_files().iter().filter(|path| path.to_string_lossy().ends_with(".base.yml")) {
        let root = Root::isolated();
        // A flavor's base steps run on top of its own.
        for path in [base.with_extension("").with_extension("yml"), base.clone()] {
            let text = std::fs::read_to_string(path).unwrap();
            root.write("packages.yml", &text);
            parse_yaml(&text)["build_steps"].as_array().unwrap().iter().for_each(|step| dry_run(&root, step));
        }
    }
}

fn dry_run(root: &Root, step: &Value) {
    let name = step["name"].as_str().unwrap();
    let run = root.install(&format!("{name} --dry-run --history-naming numbered --format json")).succeeds();
    let actions = run.json()["actions"].as_array().unwrap().clone();
    let (record, work) = actions.split_last().unwrap();
    let work = serde_json::to_string(work).unwrap();
    for phase in step["phases"].as_array().unwrap() {
        for (key, separator) in [("apt", "="), ("pip", " "), ("conda", "")] {
            for package in phase[key]["packages"].as_array().into_iter().flatten() {
                let version =
                    package["version"].as_str().map(|version| format!("{separator}{}", version.trim()));
                let expected =
                    format!("{}{}", package["name"].as_str().unwrap(), version.unwrap_or_default());
                assert!(work.contains(&expected), "`{expected}` is not in {work}");
            }
        }
    }
    let contents = record["contents"].as_str().unwrap();
    let recorded = &parse_yaml(contents)["build_steps"][0];
    assert_eq!(
        (&recorded["name"], recorded["phases"].as_array().unwrap().len()),
        (&step["name"], step["phases"].as_array().unwrap().len())
    );
    root.write(record["path"].as_str().unwrap(), contents);
}
