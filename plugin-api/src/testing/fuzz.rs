//! A small seeded fuzzer for a plugin's parsers.

use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

/// Text that tends to matter to a parser.
const PIECES: &[&str] = &[
    "\n",
    "\r\n",
    "\t",
    " ",
    "\\",
    "\\\n",
    "\"",
    "'",
    "#",
    ":",
    ",",
    ".",
    "-",
    "=",
    "*",
    "$",
    "%",
    "@",
    "/",
    "|",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "<",
    ">",
    "&a ",
    "*a",
    "é",
    "\u{1f600}",
    "0",
    "99999999999999999999",
];
const QUICK_CASES: u64 = 500;

/// Feeds seeded mutations of `samples` to `check`, which must neither panic nor hang.
///
/// It tries a few hundred, or as many as fit in the seconds that `UNDERLAY_FUZZ_SECONDS` gives.
///
/// # Panics
///
/// If `check` does, with the input that caused it.
pub fn fuzz(samples: &[&str], mut check: impl FnMut(&str)) {
    let seconds = std::env::var("UNDERLAY_FUZZ_SECONDS").ok().and_then(|text| text.parse().ok());
    let (start, mut random) = (Instant::now(), fastrand::Rng::with_seed(1));
    for _ in (0..).take_while(|case| {
        seconds.map_or(*case < QUICK_CASES, |seconds| start.elapsed() < Duration::from_secs(seconds))
    }) {
        let mut text = samples[random.usize(..samples.len())].to_owned();
        for _ in 0..random.usize(1..=6) {
            let donor = samples[random.usize(..samples.len())];
            let piece = match random.usize(..8) {
                0 | 1 => String::new(),
                2..=4 => PIECES[random.usize(..PIECES.len())].into(),
                5 | 6 => donor[span(&mut random, donor, 60)].into(),
                _ => donor[span(&mut random, donor, 8)].repeat(random.usize(..200)),
            };
            text.replace_range(span(&mut random, &text, 6), &piece);
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| check(&text)));
        assert!(outcome.is_ok(), "the input was {text:?}");
    }
}

fn span(random: &mut fastrand::Rng, text: &str, longest: usize) -> std::ops::Range<usize> {
    let start = text.floor_char_boundary(random.usize(..=text.len()));
    start..text.floor_char_boundary(start + random.usize(..=longest))
}
