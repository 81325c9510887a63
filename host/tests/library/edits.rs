//! An edit changes only the lines that it is about.

use serde_json::json;
use underlay::edit::Editor;
use underlay::package_file::{Document, PackageFile, Reading};
use underlay_plugin_api::Place;

use crate::{PLUGINS, parse};

pub fn edited(
    document: &Document,
    edit: impl FnOnce(&mut Editor) -> underlay::Result,
) -> underlay::Result<Document> {
    let mut editor = Editor::new(document);
    edit(&mut editor)?;
    editor.finish(&PLUGINS, Reading::PackageFile)
}

/// Each list of packages, with its length.
pub fn lists(document: &Document) -> Vec<(Place, usize)> {
    let mut lists = Vec::new();
    for (number, step) in document.model.build_steps.iter().enumerate() {
        for (index, (key, section)) in
            step.phases.iter().enumerate().filter_map(|(index, phase)| Some((index, phase.section()?)))
        {
            let place = PackageFile::place_of(number, index).at(key).at("packages");
            lists.extend(section.data["packages"].as_array().map(|packages| (place, packages.len())));
        }
    }
    lists
}

#[test]
fn in_every_real_file_one_pin_is_one_line_and_remove_undoes_add() {
    for path in underlay_tests::real_files() {
        let document = parse(std::fs::read(&path).unwrap()).unwrap();
        for (list, length) in lists(&document) {
            let added = edited(&document, |editor| {
                editor.append(&list, &json!({"name": "added", "version": "3.10"}))
            })
            .unwrap();
            assert_eq!(
                edited(&added, |editor| editor.remove(&list, length)).unwrap().source.text,
                document.source.text
            );

            let pins = (0..length).map(|index| list.at(index).at("version"));
            for pin in pins
                .filter(|pin| document.root.follow(pin.steps()).is_some_and(|node| node.text().is_some()))
                .take(2)
            {
                let changed = edited(&document, |editor| editor.set(&pin, "99.1.1")).unwrap().source.text;
                let lines = document.source.text.split('\n').zip(changed.split('\n'));
                assert_eq!(lines.filter(|(old, new)| old != new).count(), 1, "{}", document.line_of(&pin));
            }
        }
    }
}

fn file(packages: &str) -> String {
    format!(
        "x-v: &v 1.0\nbuild_steps:\n- name: s\n  phases:\n  - name: p\n    apt:\n      packages:{packages}\n"
    )
}

#[test]
fn a_new_item_is_laid_out_as_its_neighbour_is() {
    for (before, after) in [
        ("", "\n      - name: n\n        version: '2.0'"),
        (
            "\n      - {name: a, version: 1}",
            "\n      - {name: a, version: 1}\n      - {name: n, version: '2.0'}",
        ),
        (" []", " [{name: n, version: '2.0'}]"),
        (
            " [ { name: a, version: \"1\" }, ]",
            " [ { name: a, version: \"1\" }, { name: n, version: \"2.0\" }, ]",
        ),
        (
            " [\n        {name: a, version: *v}  # why\n      ]",
            " [\n        {name: a, version: *v},\n        {name: n, version: '2.0'}  # why\n      ]",
        ),
        (
            "\n        - {name: a, version: 1}\n      # end",
            "\n        - {name: a, version: 1}\n        - {name: n, version: '2.0'}\n      # end",
        ),
        (
            "\n      -   name: a\n          version: *v\n",
            "\n      -   name: a\n          version: *v\n      -   name: n\n          version: '2.0'\n",
        ),
    ] {
        let document = parse(file(before)).unwrap();
        let (list, length) = &lists(&document)[0];
        let added =
            edited(&document, |editor| editor.append(list, &json!({"name": "n", "version": "2.0"}))).unwrap();
        assert_eq!(added.source.text.replace("'n'", "n"), file(after));
        let removed = edited(&added, |editor| editor.remove(list, *length)).unwrap();
        assert_eq!(removed.source.text, document.source.text);
    }
}

#[test]
fn an_anchored_pin_moves_only_if_all_its_users_do() {
    let document = parse(file(" [{name: a, version: *v}, {name: b, version: *v}]")).unwrap();
    let pin = |index: usize| lists(&document)[0].0.at(index).at("version");
    let both =
        edited(&document, |editor| editor.set(&pin(0), "2.0").and_then(|()| editor.set(&pin(1), "2.0")));
    assert_eq!(both.unwrap().source.text, document.source.text.replace("&v 1.0", "&v 2.0"));
    assert!(
        edited(&document, |editor| editor.set(&pin(0), "2.0"))
            .unwrap_err()
            .message
            .contains("more than is meant")
    );
}
