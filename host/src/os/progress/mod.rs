//! Standard error, which logs, children's output and progress share.
//!
//! | Term | Meaning |
//! |---|---|
//! | board | The lines at the foot of a terminal that show what is going on, and go when it ends |
//! | task | Some work that has a line on the board |
//! | chatter | What a log has and a terminal shows only after a failure: commands, and their output |

mod board;
pub mod chatter;
mod rows;
mod task;
pub mod terminal;

use std::io::Write;

use indicatif::{ProgressBar, ProgressDrawTarget};

pub(crate) use self::board::{close, without_board};
pub(crate) use self::task::Task;
use crate::basics::redact::redact;

/// Prints text above the progress, without credentials.
pub fn print(text: &str) {
    let text = redact(text);
    // There is nowhere left to report that standard error is closed.
    let _ = without_board(&text, || std::io::stderr().write_all(text.as_bytes()));
}

/// A bar for one download, which is hidden unless standard error is a terminal.
pub fn download_bar(name: &str, length: Option<u64>) -> ProgressBar {
    // It only counts. The board draws it.
    let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden());
    if terminal::is_interactive() && tracing::enabled!(tracing::Level::INFO) {
        board::add_download(rows::Download::new(name, &bar));
    }
    bar
}
