//! Prints how often resolutions equal those of apt, uv and rattler, and each that does not.

use std::process::ExitCode;

use underlay_tests::agreement::{self, Verdict};

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    let comparisons: [(_, fn(usize) -> _, _); 3] =
        [("apt", agreement::apt, 200), ("pip", agreement::pip, 30), ("conda", agreement::conda, 100)];
    let named: Vec<_> = std::env::args().skip(1).collect();
    for (name, compare, count) in comparisons
        .into_iter()
        .filter(|(name, ..)| named.is_empty() || named.iter().any(|wanted| wanted == name))
    {
        let mut cases = compare(count);
        cases.retain(|(_, verdict)| !matches!(verdict, Verdict::Identical));
        println!("{name}: {} of {count} identical", count - cases.len());
        for (question, verdict) in cases {
            println!("  {question}: {verdict:?}");
            if matches!(verdict, Verdict::Wrong(_)) {
                status = ExitCode::FAILURE;
            }
        }
    }
    status
}
