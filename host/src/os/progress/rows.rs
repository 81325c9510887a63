//! The text of the board, fitted to the terminal.

use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, WeakProgressBar};

use super::terminal::{ACCENT, FAINT, Size, paint};
use crate::basics::redact::redact;
use crate::basics::words;

const SPINNER: [char; 10] = ['⠋', '⠙', '⠹', '⠸', '⠼', '⠴', '⠦', '⠧', '⠇', '⠏'];
/// What ends sooner than this would only flicker.
const SHORTEST_SHOWN: Duration = Duration::from_millis(150);
const MOST_TASKS: usize = 8;
const MOST_DOWNLOADS: usize = 4;
const BAR_WIDTH: usize = 20;
const NAME_WIDTH: usize = 32;
/// A narrower terminal gets figures and no bars.
const WIDTH_FOR_BARS: usize = 60;
/// What the spinner takes, with a column before it for the cursor.
const MARGIN: &str = "   ";

/// The state of a task.
pub struct Work {
    pub label: String,
    pub detail: String,
    pub started: Instant,
    pub done: usize,
    /// How many things there are to do, if that is known.
    pub total: Option<usize>,
}

pub struct Download {
    name: String,
    bar: WeakProgressBar,
    started: Instant,
}

impl Download {
    pub fn new(name: &str, bar: &ProgressBar) -> Self {
        Self { name: name.into(), bar: bar.downgrade(), started: Instant::now() }
    }

    pub fn is_running(&self) -> bool {
        self.bar.upgrade().is_some_and(|bar| !bar.is_finished())
    }

    fn line(&self, width: usize) -> Option<String> {
        let counter = self.bar.upgrade()?;
        let done = counter.position();
        let figures = match counter.length() {
            Some(total) => {
                format!("{}{:>10} / {:<10}", bar(done, total, width), bytes(done), bytes(total))
            }
            None => format!("{:>10}", bytes(done)),
        };
        let room = width.saturating_sub(MARGIN.len() + figures.len() + 1).clamp(8, NAME_WIDTH);
        let name = cut(&printable(&self.name), room);
        Some(paint(FAINT, cut(&format!("{MARGIN}{name:room$} {figures}"), width)))
    }
}

impl Work {
    fn line(&self, width: usize, now: Instant) -> String {
        let age = now.duration_since(self.started);
        let mut head = printable(&self.label);
        if let Some(total) = self.total {
            head += &format!(" {}{}/{total}", bar(self.done as u64, total as u64, width), self.done);
        }
        let room = width.saturating_sub(MARGIN.len());
        let head = cut(&head, room);
        let time = match age.as_secs() {
            0 => String::new(),
            seconds @ ..60 => format!(" {seconds}s"),
            _ => format!(" {}", words::duration(age)),
        };
        let rest = format!("{time}  {}", printable(&self.detail));
        let rest = cut(rest.trim_end(), room - head.chars().count());
        let spinner = SPINNER[(age.as_millis() / 80) as usize % SPINNER.len()];
        format!(" {} {head}{}", paint(ACCENT, spinner), paint(FAINT, rest))
    }
}

pub fn lines<'a>(
    tasks: impl Iterator<Item = &'a Work>,
    downloads: &[Download],
    size: Size,
    now: Instant,
) -> Vec<String> {
    let width = size.columns.saturating_sub(1);
    let is_old_enough = |started: Instant| now.duration_since(started) >= SHORTEST_SHOWN;
    let (counted, others): (Vec<_>, Vec<_>) = tasks
        .filter(|work| is_old_enough(work.started) && work.total != Some(work.done))
        .partition(|work| work.total.is_some());
    // A later count is of files that the first has too.
    let tasks = others.into_iter().take(MOST_TASKS).chain(counted.into_iter().take(1));
    let mut lines = Vec::from_iter(tasks.map(|work| work.line(width, now)));

    let downloads = Vec::from_iter(downloads.iter().filter(|download| is_old_enough(download.started)));
    lines.extend(downloads.iter().take(MOST_DOWNLOADS).filter_map(|download| download.line(width)));
    if downloads.len() > MOST_DOWNLOADS {
        let more = format!("{MARGIN}and {} more", downloads.len() - MOST_DOWNLOADS);
        lines.push(paint(FAINT, cut(&more, width)));
    }
    // What scrolls off the top could not be erased.
    lines.truncate(size.rows.saturating_sub(1).max(1));
    lines
}

fn bytes(count: u64) -> String {
    HumanBytes(count).to_string()
}

/// With a space after it, or nothing if the terminal is narrow.
fn bar(done: u64, total: u64, terminal_width: usize) -> String {
    if terminal_width < WIDTH_FOR_BARS {
        return String::new();
    }
    let filled = (u128::from(done.min(total)) * BAR_WIDTH as u128).checked_div(total.into()).unwrap_or(0);
    format!("[{:BAR_WIDTH$}] ", "=".repeat(filled as usize))
}

fn cut(text: &str, width: usize) -> String {
    if text.chars().count() <= width {
        return text.into();
    }
    text.chars().take(width.saturating_sub(1)).chain((width > 0).then_some('…')).collect()
}

/// Another program's text, without credentials or anything that would move the cursor.
fn printable(text: &str) -> String {
    let text = redact(text);
    let mut pieces = text.split("\x1b[");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        plain += piece.split_once(|c: char| c.is_ascii_alphabetic()).map_or("", |(_code, rest)| rest);
    }
    plain.replace(char::is_control, " ").trim().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn work(label: &str, detail: &str) -> Work {
        Work { label: label.into(), detail: detail.into(), started: Instant::now(), done: 0, total: None }
    }

    fn soon() -> Instant {
        Instant::now() + SHORTEST_SHOWN
    }

    #[test]
    fn many_downloads_fit_any_terminal() {
        let bars = Vec::from_iter((0..40).map(|_| ProgressBar::hidden().with_position(512)));
        bars.iter().for_each(|bar| bar.set_length(1024));
        let downloads = Vec::from_iter(bars.iter().map(|bar| Download::new(&"long-name".repeat(9), bar)));
        let tasks =
            [work("Installing", &"word ".repeat(50)), Work { total: Some(40), ..work("Fetching", "") }];
        for (columns, rows) in [(5, 2), (20, 5), (40, 24), (61, 24), (200, 50)] {
            let lines = lines(tasks.iter(), &downloads, Size { columns, rows }, soon());
            assert!(!lines.is_empty() && lines.len() < rows, "{lines:?}");
            assert!(lines.iter().all(|line| line.chars().count() < columns), "{lines:?}");
        }
        let wide = lines(tasks.iter(), &downloads, Size { columns: 80, rows: 24 }, soon());
        assert!(wide[2].contains("[==========          ]      512 B / 1.00 KiB"), "{wide:?}");
        assert_eq!(wide[6..], ["   and 36 more"]);
    }

    #[test]
    fn a_tools_line_loses_its_codes_and_credentials() {
        let line = "\x1b[1;31mGet\x1b[0m\thttp://user:secret@repo.test/a\x07";
        assert_eq!(printable(line), "Get http://****@repo.test/a");
    }
}
