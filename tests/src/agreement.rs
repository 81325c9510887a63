//! Compares resolutions with those of the native tools.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{DECLARE_PYTHON, MICROMAMBA, Root, Run, workspace};

/// `NAME VERSION` of each package, or `None` for no solution.
type Answer = Option<BTreeSet<String>>;

#[derive(Debug)]
pub enum Verdict {
    Identical,
    /// Another solution, which the native tool accepts as it is.
    Accepted(String),
    Wrong(String),
}

/// `ask` puts specs to the native tool, in which `joint` goes between a name and its version.
fn judge(root: &Root, question: &str, joint: &str, ask: impl Fn(&str) -> Answer) -> (String, Verdict) {
    root.sh("rm -f packages.lock");
    let run = root.underlay("lock --format json");
    let with_pins = |pins: &[String]| {
        let specs = pins.iter().map(|row| format!(" {}", row.replace(' ', joint)));
        ask(&format!("{question}{}", String::from_iter(specs)))
    };
    (question.into(), verdict(&run, "", with_pins))
}

/// Judges the pip packages of a lock by what uv makes of a list of requirements.
pub fn with_uv(lock: &Run, list: &str) -> Verdict {
    let root = Root::online();
    verdict(lock, "pip ", |pins| {
        root.write("list.txt", format!("{list}\n{}", pins.join("\n").replace(' ', "==")));
        answer(&root, "mapfile -t lines <list.txt; /fixtures/native.py uv \"${lines[@]}\"")
    })
}

/// Only the packages whose row starts with `start` count. `ask` adds `NAME VERSION` pins to the question.
fn verdict(lock: &Run, start: &str, ask: impl Fn(&[String]) -> Answer) -> Verdict {
    let rows = || lock.locked().into_iter().filter(|row| row.starts_with(start));
    let ours: Answer = (lock.status == Some(0))
        .then(|| rows().filter_map(|row| Some(row.split_once(' ')?.1.into())).collect());
    let theirs = ask(&[]);
    match (&ours, &theirs) {
        (None, _) if !lock.stderr.contains("conflict") => Verdict::Wrong(lock.stderr.clone()),
        _ if ours == theirs => Verdict::Identical,
        (None, _) => Verdict::Wrong(lock.stderr.clone()),
        (Some(ours), _) => {
            let difference = theirs.as_ref().map_or_else(
                || "the native tool finds nothing by itself".into(),
                |theirs| format!("only ours: {:?}; only theirs: {:?}", ours - theirs, theirs - ours),
            );
            let is_accepted = ask(&Vec::from_iter(ours.clone())).as_ref() == Some(ours);
            if is_accepted { Verdict::Accepted(difference) } else { Verdict::Wrong(difference) }
        }
    }
}

fn answer(root: &Root, script: &str) -> Answer {
    let run = root.attempt(script);
    (run.status == Some(0)).then(|| run.stdout.lines().map(Into::into).collect())
}

pub fn quoted(words: &str) -> String {
    words.split_whitespace().map(|word| format!("'{word}' ")).collect()
}

/// Seeded packages of the machine's Debian index, each on a minimal system.
pub fn apt(count: usize) -> Vec<(String, Verdict)> {
    let root = Root::bare();
    let listing =
        root.sh("apt-get update -qq; apt-cache dumpavail | sed -n 's/^Package: //p' | sort -u").stdout;
    let mut names: Vec<_> = listing.lines().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut names);
    names[..count].iter().map(|name| (name.to_string(), with_apt(&root, &[name]))).collect()
}

/// Locks some packages on a system whose apt has its indexes, and asks `apt-get -s` the same.
pub fn with_apt(root: &Root, names: &[&str]) -> Verdict {
    let simulate = |specs: &str| {
        answer(
            root,
            &format!(
                r"set -f; apt-get -s --no-install-recommends install {specs} | sed -nE 's/^Inst (\S+) (\[\S+\] )?\((\S+).*/\1 \3/p'"
            ),
        )
    };
    let packages = Vec::from_iter(names.iter().map(|name| json!({"name": name})));
    judge(root.phases(&[&format!("apt: {}", json!({"packages": packages}))]), &names.join(" "), "=", simulate)
        .1
}

/// The sets in `tests/fixtures/requirement_sets.txt`, each in an empty environment.
pub fn pip(count: usize) -> Vec<(String, Verdict)> {
    let root = Root::online();
    let sets = std::fs::read_to_string(workspace().join("tests/fixtures/requirement_sets.txt"))
        .expect("it is in the checkout");
    let case = |set: &str| {
        let section = json!({"cell": "empty", "packages": entries(set)});
        root.phases(&[DECLARE_PYTHON, &format!("pip: {section}")]);
        judge(&root, set, "==", |specs| answer(&root, &format!("/fixtures/native.py uv {}", quoted(specs))))
    };
    sets.lines().take(count).map(case).collect()
}

/// The items of `packages` for some specs.
pub fn entries(specs: &str) -> Vec<Value> {
    let entry = |spec: &str| match spec.split_at(spec.find(['<', '>', '=', '~']).unwrap_or(spec.len())) {
        (name, "") => json!({"name": name}),
        (name, version) => json!({"name": name, "version": version}),
    };
    specs.split_whitespace().map(entry).collect()
}

/// Seeded channels of eight packages in up to four versions, with dependencies and constraints.
pub fn conda(count: usize) -> Vec<(String, Verdict)> {
    let mut random = fastrand::Rng::with_seed(1);
    let spec = |random: &mut fastrand::Rng, name: usize| match random.usize(..5) {
        0 => format!("p{name} <{}", random.usize(2..5)),
        1 => format!("p{name} >={}", random.usize(1..4)),
        _ => format!("p{name}"),
    };
    let mut packages = Vec::new();
    for (channel, name) in (0..count).flat_map(|channel| (0..8).map(move |name| (channel, name))) {
        for version in 1..=random.usize(2..=4) {
            let mut related = |odds| {
                let others = Vec::from_iter((name + 1..8).filter(|_| random.usize(..odds) == 0));
                Vec::from_iter(others.into_iter().map(|other| spec(&mut random, other)))
            };
            let (depends, constrains) = (related(3), related(12));
            packages.push(json!({"channel": format!("c{channel}"), "name": format!("p{name}"), "version": version, "depends": depends, "constrains": constrains}));
        }
    }
    let root = Root::isolated();
    root.publish(&json!({"conda": packages}).to_string());
    let case = |channel: usize| {
        let question = [0, random.usize(1..8)].map(|name| spec(&mut random, name).replace(' ', "")).join(" ");
        let section = json!({"channels": [format!("c{channel}")], "packages": entries(&question)});
        root.phases(&[MICROMAMBA, &format!("conda: {section}")]);
        judge(&root, &question, "==", |specs| {
            answer(&root, &format!("/fixtures/native.py conda c{channel} {}", quoted(specs)))
        })
    };
    (0..count).map(case).collect()
}
