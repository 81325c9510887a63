//! Whether a person is watching standard error, and what their terminal can show.

use std::fmt::Display;
use std::io::IsTerminal;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::builder::styling::{AnsiColor, Style};

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const NOTABLE: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const ACCENT: Style = AnsiColor::Cyan.on_default().bold();
pub const FAINT: Style = Style::new().dimmed();

static IS_OURS: AtomicBool = AtomicBool::new(false);

/// Says that all of standard error comes through us. A program that uses the library has a log of its own.
pub fn take_over() {
    IS_OURS.store(true, Ordering::Relaxed);
}

fn variable(name: &str) -> String {
    std::env::var_os(name).unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Some CI services give a job a terminal, and keep every redrawn line in its log.
pub(super) fn is_interactive() -> bool {
    static ANSWER: LazyLock<bool> = LazyLock::new(|| {
        std::io::stderr().is_terminal()
            && !matches!(&*variable("TERM"), "" | "dumb")
            && matches!(&*variable("CI"), "" | "0" | "false")
    });
    *ANSWER
}

fn is_watched() -> bool {
    IS_OURS.load(Ordering::Relaxed) && is_interactive()
}

/// Whether a person is watching, and has not asked for quiet.
pub fn shows_progress() -> bool {
    is_watched() && tracing::enabled!(tracing::Level::INFO)
}

/// The text in a style, if a person is watching who wants colours.
pub fn paint(style: Style, text: impl Display) -> String {
    static WANTS_COLOUR: LazyLock<bool> = LazyLock::new(|| variable("NO_COLOR").is_empty());
    if is_watched() && *WANTS_COLOUR { format!("{style}{text}{style:#}") } else { text.to_string() }
}

#[derive(Clone, Copy)]
pub(super) struct Size {
    pub columns: usize,
    pub rows: usize,
}

pub(super) fn size() -> Size {
    match rustix::termios::tcgetwinsize(std::io::stderr()) {
        Ok(size) if size.ws_col > 0 && size.ws_row > 0 => {
            Size { columns: size.ws_col.into(), rows: size.ws_row.into() }
        }
        _ => Size { columns: 80, rows: 24 },
    }
}
