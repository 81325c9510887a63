//! What happens on SIGINT, SIGTERM and SIGHUP: pass it on, wait for the children, tidy up, and exit.

use std::collections::{HashMap, HashSet};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Result;
use crate::basics::sync::locked;
use crate::os::{family, files, progress};

const PAUSE: Duration = Duration::from_millis(10);
/// How long the processes that outlive our children get to end in good order.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Watched {
    is_interrupted: bool,
    children: HashSet<Pid>,
    /// The inodes of the pipes that the children write to.
    pipes: HashSet<u64>,
    temporary_paths: HashSet<PathBuf>,
    /// By the path that each is about.
    cleanups: HashMap<PathBuf, fn(&Path)>,
}

static STATE: LazyLock<Mutex<Watched>> = LazyLock::new(Mutex::default);

/// Handles the signals from now on, apart from those that our caller has us ignore, as `nohup` does.
pub fn watch() -> Result {
    let mut signals = Signals::new(heeded_among(&[SIGINT, SIGTERM, SIGHUP]))?;
    thread::spawn(move || {
        let Some(first) = signals.forever().next() else { return };
        locked(&STATE).is_interrupted = true;
        let mut reached = HashSet::new();
        pass_on(first, &mut reached);
        progress::close();
        while !living_children().is_empty() {
            for signal in signals.pending() {
                pass_on(signal, &mut reached);
            }
            thread::sleep(PAUSE);
        }
        end_stragglers(&mut reached);

        // The lock is held to the end, so that no thread makes another file meanwhile.
        let state = locked(&STATE);
        for (path, clean) in &state.cleanups {
            clean(path);
        }
        for path in &state.temporary_paths {
            let _ = files::remove(path);
        }
        tracing::error!("Interrupted. Run the same command again to finish the job.");
        std::process::exit(128 + first);
    });
    Ok(())
}

fn heeded_among(signals: &[i32]) -> Vec<i32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_ignored = |signal: i32| match mask {
        Some(mask) => mask & (1 << (signal - 1)) != 0,
        // A bare chroot has no /proc. A child inherits what we ignore, and so survives it.
        None => Command::new("/bin/sh")
            .args(["-c", &format!("kill -{signal} $$")])
            .status()
            .is_ok_and(|status| status.success()),
    };
    signals.iter().copied().filter(|signal| !is_ignored(*signal)).collect()
}

fn living_children() -> HashSet<Pid> {
    // This leaves a child that has ended for its own thread to collect.
    let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let is_running = |child: &&Pid| matches!(waitid(WaitId::Pid(**child), peek), Ok(None));
    locked(&STATE).children.iter().filter(is_running).copied().collect()
}

/// Our children and what they have started. It includes those of `reached` that still live.
fn living_family(reached: &HashSet<Pid>) -> HashSet<Pid> {
    let children = living_children();
    let pipes = locked(&STATE).pipes.clone();
    &family::members(&(&children | reached), &pipes) | &children
}

/// Signals the whole family, and adds it to `reached`: once a parent has ended, nothing else tells who its children were.
fn pass_on(number: i32, reached: &mut HashSet<Pid>) {
    let Some(signal) = Signal::from_named_raw(number) else { return };
    *reached = living_family(reached);
    for &process in reached.iter() {
        // It may have just exited.
        let _ = kill_process(process, signal);
    }
}

/// A shell's background jobs ignore SIGINT, and any program may ignore SIGTERM.
fn end_stragglers(reached: &mut HashSet<Pid>) {
    pass_on(SIGTERM, reached);
    let start = Instant::now();
    while !living_family(reached).is_empty() && start.elapsed() < GRACE {
        thread::sleep(PAUSE);
    }
    pass_on(Signal::KILL.as_raw(), reached);
}

/// Changes the state. After a signal the calling thread stops here, and the watcher ends the process.
fn update<T>(change: impl FnOnce(&mut Watched) -> T) -> T {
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
pub struct Supervised {
    child: Pid,
    pipes: Vec<u64>,
}

pub fn spawn(command: &mut Command) -> io::Result<(Child, Supervised)> {
    update(|state| {
        let child = command.spawn()?;
        let id = Pid::from_child(&child);
        state.children.insert(id);
        Ok((child, Supervised { child: id, pipes: Vec::new() }))
    })
}

impl Supervised {
    /// Notes a pipe of the child's. Whoever holds it was started by the child, even once that has ended.
    pub(crate) fn note_pipe(&mut self, pipe: impl AsFd) -> io::Result<()> {
        let inode = rustix::fs::fstat(pipe)?.st_ino;
        self.pipes.push(inode);
        locked(&STATE).pipes.insert(inode);
        Ok(())
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        update(|state| {
            state.children.remove(&self.child);
            state.pipes.retain(|pipe| !self.pipes.contains(pipe));
        });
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

/// Runs `work`. If a signal ends it, `clean` is called with `path`, once the children have gone.
///
/// By then [`spawn`] starts nothing, so `clean` has to start any program by itself.
pub(crate) fn with_cleanup<T>(path: &Path, clean: fn(&Path), work: impl FnOnce() -> T) -> T {
    update(|state| state.cleanups.insert(path.into(), clean));
    let outcome = work();
    update(|state| state.cleanups.remove(path));
    outcome
}
