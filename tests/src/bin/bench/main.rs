//! Measures underlay beside its peers. docs/performance.md has the method and the figures.

mod base;
mod build;
mod cold_lock;
mod conda;
mod install;
mod resolve;
mod scale;
mod startup;

use underlay_tests::Root;

fn main() {
    let benchmarks: [(_, fn()); 8] = [
        ("base", base::run),
        ("build", build::run),
        ("cold-lock", cold_lock::run),
        ("conda", conda::run),
        ("install", install::run),
        ("resolve", resolve::run),
        ("scale", scale::run),
        ("startup", startup::run),
    ];
    let named: Vec<_> = std::env::args().skip(1).collect();
    for (name, run) in benchmarks
        .into_iter()
        .filter(|(name, _)| named.is_empty() || named.iter().any(|wanted| wanted == name))
    {
        println!("\n## {name}");
        run();
    }
}

/// `ROUNDS`, or else `usual`.
fn rounds(usual: usize) -> usize {
    std::env::var("ROUNDS").ok().and_then(|text| text.parse().ok()).unwrap_or(usual)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median milliseconds of a command, with `prepare` run before each time.
fn milliseconds(root: &Root, runs: usize, prepare: &str, command: &str) -> f64 {
    root.sh(&format!("hyperfine -N --warmup 1 --runs {runs} --prepare \"{prepare}\" --export-json /tmp/times.json \"{command}\""));
    root.sh("cat /tmp/times.json").json()["results"][0]["median"]
        .as_f64()
        .expect("hyperfine reports a median")
        * 1000.0
}

/// The peak memory of a command or any of its children, in MB.
fn megabytes(root: &Root, command: &str) -> f64 {
    root.sh(&format!("/usr/bin/time -f %M -o /tmp/peak {command}"));
    root.read("/tmp/peak").trim().parse::<f64>().expect("time prints a number") / 1000.0
}
