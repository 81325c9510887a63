//! The manual's examples. `underlay_tests::manual` says how a page marks them.

use std::collections::BTreeSet;
use std::path::Path;

use underlay_tests::manual::{Item, Page, Step};
use underlay_tests::{Root, workspace};

/// Pages for those who work on Underlay, whose blocks are not a user's to run.
const NOT_RUN: [(&str, &str); 5] = [
    ("docs/architecture.md", "its one block is a diagram"),
    ("docs/performance.md", "its commands are benchmarks, which need an idle machine"),
    ("docs/plugin-adapters.md", "its code is the example plugin's, or a doctest of plugin-api"),
    ("docs/plugin-layers.md", "its code is compiled and run as the doctests of plugin-api"),
    ("docs/plugins.md", "its code is compiled and run as the doctests of plugin-api"),
];

macro_rules! pages {
    ($($(#[$attribute:meta])* $test:ident: $path:literal,)*) => {
        const RUN: &[&str] = &[$($path),*];
        $(
            #[test]
            $(#[$attribute])*
            fn $test() {
                let faults = Page::read($path).faults();
                assert!(faults.is_empty(), "\n{}", faults.join("\n"));
            }
        )*
    };
}

pages! {
    apt: "docs/apt.md",
    checkouts: "docs/checkouts.md",
    commands: "docs/commands.md",
    exaslpm: "docs/exaslpm.md",
    importing: "docs/importing.md",
    installing: "docs/installing.md",
    locking: "docs/locking.md",
    locked_install: "docs/locked-install.md",
    output: "docs/output.md",
    package_file: "docs/package-file.md",
    pins: "docs/pins.md",
    trust: "docs/trust.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    readme: "README.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    bases: "docs/bases.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    conda: "docs/conda.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    exporting: "docs/exporting.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    images: "docs/images.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    python: "docs/python.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    r: "docs/r.md",
    #[ignore = "slow: `tests/run -- --ignored` runs it"]
    tutorial: "docs/tutorial.md",
}

fn pages_for_users() -> impl Iterator<Item = Page> {
    Page::all().into_iter().filter(|page| NOT_RUN.iter().all(|(path, _)| *path != page.path))
}

#[test]
fn each_block_is_run_or_says_why_not() {
    let mut faults = Vec::new();
    for page in pages_for_users() {
        match page.items() {
            Ok(items) if items.is_empty() != RUN.contains(&page.path.as_str()) => {}
            Ok(_) => {
                faults.push(format!("{} must be in `pages!` if it has examples, and only then", page.path))
            }
            Err(fault) => faults.push(fault),
        }
    }
    for (path, reason) in NOT_RUN {
        if Page::read(path).text.contains("```console") {
            faults.push(format!("{path} shows a command's output, but is left out because {reason}"));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// This much of the slow pages is quick, and it covers the files that no command follows.
#[test]
fn each_package_file_passes_a_strict_check() {
    let root = Root::isolated();
    let mut count = 0;
    for page in pages_for_users() {
        let items = page.items().unwrap();
        for (index, Item { line, step }) in items.iter().enumerate() {
            let Step::Write { path, contents } = step else { continue };
            let shows_a_mistake =
                matches!(items.get(index + 1), Some(Item { step: Step::Run { status: 1, .. }, .. }));
            if path.ends_with("packages.yml") && !shows_a_mistake {
                root.write("packages.yml", contents)
                    .sh(&format!("underlay check --strict # {}:{line}", page.path));
                count += 1;
            }
        }
    }
    assert!(count > 20, "only {count} package files were found");
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in Page::all() {
        let targets = page.text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let own = workspace().join(&page.path);
            let file = if file.is_empty() { own } else { own.with_file_name(file) };
            if !file.exists() || (!anchor.is_empty() && !anchors_of(&file).contains(anchor)) {
                broken.push(format!("{}: {target}", page.path));
            }
        }
    }
    assert!(broken.is_empty(), "\n{}", broken.join("\n"));
}

/// As GitHub makes them from headings.
fn anchors_of(file: &Path) -> BTreeSet<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|character: char| !character.is_alphanumeric() && !"-_".contains(character), "")
    };
    headings.map(anchor).collect()
}

#[test]
fn a_page_that_is_wrong_is_found_out() {
    let faults = |text: &str| Page { path: "page".into(), text: text.into() }.faults().join("\n");
    assert_eq!(
        faults("```text file=a/b\nc\n```\n```console\n$ cd a; export D=e\n$ cat b; echo $D >&2\nc\ne\n```"),
        ""
    );
    for (text, fault) in [
        ("```console\n$ echo a\nb\n```", "page:2: `echo a`"),
        ("```console\n$ false\n```", "should exit with 0"),
        ("```console fails\n$ true\n```", "should exit with 1"),
        ("```text shows=/etc/hosts\nb\n```", "`cat /etc/hosts`"),
        ("<!-- setup: false -->", "should exit with 0"),
        ("\n```sh\ntrue\n```", "page:2: the block is not"),
        ("```sh not-run=\"\"\ntrue\n```", "the block is not"),
        ("```console\ntrue\n```", "starts with `$ `"),
    ] {
        assert!(faults(text).contains(fault), "{text}");
    }
}
