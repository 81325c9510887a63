//! A page of the manual, as the steps that its examples take.

use crate::workspace;

pub struct Page {
    /// From the top of the checkout.
    pub path: String,
    pub text: String,
}

/// A step, and the line on which the page has it.
#[derive(Debug, PartialEq, Eq)]
pub struct Item {
    pub line: usize,
    pub step: Step,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    StartSystem(String),
    SetUp(String),
    Write { path: String, contents: String },
    Compare { path: String, expected: String },
    Run { command: String, expected: String, status: i32 },
}

impl Page {
    pub fn read(path: &str) -> Self {
        let text = std::fs::read_to_string(workspace().join(path));
        Self { path: path.into(), text: text.unwrap_or_else(|error| panic!("{path}: {error}")) }
    }

    /// The README, and every page of `docs`.
    pub fn all() -> Vec<Self> {
        let entries = std::fs::read_dir(workspace().join("docs")).expect("the checkout has its docs");
        let names = entries.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned());
        let mut paths: Vec<_> =
            names.filter(|name| name.ends_with(".md")).map(|name| format!("docs/{name}")).collect();
        paths.push("README.md".into());
        paths.sort();
        paths.iter().map(|path| Self::read(path)).collect()
    }

    /// Fails on a block that is neither run nor says why not.
    pub fn items(&self) -> Result<Vec<Item>, String> {
        let mut items = Vec::new();
        let mut lines = (1..).zip(self.text.lines());
        while let Some((line, text)) = lines.next() {
            let placed = |fault: String| format!("{}:{line}: {fault}", self.path);
            let unindented = text.trim_start();
            if let Some(opening) = unindented.strip_prefix("```") {
                let indent = &text[..text.len() - unindented.len()];
                let body = lines.by_ref().map(|(_, text)| text.strip_prefix(indent).unwrap_or(text));
                let body: Vec<_> = body.take_while(|text| *text != "```").collect();
                items.extend(read_block(opening, &body, line).map_err(placed)?);
            } else if let Some(comment) = unindented.strip_prefix("<!--") {
                items.push(Item { line, step: read_comment(comment).map_err(placed)? });
            }
        }
        Ok(items)
    }
}

fn read_comment(comment: &str) -> Result<Step, String> {
    match comment.strip_suffix("-->").and_then(|inside| inside.trim().split_once(": ")) {
        Some(("system", name)) => Ok(Step::StartSystem(name.into())),
        Some(("setup", script)) => Ok(Step::SetUp(script.into())),
        _ => Err("a comment is one line, which starts with `system:` or `setup:`".into()),
    }
}

fn read_block(opening: &str, body: &[&str], line: usize) -> Result<Vec<Item>, String> {
    let (language, mark) = opening.split_once(' ').unwrap_or((opening, ""));
    let text = body.join("\n") + "\n";
    let step = match (language, mark.split_once('=').unwrap_or((mark, ""))) {
        (_, ("not-run", reason)) if !reason.trim_matches(['"', ' ']).is_empty() => return Ok(Vec::new()),
        ("console", ("", "")) => return read_commands(body, line, 0),
        ("console", ("fails", "")) => return read_commands(body, line, 1),
        (_, ("file", path)) if !path.is_empty() => Step::Write { path: path.into(), contents: text },
        (_, ("shows", path)) if !path.is_empty() => Step::Compare { path: path.into(), expected: text },
        _ => {
            return Err(
                "the block is not `console`, and has no `file=`, `shows=` or `not-run=\"REASON\"`".into()
            );
        }
    };
    Ok(vec![Item { line, step }])
}

fn read_commands(body: &[&str], opening_line: usize, last_status: i32) -> Result<Vec<Item>, String> {
    let mut items = Vec::new();
    for (line, text) in (opening_line + 1..).zip(body) {
        if let Some(command) = text.strip_prefix("$ ") {
            let step = Step::Run { command: command.into(), expected: String::new(), status: 0 };
            items.push(Item { line, step });
            continue;
        }
        let Some(Item { step: Step::Run { command, expected, .. }, .. }) = items.last_mut() else { break };
        if command.ends_with('\\') {
            *command += &format!("\n{text}");
        } else {
            *expected += &format!("{text}\n");
        }
    }
    let Some(Item { step: Step::Run { status, .. }, .. }) = items.last_mut() else {
        return Err("a `console` block starts with `$ `".into());
    };
    *status = last_status;
    Ok(items)
}
