//! Log lines and the final error, on standard error.

use std::collections::HashSet;
use std::fmt::Debug;
use std::sync::Mutex;

use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::Error;
use crate::basics::sync::locked;
use crate::os::progress::terminal::{self, ACCENT, BAD, NOTABLE, paint};
use crate::os::progress::{self, chatter};

pub fn start(level: LevelFilter) {
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    // A program that embeds the command line may have a subscriber of its own.
    let subscriber = tracing_subscriber::registry().with(ours).with(LineLogger::default());
    if tracing::subscriber::set_global_default(subscriber).is_ok() {
        terminal::take_over();
    }
}

pub fn report(error: &Error) {
    chatter::release();
    let mut text = format!("{} {}\n", paint(BAD, "error:"), error.message);
    for cause in &error.causes {
        // A cause that ends its own line is a block, such as an excerpt of the package file.
        text += &if cause.ends_with('\n') {
            format!("\n{cause}")
        } else {
            format!("  cause: {}\n", cause.replace('\n', "\n         "))
        };
    }
    if let Some(hint) = &error.hint {
        text += &format!("  {} {}\n", paint(ACCENT, "hint:"), hint.replace('\n', "\n        "));
    }
    progress::print(&text);
}

/// It gives each warning once, though a file may be resolved several times.
#[derive(Default)]
struct LineLogger {
    warnings: Mutex<HashSet<String>>,
}

impl<S: Subscriber> Layer<S> for LineLogger {
    fn on_event(&self, event: &Event<'_>, _context: Context<'_, S>) {
        let mut line = Line::default();
        event.record(&mut line);
        if *event.metadata().level() == Level::WARN && !locked(&self.warnings).insert(line.message.clone()) {
            return;
        }
        let label = match *event.metadata().level() {
            _ if line.is_preformatted => String::new(),
            Level::ERROR => paint(BAD, "error:") + " ",
            Level::WARN => paint(NOTABLE, "warning:") + " ",
            _ => String::new(),
        };
        progress::print(&format!("{label}{}\n", line.message));
    }
}

#[derive(Default)]
struct Line {
    message: String,
    is_preformatted: bool,
}

impl Visit for Line {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        match field.name() {
            "preformatted" => self.is_preformatted = true,
            _ => self.message = format!("{value:?}"),
        }
    }
}
