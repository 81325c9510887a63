//! Follows an engine's output, so that a terminal has a line for each phase that runs in the image.

use std::collections::BTreeMap;

use underlay_plugin_api::Command;

use super::Watcher;
use crate::Result;
use crate::os::command;
use crate::os::progress::{Task, chatter};

/// What an install logs before the name of its step.
pub const STEP_SIGN: &str = ", Build Step: ";
/// What it logs before the name of each phase, which is in single quotes.
pub const PHASE_SIGN: &str = "Processing phase:";

/// What a person is told that a phase is called.
pub fn phase_title(step: &str, phase: &str) -> String {
    if phase.split(' ').next() == Some(step) { phase.into() } else { format!("{step} / {phase}") }
}

/// Runs an engine's build.
pub fn run(build: &Command, watcher: Watcher) -> Result {
    if !chatter::is_held() {
        return command::run_watched(build, watcher);
    }
    let (mut steps, mut pending) = (BTreeMap::new(), String::new());
    command::run_watched(build, |text| {
        watcher(text);
        pending.push_str(text);
        let end = pending.rfind('\n').map_or(0, |last| last + 1);
        pending.drain(..end).as_str().lines().for_each(|line| follow(&mut steps, line));
    })?;
    steps.values_mut().for_each(Step::finish_phase);
    Ok(())
}

struct Step {
    name: String,
    /// With its title.
    phase: Option<(Task, String)>,
}

impl Step {
    fn finish_phase(&mut self) {
        if let Some((task, title)) = self.phase.take() {
            task.finish("Built", &title);
        }
    }
}

/// `steps` are those that have begun, by their source.
fn follow(steps: &mut BTreeMap<String, Step>, line: &str) {
    let (source, text) = split_source(line);
    if let Some(warning) = text.strip_prefix("warning: ") {
        tracing::warn!("{warning}");
    } else if let Some((_, name)) = text.split_once(STEP_SIGN) {
        let earlier = steps.insert(source.into(), Step { name: name.into(), phase: None });
        earlier.into_iter().for_each(|mut step| step.finish_phase());
    } else if let Some(step) = steps.get_mut(source) {
        if let Some(quoted) = text.strip_prefix(PHASE_SIGN) {
            step.finish_phase();
            let title = phase_title(&step.name, quoted.trim_matches('\''));
            step.phase = Some((Task::start(format_args!("Installing {title}")), title));
        } else if !source.is_empty() && text.starts_with("DONE ") {
            step.finish_phase();
        }
    }
}

/// BuildKit runs platforms side by side, and starts each line with `#NUMBER`, and a program's with a time too.
fn split_source(line: &str) -> (&str, &str) {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    match line.split_once(' ') {
        Some((source, rest)) if source.strip_prefix('#').is_some_and(is_number) => {
            (source, rest.split_once(' ').filter(|(time, _)| is_number(time)).map_or(rest, |(_, text)| text))
        }
        _ => ("", line),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_platforms_lines_are_told_apart() {
        let mut steps = BTreeMap::new();
        for line in [
            "#7 0.101 Package File: /a.yml, Build Step: tools",
            "#9 0.204 Package File: /a.yml, Build Step: app",
            "#7 0.305 Processing phase:'first'",
            "#9 0.406 Processing phase:'app'",
            "#7 DONE 0.5s",
        ] {
            follow(&mut steps, line);
        }
        let running = |source: &str| steps[source].phase.as_ref().map(|(_, title)| title.as_str());
        assert_eq!([running("#7"), running("#9")], [None, Some("app")]);
    }
}
