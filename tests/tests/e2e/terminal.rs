//! What a person sees, on a terminal and in a log.

use serde_json::json;
use underlay_tests::{Builder, DECLARE_PYTHON, DECLARE_R, Engine, MICROMAMBA, Root, Run};

/// Defines `on_terminal COMMAND`, and `await TEXT`, which waits until the terminal has been sent that.
const TERMINAL: &str = r#"
    rm -f /tmp/sent; export TERM=${TERM_UNDER_TEST:-xterm}
    on_terminal() { timeout 60 script -qfec "stty cols ${COLUMNS_UNDER_TEST:-100} rows 24; exec $1" /tmp/sent; }
    await() { timeout 60 sh -c 'until grep -qs "$0" /tmp/sent; do sleep 0.05; done' "$1"; }
"#;
const INSTALL: &str = "install --build-step s0";

fn on_terminal(root: &Root, variables: &str, args: &str) -> Run {
    let command = format!("underlay {args} --package-file packages.yml");
    root.attempt(&format!("export TERM {variables} {}\n{TERMINAL} on_terminal '{command}'", root.settings()))
}

/// The lines that are left on a terminal that was sent a run's output, each without its time.
fn screen(run: &Run) -> Vec<String> {
    let (mut lines, mut row, mut column) = (vec![String::new()], 0, 0);
    let mut sent = run.stdout.chars();
    while let Some(character) = sent.next() {
        match character {
            '\r' => column = 0,
            '\n' => {
                row += 1;
                lines.resize(lines.len().max(row + 1), String::new());
            }
            '\x1b' => {
                let rest = sent.as_str();
                let (code, after) = rest.split_at(rest.find(char::is_alphabetic).unwrap() + 1);
                sent = after.chars();
                if code == "[J" {
                    lines.truncate(row + 1);
                    lines[row] = lines[row].chars().take(column).collect();
                } else if let Some(count) = code.strip_suffix('A') {
                    row -= count[1..].parse::<usize>().unwrap();
                }
            }
            _ => {
                let old = || lines[row].chars();
                lines[row] = old().take(column).chain([character]).chain(old().skip(column + 1)).collect();
                column += 1;
            }
        }
    }
    lines.iter().filter(|line| !line.is_empty()).map(|line| without_time(line)).collect()
}

fn without_time(line: &str) -> String {
    match line.split_once(" in ") {
        Some((start, rest)) if rest.starts_with(|c: char| c.is_ascii_digit()) => {
            start.to_owned() + rest.find(':').map_or("", |colon| &rest[colon..])
        }
        _ => line.into(),
    }
}

#[test]
fn a_terminal_is_left_with_the_phases_and_the_changes_of_a_plain_or_a_locked_install() {
    for flag in ["", "--locked"] {
        let root = Root::isolated();
        root.publish(
            "apt: [{name: old}, {name: new, Conflicts: old, Replaces: old, postinst: 'echo chatter; /work/wait'}]
pip: [{name: a, requires: [b>=2]}, {name: b}, {name: b, version: 2}]",
        );
        root.script("wait", "until grep -q 'Installing s1 / p0' /tmp/sent; do sleep 0.05; done");
        root.phases(&[
            "apt: {packages: [{name: old}]}",
            DECLARE_PYTHON,
            "pip: {packages: [{name: b, version: ==1}]}",
        ]);
        root.install("s0").succeeds().says("Executing: ").omits("\x1b");
        root.sh("rm -r /build_info");
        root.steps(&[&[DECLARE_PYTHON], &["apt: {packages: [{name: new}]}", "pip: {packages: [{name: a}]}"]]);
        root.install("s0").succeeds().and(root.lock(""));

        let run = on_terminal(&root, "", &format!("install --build-step s1 {flag}")).succeeds();
        let mut lines = screen(&run);
        lines.retain(|line| !line.starts_with("Skipping") && !line.starts_with("Updating"));
        assert_eq!(
            lines,
            [
                "Installed s1 / p0",
                "Installed s1 / p1",
                " + apt new 1",
                " - apt old 1",
                " + pip a 1",
                " ~ pip b 1 -> 2",
                "Finished 1 step: 2 packages added, 1 updated, 1 removed."
            ],
            "{run}"
        );
        run.says("\x1b[32m");
    }
}

#[test]
fn chatter_is_shown_after_a_failure_with_verbose_and_in_a_log() {
    let root = Root::isolated();
    root.script("python", "echo \"the tool's words\"; exit $STATUS");
    root.phases(&["tools: {python_binary_path: /work/python}", "pip: {packages: [{name: a}]}"]);
    let install = |variables: &str, flags: &str| {
        root.sh("rm -rf /build_info");
        on_terminal(&root, variables, &format!("{INSTALL} {flags}"))
    };
    let chatter = ["Executing: /work/python", "the tool's words"];

    let failed = install("STATUS=3 NO_COLOR=1", "").fails().omits("\x1b[0m");
    assert_eq!(screen(&failed).iter().filter(|line| *line == chatter[1]).count(), 1, "{failed}");
    failed.says_in_order(&[chatter[0], chatter[1], "error: Failed to process phase 'p1'"]);

    install("STATUS=0", "").succeeds().omits(chatter[0]).says("The summary leaves out the pip packages");
    install("STATUS=0", "--verbose").succeeds().says_in_order(&chatter);
    install("STATUS=0", "--quiet").succeeds().prints("");
    install("STATUS=0", "--dry-run").succeeds().says("Processing phase:'p1'").omits("Finished");
    for log in ["CI=true", "TERM_UNDER_TEST=dumb"] {
        install(&format!("STATUS=0 {log}"), "")
            .succeeds()
            .says_in_order(&[
                "Package File: packages.yml, Build Step: s0",
                "Processing phase:'p1'",
                chatter[1],
            ])
            .omits("\x1b");
    }
}

#[test]
fn ctrl_c_among_downloads_leaves_no_progress_behind() {
    let root = Root::isolated();
    let names = Vec::from_iter((0..8).map(|number| format!("{{name: package{number}}}"))).join(", ");
    root.publish(&format!("apt: [{names}]")).phases(&[&format!("apt: {{packages: [{names}]}}")]).lock("");
    let run = root
        .attempt(&format!(
            r#"COLUMNS_UNDER_TEST=30 {TERMINAL}
               export UNDERLAY_MIRROR=http://repo.test/apt/pool=http://repo.test/stall-9/apt/pool
               (await 'Fetching 0/8'; printf '\3'; await Interrupted) |
                 on_terminal 'env --default-signal underlay fetch --package-file packages.yml'"#
        ))
        .exits(130);
    assert_eq!(screen(&run), ["error: Interrupted. Run the same command again to finish the job."], "{run}");
}

#[test]
fn lock_says_what_has_changed_and_a_log_gets_the_summary_of_a_locked_install() {
    let root = Root::isolated();
    root.publish("apt: [{name: a, Depends: b}, {name: b}]").phases(&["apt: {packages: [{name: a}]}"]);
    let first = root.underlay("lock --format json").succeeds().omits("Since the last lock").json();
    assert_eq!(first["changes"][0]["is_new"], true);
    root.underlay("lock").succeeds().says("Since the last lock: no package has changed.");

    root.publish("apt: [{name: a, version: 2, Depends: c}, {name: c}]");
    let run = root.underlay("lock --upgrade --format json").succeeds().says_in_order(&[
        "Updated apt a 1 -> 2\nRemoved apt b 1\nAdded apt c 1\n",
        "Since the last lock: 1 package added, 1 updated, 1 removed.",
    ]);
    assert_eq!(
        run.json()["changes"][0]["packages"][0],
        json!({"ecosystem": "apt", "cell": null, "name": "a", "role": "package", "from": "1", "to": "2"})
    );
    root.install("s0 --locked")
        .succeeds()
        .says_in_order(&["Executing: ", " + apt a 2\n + apt c 1\nFinished 1 step in ", ": 2 packages added."])
        .omits("\x1b")
        .prints("");
}

#[test]
fn a_misspelt_package_key_or_command_gets_a_suggestion() {
    let root = Root::isolated();
    root.publish(
        "{apt: [{name: ripgrep}, {name: python3-lxml}], pip: [{name: requests}, {name: requestz}],
          conda: [{name: samtools}], r: [{name: Rcpp, version: '1.0'}]}",
    );
    root.phases(&[
        "apt: {packages: [{name: ripgerp}, {name: lxml}, {name: nothing-like-it}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: requestes}]}",
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: samtool}]}",
        DECLARE_R,
        "r: {packages: [{name: rcpp}]}",
    ]);
    for command in ["lock", "conflicts"] {
        let mut run = root.underlay(command).fails().omits("requestz");
        assert_eq!(run.to_string().matches("Did you mean").count(), 5, "{run}");
        for name in ["ripgrep", "python3-lxml", "requests", "samtools", "Rcpp"] {
            run = run.says(&format!("Did you mean `{name}`?"));
        }
    }
    root.install("s0")
        .fails()
        .says("No repository has `ripgerp`, at packages.yml:5. Did you mean `ripgrep`?");

    for (tool, section, name) in [
        (DECLARE_PYTHON, "pip: {packages: [{name: requestes}]}", "requests"),
        (DECLARE_R, "r: {packages: [{name: rcpp}]}", "Rcpp"),
    ] {
        root.phases(&[tool, section]).install("s0").fails().says(&format!("Did you mean `{name}`?"));
    }

    root.phases(&["apt: {packages: [{name: ripgrep}]}"]);
    root.underlay("add apt python3-lmxl --build-step s0").fails().says("Did you mean `python3-lxml`?");
    root.underlay("remove apt ripgre").fails().says("Did you mean `ripgrep`?");
    root.underlay("isntall").exits(2).says("'install'");
    root.underlay("lock --upgarde").exits(2).says("'--upgrade'");
    root.phases(&["atp: {packages: []}"]).underlay("check").fails().says("Did you mean `apt`?");
}

#[test]
#[ignore = "it starts two engines, which takes half a minute"]
fn a_build_leaves_a_line_for_each_phase() {
    for engine in [Engine::Buildah, Engine::BuildKit] {
        let builder = Builder::isolated(engine);
        builder.with_image_tools("runnable_base {}");
        builder.steps(&[&["variables: {A: a}", "variables: {B: b}"], &["variables: {C: c}"]]);
        builder.with_keys("base: oci:base").lock("");
        let run = on_terminal(&builder, "", "build --tag image").succeeds();
        let mut lines = screen(&run);
        lines.retain(|line| !line.starts_with("Fetching"));
        assert_eq!(lines[..3], ["Built s0 / p0", "Built s0 / p1", "Built s1 / p0"], "{run}");
        assert!(lines[3].starts_with("Built sha256:"), "{run}");
    }
}
