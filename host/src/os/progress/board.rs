//! Keeps the board below all that is printed, and redraws it.
//!
//! The cursor rests at the board's start, so erasing it takes no count of lines. A count would be wrong
//! once the window is resized, or the terminal has echoed `^C`.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use super::rows::{self, Download, Work};
use super::terminal;
use crate::basics::sync::locked;

const FRAME: Duration = Duration::from_millis(80);
const ERASE_BELOW: &str = "\r\x1b[J";
/// A line with wide characters may be longer than it was cut to, and must still take one row.
const WRAP_OFF: &str = "\x1b[?7l";
const WRAP_ON: &str = "\x1b[?7h";

struct Board {
    /// By their numbers, and so oldest first.
    tasks: BTreeMap<u64, Work>,
    next_number: u64,
    downloads: Vec<Download>,
    is_drawn: bool,
    /// Whether a child has printed half a line, which the board would overwrite.
    is_within_line: bool,
    is_closed: bool,
}

static BOARD: Mutex<Board> = Mutex::new(Board {
    tasks: BTreeMap::new(),
    next_number: 0,
    downloads: Vec::new(),
    is_drawn: false,
    is_within_line: false,
    is_closed: false,
});

impl Board {
    fn erase(&mut self) {
        if std::mem::take(&mut self.is_drawn) {
            send(ERASE_BELOW);
        }
    }

    fn draw(&mut self) {
        self.downloads.retain(Download::is_running);
        if self.is_closed || self.is_within_line || self.tasks.is_empty() && self.downloads.is_empty() {
            return self.erase();
        }
        let lines = rows::lines(self.tasks.values(), &self.downloads, terminal::size(), Instant::now());
        let back_up = match lines.len() {
            0 => return self.erase(),
            1 => String::new(),
            count => format!("\x1b[{}A", count - 1),
        };
        send(&format!("{ERASE_BELOW}{WRAP_OFF}{}{WRAP_ON}\r{back_up}", lines.join("\n")));
        self.is_drawn = true;
    }
}

fn send(codes: &str) {
    // A terminal that has gone needs no progress.
    let _ = std::io::stderr().write_all(codes.as_bytes());
}

fn keep_drawing() {
    static START: Once = Once::new();
    START.call_once(|| {
        // With no thread to spare, the work goes on unseen.
        let _ = thread::Builder::new().spawn(|| {
            loop {
                thread::sleep(FRAME);
                locked(&BOARD).draw();
            }
        });
    });
}

/// Has `write` put `text` on the terminal, where the board was. The next frame is drawn below it.
pub fn without_board<T>(text: &str, write: impl FnOnce() -> T) -> T {
    let mut board = locked(&BOARD);
    board.erase();
    if !text.is_empty() {
        board.is_within_line = !text.ends_with('\n');
    }
    write()
}

/// Erases the board for good, and any `^C` that the terminal has echoed.
pub fn close() {
    // A thread that writes to a full pipe holds the lock for as long as nobody reads.
    if !terminal::is_interactive() {
        return;
    }
    let mut board = locked(&BOARD);
    board.is_closed = true;
    board.is_drawn |= !board.is_within_line;
    board.erase();
}

pub fn add_download(download: Download) {
    keep_drawing();
    locked(&BOARD).downloads.push(download);
}

/// Returns the task's number.
pub fn add_task(work: Work) -> u64 {
    keep_drawing();
    let mut board = locked(&BOARD);
    let number = board.next_number;
    board.next_number += 1;
    board.tasks.insert(number, work);
    number
}

pub fn change_task(number: u64, change: impl FnOnce(&mut Work)) {
    locked(&BOARD).tasks.get_mut(&number).map(change);
}

pub fn remove_task(number: u64) {
    let mut board = locked(&BOARD);
    board.tasks.remove(&number);
    if board.tasks.is_empty() {
        board.erase();
    }
}
