//! What happens on SIGINT and SIGTERM: pass it to the children, wait for them, tidy up, and exit.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Child;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;
use std::{io, thread};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Result;
use crate::basics::sync::locked;
use crate::os::files;

#[derive(Default)]
struct State {
    is_interrupted: bool,
    children: HashSet<Pid>,
    temporary_paths: HashSet<PathBuf>,
}

static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);

/// Handles the signals from now on.
pub fn watch() -> Result {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    thread::spawn(move || {
        let Some(first) = signals.forever().next() else { return };
        forward(first);
        while !locked(&STATE).children.is_empty() {
            signals.pending().for_each(forward);
            thread::sleep(Duration::from_millis(10));
        }
        // The lock is held to the end, so that no thread makes another file meanwhile.
        let state = locked(&STATE);
        for path in &state.temporary_paths {
            let _ = files::remove(path);
        }
        tracing::error!("Interrupted. Run the same command again to finish the job.");
        std::process::exit(128 + first);
    });
    Ok(())
}

fn forward(number: i32) {
    let mut state = locked(&STATE);
    state.is_interrupted = true;
    for (&child, signal) in state.children.iter().zip(Signal::from_named_raw(number).iter().cycle()) {
        // The child may have just exited.
        let _ = kill_process(child, *signal);
    }
}

/// Changes the state. After a signal the calling thread stops here, and the watcher ends the process.
fn update<T>(change: impl FnOnce(&mut State) -> T) -> T {
    let mut state = locked(&STATE);
    if state.is_interrupted {
        drop(state);
        loop {
            thread::park();
        }
    }
    change(&mut state)
}

/// Marks a child as one to pass signals to, for as long as this lives.
pub struct Supervised(Pid);

pub fn spawn(command: &mut std::process::Command) -> io::Result<(Child, Supervised)> {
    update(|state| {
        let child = command.spawn()?;
        let pid = Pid::from_child(&child);
        state.children.insert(pid);
        Ok((child, Supervised(pid)))
    })
}

impl Drop for Supervised {
    fn drop(&mut self) {
        locked(&STATE).children.remove(&self.0);
        update(|_| ());
    }
}

/// A file or directory that is removed when this is dropped, or on a signal.
pub struct Temporary {
    path: PathBuf,
    /// False once it has been renamed. Another thread's file may have its name by then, and overlayfs
    /// may go on showing that name for a moment.
    is_still_there: bool,
}

impl Temporary {
    /// Runs `make`, which returns the path that it made and anything else.
    pub fn new<T>(make: impl FnOnce() -> Result<(PathBuf, T)>) -> Result<(Self, T)> {
        update(|state| {
            let (path, rest) = make()?;
            state.temporary_paths.insert(path.clone());
            Ok((Self { path, is_still_there: true }, rest))
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lets go of a file that has been renamed.
    pub(crate) fn forget(mut self) {
        self.is_still_there = false;
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if self.is_still_there
            && let Err(error) = files::remove(&self.path)
        {
            tracing::warn!("A temporary file is left behind: {error}");
        }
        locked(&STATE).temporary_paths.remove(&self.path);
    }
}
