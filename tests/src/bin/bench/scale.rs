//! How `check` grows with its file, and how soon it refuses one past a limit.

use underlay_tests::{Root, real_files};

use crate::{megabytes, milliseconds};

const CHECK: &str = "underlay check --package-file packages.yml";

pub fn run() {
    let root = Root::isolated();
    let texts = real_files().into_iter().filter_map(|path| std::fs::read_to_string(path).ok());
    let largest =
        texts.max_by_key(String::len).expect("UNDERLAY_REAL_FILES names the folder of real package files");
    let steps = largest
        .split_once("build_steps:\n")
        .expect("it has steps")
        .1
        .lines()
        .filter(|line| line.starts_with([' ', '-']));
    let steps = steps.collect::<Vec<_>>().join("\n");
    println!("| Times the largest real file | KB | ms | Peak MB |\n|---|---|---|---|");
    for factor in [1, 10, 100] {
        let copies = (0..factor)
            .map(|copy| format!("\n{steps}").replace("\n- name: ", &format!("\n- name: copy{copy}_")));
        let text = format!("build_steps:{}\n", copies.collect::<String>());
        root.write("packages.yml", &text);
        println!(
            "| {factor} | {} | {:.0} | {:.0} |",
            text.len() / 1000,
            milliseconds(&root, 9, "true", CHECK),
            megabytes(&root, CHECK)
        );
    }

    let bomb = String::from_iter(
        (1..30).map(|level| format!("x-{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1)),
    );
    let refusals = [
        ("size", "#".repeat(99 << 20)),
        ("nesting", "- ".repeat(1_000_000)),
        ("aliases", format!("x-0: &a0 [a]\n{bomb}")),
        ("values", "- a\n".repeat(2_000_000)),
    ];
    root.script("refused", &format!("! {CHECK}"));
    for (limit, text) in refusals {
        root.write("packages.yml", text);
        println!(
            "Past the limit of {limit}: {:.0} ms, {:.0} MB",
            milliseconds(&root, 3, "true", "./refused"),
            megabytes(&root, "./refused")
        );
    }
}
