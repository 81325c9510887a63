//! The problems of a package file, each shown with an excerpt.

use std::collections::HashSet;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use underlay_plugin_api::{Place, Severity};

use crate::Error;
use crate::basics::redact::redact;
use crate::basics::yaml::{Node, Span, SyntaxError};

/// A problem at a place in the file's text.
#[derive(Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub span: Span,
    pub error: Error,
}

impl From<SyntaxError> for Diagnostic {
    fn from(SyntaxError { span, error }: SyntaxError) -> Self {
        Self { severity: Severity::Error, span, error }
    }
}

/// Collects the problems of one file.
pub struct Problems<'a> {
    root: &'a Node,
    found: &'a mut Vec<Diagnostic>,
    /// Places that hold a placeholder, where any further problem would only be an echo.
    replaced: HashSet<Vec<String>>,
}

impl<'a> Problems<'a> {
    pub fn new(root: &'a Node, found: &'a mut Vec<Diagnostic>) -> Self {
        Self { root, found, replaced: HashSet::new() }
    }

    pub fn at_span(&mut self, severity: Severity, span: Span, error: Error) {
        self.found.push(Diagnostic { severity, span, error });
    }

    pub fn add(&mut self, severity: Severity, place: &Place, error: Error) {
        let steps = place.steps();
        if !(0..=steps.len()).any(|length| self.replaced.contains(&steps[..length])) {
            self.at_span(severity, self.root.locate(steps), error);
        }
    }

    pub fn error(&mut self, place: &Place, message: impl Into<String>, hint: impl Into<String>) {
        self.add(Severity::Error, place, Error::new(message).hint(hint));
    }

    /// Reports a value that does not fit its shape, and silences what would follow from that.
    pub fn replace(&mut self, place: &Place, message: impl Into<String>, hint: impl Into<String>) {
        self.error(place, message, hint);
        self.silence(place);
    }

    pub fn silence(&mut self, place: &Place) {
        self.replaced.insert(place.steps().to_vec());
    }

    pub fn line_of(&self, place: &Place) -> usize {
        self.root.locate(place.steps()).start.line + 1
    }
}

/// Each diagnostic as a block of text, in the file's order.
pub fn render_all(path: &Path, text: &str, mut diagnostics: Vec<Diagnostic>) -> Vec<String> {
    /// Past this many, nobody reads on, and each further one would cost memory.
    const MOST_SHOWN: usize = 500;
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    // An anchored value is checked once for each use.
    diagnostics.dedup();
    let lines: Vec<&str> = text.lines().collect();
    let path = path.display().to_string();
    let mut blocks: Vec<_> =
        diagnostics.iter().take(MOST_SHOWN).map(|diagnostic| render(&path, &lines, diagnostic)).collect();
    if diagnostics.len() > MOST_SHOWN {
        blocks.push(format!("{} more problems follow\n", diagnostics.len() - MOST_SHOWN));
    }
    blocks
}

fn render(path: &str, lines: &[&str], Diagnostic { severity, span, error }: &Diagnostic) -> String {
    const LONGEST_LINE: usize = 2000;
    let number = span.start.line.min(lines.len().saturating_sub(1));
    let line: String = lines.get(number).unwrap_or(&"").chars().take(LONGEST_LINE).collect();
    // Long lines are cut for display, which could leave a password where `redact` cannot know it.
    let line = redact(&line);
    let offset = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
    let start = offset(span.start.column);
    let end = if span.end.line == number { offset(span.end.column).max(start) } else { line.len() };

    let level = if *severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let snippet = Snippet::source(&*line)
        .line_start(number + 1)
        .path(path)
        .annotation(AnnotationKind::Primary.span(start..end));
    let hint = error.hint.as_ref().map(|hint| Level::HELP.with_name("hint").message(hint));
    let group = level.primary_title(error.to_string()).element(snippet).elements(hint);
    Renderer::plain().render(&[group]) + "\n"
}
