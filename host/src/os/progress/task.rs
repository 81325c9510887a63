//! Work that a person can watch.

use std::fmt::Display;
use std::time::Instant;

use super::rows::Work;
use super::terminal::{self, FAINT, GOOD, paint};
use super::{board, print};
use crate::basics::words;

/// It has a line on the board until it is dropped. With nobody watching, it does nothing.
pub struct Task {
    number: Option<u64>,
    started: Instant,
}

impl Task {
    pub fn start(label: impl Display) -> Self {
        Self::new(label, None)
    }

    /// Runs `work` as a task.
    pub fn during<T>(label: &str, work: impl FnOnce() -> T) -> T {
        let _task = Self::start(label);
        work()
    }

    /// A task with a bar, which is full once it has been [advanced](Self::advance) `total` times.
    pub fn counting(label: impl Display, total: usize) -> Self {
        Self::new(label, Some(total))
    }

    fn new(label: impl Display, total: Option<usize>) -> Self {
        let started = Instant::now();
        let work = || Work { label: label.to_string(), detail: String::new(), started, done: 0, total };
        Self { number: terminal::shows_progress().then(|| board::add_task(work())), started }
    }

    /// Says what it is at now.
    pub fn show<'a>(&self, detail: impl FnOnce() -> &'a str) {
        if let Some(number) = self.number {
            let detail = detail();
            board::change_task(number, |work| detail.clone_into(&mut work.detail));
        }
    }

    pub fn advance(&self) {
        if let Some(number) = self.number {
            board::change_task(number, |work| work.done += 1);
        }
    }

    /// Leaves a line such as "Installed NAME in 1.2s".
    pub fn finish(self, verb: &str, subject: &str) {
        let (is_shown, time) = (self.number.is_some(), words::duration(self.started.elapsed()));
        drop(self);
        if is_shown {
            print(&format!("{} {subject} {}\n", paint(GOOD, verb), paint(FAINT, format!("in {time}"))));
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.number.into_iter().for_each(board::remove_task);
    }
}
