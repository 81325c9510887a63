//! Runs other programs.

use std::io::{self, PipeReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{self, Child, ExitStatus, Stdio};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGKILL, SIGTERM};
use underlay_plugin_api::{Command, ErrorKind, Output};

use crate::os::interrupt;
use crate::os::progress::{self, Task, chatter};
use crate::{Error, Result};

/// How much of a hidden child's output its error shows.
const TAIL_LINES: usize = 30;
/// How much of a child's output its error keeps, for a plugin to find a hint in.
const KEPT_BYTES: usize = 256 << 10;

/// Runs a command to success, passing on its output as it comes. On a terminal that is held back.
pub fn run(command: &Command) -> Result {
    run_watched(command, |_| {})
}

/// The same, and `watch` sees the output too, in pieces that end between words.
pub(crate) fn run_watched(command: &Command, mut watch: impl FnMut(&str)) -> Result {
    let heading = format!("Executing: {}", command_line(command));
    chatter::log(format_args!("{heading}"));
    let is_held = chatter::is_held();
    let is_shown = !is_held && tracing::enabled!(tracing::Level::INFO);
    let task = is_held.then(|| Task::start(short_name(command)));
    let (reader, writer) = io::pipe()?;
    let (mut child, mut supervised) = spawn(command, writer.try_clone()?.into(), writer.into())?;
    supervised.note_pipe(&reader)?;
    let mut tail = String::new();
    relay(reader, &mut child, |text| {
        if is_shown {
            progress::print(text);
        }
        watch(text);
        tail.push_str(text);
        task.iter().for_each(|task| task.show(|| last_line(&tail)));
        if tail.len() > 2 * KEPT_BYTES {
            tail.drain(..tail.floor_char_boundary(tail.len() - KEPT_BYTES));
        }
    })?;
    let status = child.wait()?;
    if is_held {
        chatter::hold(&heading, &tail, !status.success());
    }
    if status.success() {
        return Ok(());
    }
    let unseen = if is_shown || is_held {
        ""
    } else {
        &tail[tail.floor_char_boundary(tail.len().saturating_sub(16 << 10))..]
    };
    let mut error = failure(command, status, unseen);
    error.output = tail;
    Err(error)
}

/// The program, its subcommand, and the first file that is not one of several alike.
fn short_name(command: &Command) -> String {
    let is_word = |word: &&String| {
        word.starts_with(char::is_alphabetic) && word.chars().all(|c| c.is_alphabetic() || c == '-')
    };
    let paths = command.args.iter().map(Path::new);
    let files = Vec::from_iter(paths.filter(|path| path.is_absolute() && path.extension().is_some()));
    let is_alone =
        |file: &&Path| files.iter().filter(|other| other.extension() == file.extension()).count() == 1;
    let file_name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();

    let mut words = vec![file_name(Path::new(&command.program))];
    words.extend(command.args.iter().filter(is_word).take(2).cloned());
    words.extend(files.iter().copied().find(is_alone).map(file_name));
    words.join(" ")
}

fn last_line(output: &str) -> &str {
    output.trim_end().rsplit(['\n', '\r']).next().unwrap_or_default()
}

/// Runs a command and keeps its output.
pub fn query(command: &Command, must_succeed: bool) -> Result<Output> {
    tracing::debug!("Asking: {}", command_line(command));
    let (child, mut supervised) = spawn(command, Stdio::piped(), Stdio::piped())?;
    if let (Some(stdout), Some(stderr)) = (&child.stdout, &child.stderr) {
        supervised.note_pipe(stdout)?;
        supervised.note_pipe(stderr)?;
    }
    let process::Output { status, stdout, stderr } = child.wait_with_output()?;
    let output =
        Output::new(status.success(), String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    if must_succeed && !output.success { Err(failure(command, status, &output.stderr)) } else { Ok(output) }
}

fn spawn(command: &Command, stdout: Stdio, stderr: Stdio) -> Result<(Child, interrupt::Supervised)> {
    let mut process = process::Command::new(&command.program);
    for name in &command.without_env {
        process.env_remove(name);
    }
    process
        .args(&command.args)
        .envs(command.env.iter().cloned())
        .stdin(Stdio::null())
        .stdout(stdout)
        .stderr(stderr);
    if let Some(directory) = &command.directory {
        process.current_dir(directory);
    }
    if let Some((user, group)) = command.user {
        process.uid(user).gid(group);
    }
    interrupt::spawn(&mut process).map_err(|cause| {
        let error = Error::new(format!("`{}` could not be started", command_line(command))).because(&cause);
        match cause.kind() {
            io::ErrorKind::NotFound => error
                .of_kind(ErrorKind::NotFound)
                .hint(format!("Install `{}` first, or put it on PATH.", command.program)),
            _ => error,
        }
    })
}

/// Reads until the child exits, and not until the pipe closes: a daemon that the child started may
/// hold the pipe for ever. Text is passed on in whole words, so that no URL is split before it is
/// redacted.
fn relay(mut reader: PipeReader, child: &mut Child, mut show: impl FnMut(&str)) -> Result {
    const PIPE_SIZE: usize = 64 << 10;
    let (mut pending, mut buffer) = (Vec::new(), vec![0; PIPE_SIZE]);
    loop {
        let has_exited = child.try_wait()?.is_some();
        let patience = Timespec { tv_sec: 0, tv_nsec: if has_exited { 0 } else { 100_000_000 } };
        if rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&reader, PollFlags::IN)], Some(&patience)))?
            > 0
        {
            let count = reader.read(&mut buffer)?;
            if count == 0 {
                break;
            }
            pending.extend_from_slice(&buffer[..count]);
            let words_end = pending.iter().rposition(u8::is_ascii_whitespace).map_or(0, |last| last + 1);
            let end = if pending.len() - words_end > PIPE_SIZE { pending.len() } else { words_end };
            show(&String::from_utf8_lossy(pending.drain(..end).as_slice()));
            if count == PIPE_SIZE {
                continue;
            }
        }
        if has_exited {
            break;
        }
    }
    show(&String::from_utf8_lossy(&pending));
    Ok(())
}

fn failure(command: &Command, status: ExitStatus, output: &str) -> Error {
    let ending = match (status.code(), status.signal()) {
        (Some(code), _) => format!("failed with exit status {code}"),
        (None, signal) => format!("was killed by signal {}", signal.unwrap_or_default()),
    };
    let was_stopped = matches!(status.signal(), Some(SIGHUP | SIGINT | SIGKILL | SIGTERM));
    let kind = if was_stopped { ErrorKind::Interrupted } else { ErrorKind::Other };
    let error = Error::new(format!("`{}` {ending}", command_line(command))).of_kind(kind);
    let lines: Vec<_> = output.trim().lines().collect();
    match &lines[lines.len().saturating_sub(TAIL_LINES)..] {
        [] => error,
        tail => error.because(tail.join("\n")),
    }
}

fn command_line(command: &Command) -> String {
    shell_words([&command.program].into_iter().chain(&command.args))
}

/// The words as a line that a shell would split back into them.
pub fn shell_words<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
    let is_plain = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-+=:,./@%".contains(c))
    };
    let quote = |word: &'a String| {
        if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}
