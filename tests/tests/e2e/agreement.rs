//! A quick part of what `cargo run -p underlay-tests --bin agreement` compares.

use underlay_tests::agreement::{self, Verdict};

fn assert_agreement(cases: &[(String, Verdict)], least_identical: usize) {
    assert!(cases.iter().all(|(_, verdict)| !matches!(verdict, Verdict::Wrong(_))), "{cases:#?}");
    assert!(
        cases.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Identical)).count() >= least_identical,
        "{cases:#?}"
    );
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn apt_accepts_every_solution_on_debians_index() {
    assert_agreement(&agreement::apt(10), 8);
}

#[test]
fn uv_accepts_every_solution_on_the_real_index() {
    assert_agreement(&agreement::pip(4), 3);
}

#[test]
fn rattler_accepts_every_solution_on_generated_channels() {
    assert_agreement(&agreement::conda(12), 10);
}
