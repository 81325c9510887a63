//! Keeps chatter off a terminal until a failure makes it worth reading.

use std::sync::Mutex;

use super::{print, terminal};
use crate::basics::sync::locked;

/// How much is shown of what came before a failed command. A warning there may be the real cause.
const LINES_BEFORE: usize = 15;

struct Held {
    /// The last lines since the last failure.
    recent: String,
    /// Each failed command with its output, after the lines that led up to it.
    failures: String,
}

static HELD: Mutex<Held> = Mutex::new(Held { recent: String::new(), failures: String::new() });

/// It is so on a terminal, without `--verbose`.
pub fn is_held() -> bool {
    terminal::shows_progress() && !tracing::enabled!(tracing::Level::DEBUG)
}

/// Logs a line that a person has no need of, since the progress says the same.
pub fn log(line: std::fmt::Arguments) {
    if !is_held() {
        tracing::info!("{line}");
    }
}

/// Takes a command that has ended. Each is kept whole, though several may have run at once.
pub fn hold(heading: &str, output: &str, has_failed: bool) {
    if output.is_empty() && !has_failed {
        return;
    }
    let mut held = locked(&HELD);
    let Held { recent, failures } = &mut *held;
    recent.extend([heading, "\n", output]);
    if !recent.ends_with('\n') {
        recent.push('\n');
    }
    if has_failed {
        failures.push_str(&std::mem::take(recent));
    } else if let Some((end, _)) = recent.rmatch_indices('\n').nth(LINES_BEFORE) {
        recent.drain(..=end);
    }
}

/// Lets go of what is held, once the work has succeeded.
pub fn forget() {
    *locked(&HELD) = Held { recent: String::new(), failures: String::new() };
}

/// Prints the commands that have failed.
pub fn release() {
    let failures = std::mem::take(&mut locked(&HELD).failures);
    print(&failures);
}
