//! Standard error, which logs, children's output and progress bars share.

use std::io::{IsTerminal, Write};
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::basics::redact::redact;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints text above the bars, without credentials.
pub fn print(text: &str) {
    // There is nowhere left to report that standard error is closed.
    let _ = BARS.suspend(|| std::io::stderr().write_all(redact(text).as_bytes()));
}

/// A bar for one download, which is hidden unless standard error is a terminal.
pub fn download_bar(name: &str, length: Option<u64>) -> ProgressBar {
    if !std::io::stderr().is_terminal() || !tracing::enabled!(tracing::Level::INFO) {
        return ProgressBar::hidden();
    }
    let (bar, template) = match length {
        Some(length) => {
            (ProgressBar::new(length), "{msg:30!} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec}")
        }
        None => (ProgressBar::no_length(), "{msg:30!} {bytes} {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    BARS.add(bar.with_style(style).with_message(name.to_owned()).with_finish(ProgressFinish::AndClear))
}
