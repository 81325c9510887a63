//! make's variables, and those of its functions that decide which files and targets there are.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use underlay_plugin_api::Host;
use wildmatch::WildMatch;

/// Stands for a value that only running something could tell.
pub const UNKNOWN: &str = "\u{fffd}";

/// Bounds on a Makefile whose variables refer to themselves, or double at every step.
const DEEPEST: usize = 40;
const MOST_BYTES: usize = 32 << 20;

pub struct Variables<'a> {
    host: &'a Host<'a>,
    directory: &'a Path,
    values: HashMap<String, String>,
    /// What we pass on the command line, which no assignment changes.
    given: HashMap<String, String>,
    spent: Cell<usize>,
    /// The variables whose values are being expanded.
    open: RefCell<Vec<String>>,
}

impl<'a> Variables<'a> {
    pub fn new(host: &'a Host<'a>, directory: &'a Path, given: &[(String, String)]) -> Self {
        let built_in =
            [("MAKE", "make"), ("RM", "rm -f"), ("CC", "cc"), ("CURDIR", &directory.to_string_lossy())]
                .map(|(name, value)| (name.to_owned(), value.to_owned()));
        Self {
            host,
            directory,
            values: built_in.into(),
            given: given.iter().cloned().collect(),
            spent: Cell::new(0),
            open: RefCell::default(),
        }
    }

    pub fn raw(&self, name: &str) -> Option<&str> {
        self.given.get(name).or(self.values.get(name)).map(String::as_str)
    }

    /// The variables that are set to one absolute path, in order of name.
    pub fn absolute_paths(&self) -> BTreeMap<&str, &str> {
        let names = self.values.keys().chain(self.given.keys());
        let values = names.filter_map(|name| Some((name.as_str(), self.raw(name)?.trim())));
        let is_path =
            |value: &str| value.len() > 1 && value.starts_with(['/', '~']) && !value.contains(['$', ' ']);
        values.filter(|(_, value)| is_path(value)).collect()
    }

    pub fn assign(&mut self, name: &str, operator: &str, value: &str) {
        let value = match (operator, self.values.get_mut(name)) {
            ("?=", Some(_)) => return,
            ("+=", Some(earlier)) => return earlier.extend([" ", value]),
            ("!=", _) => UNKNOWN.into(),
            ("=" | "?=" | "+=", _) => value.into(),
            _ => self.expand(value).replace('$', "$$"),
        };
        self.values.insert(name.into(), value);
    }

    pub fn expand(&self, text: &str) -> String {
        self.expand_at(text, 0)
    }

    fn expand_at(&self, mut text: &str, depth: usize) -> String {
        if depth > 0 {
            self.spent.set(self.spent.get() + text.len() + 16);
        }
        if depth > DEEPEST || (depth > 0 && self.spent.get() > MOST_BYTES) {
            return UNKNOWN.into();
        }
        let mut expanded = String::new();
        while let Some((before, after)) = text.split_once('$') {
            expanded += before;
            let (reference, rest) = split_reference(after);
            expanded += &if reference == "$" { "$".into() } else { self.reference(reference, depth + 1) };
            text = rest;
        }
        expanded + text
    }

    fn reference(&self, reference: &str, depth: usize) -> String {
        let Some(at) = find_outside_references(reference, &[' ', '\t', ':']) else {
            let name = self.expand_at(reference, depth);
            return match self.raw(&name) {
                Some(_) if self.open.borrow().contains(&name) => UNKNOWN.into(),
                Some(value) => {
                    self.open.borrow_mut().push(name);
                    let expanded = self.expand_at(value, depth);
                    self.open.borrow_mut().pop();
                    expanded
                }
                None if name.contains(UNKNOWN) => UNKNOWN.into(),
                None => match self.host.on_machine().variable(&name) {
                    Ok(value) => value.unwrap_or_default(),
                    Err(_) => UNKNOWN.into(),
                },
            };
        };
        let (function, mut rest) = (&reference[..at], &reference[at + 1..]);
        let mut arguments = Vec::new();
        while let Some(comma) = find_outside_references(rest, &[',']) {
            arguments.push(self.expand_at(&rest[..comma], depth));
            rest = &rest[comma + 1..];
        }
        arguments.push(self.expand_at(rest, depth));
        self.call(function, &arguments.iter().map(String::as_str).collect::<Vec<_>>())
            .unwrap_or_else(|| UNKNOWN.into())
    }

    fn call(&self, function: &str, arguments: &[&str]) -> Option<String> {
        let each = |words: &str, change: &dyn Fn(&str) -> String| {
            let changed = words.split_whitespace().take(10_000).map(change);
            changed
                .inspect(|word| self.spent.set(self.spent.get() + word.len()))
                .take_while(|_| self.spent.get() < MOST_BYTES)
                .collect::<Vec<_>>()
                .join(" ")
        };
        Some(match (function, arguments) {
            _ if arguments.iter().any(|argument| argument.contains(UNKNOWN)) => return None,
            ("strip", [words]) => each(words, &str::to_owned),
            ("firstword", [words]) => words.split_whitespace().next().unwrap_or_default().into(),
            ("lastword", [words]) => words.split_whitespace().last().unwrap_or_default().into(),
            ("dir", [words]) => each(words, &|word| word.rfind('/').map_or("./", |at| &word[..=at]).into()),
            ("abspath" | "realpath", [words]) => {
                each(words, &|word| self.directory.join(word).display().to_string())
            }
            ("wildcard", [words]) => each(words, &|word| self.glob(word).join(" ")).trim().into(),
            ("addprefix", [prefix, words]) => each(words, &|word| format!("{prefix}{word}")),
            ("addsuffix", [suffix, words]) => each(words, &|word| format!("{word}{suffix}")),
            ("info" | "warning" | "error", _) => String::new(),
            _ => return None,
        })
    }

    /// The existing files that a name matches, with wildcards in its last part.
    pub fn glob(&self, name: &str) -> Vec<String> {
        let (folder, pattern) = name.split_at(name.rfind('/').map_or(0, |at| at + 1));
        let (entries, pattern) =
            (self.host.list(self.directory.join(folder)).unwrap_or_default(), WildMatch::new(pattern));
        let names = entries.iter().filter_map(|path| path.file_name()?.to_str());
        names.filter(|name| pattern.matches(name)).map(|name| format!("{folder}{name}")).collect()
    }
}

/// Splits the text after a `$` into the reference, without its brackets, and the rest.
fn split_reference(text: &str) -> (&str, &str) {
    let (open, close) = match text.chars().next() {
        Some('(') => ('(', ')'),
        Some('{') => ('{', '}'),
        first => return text.split_at(first.map_or(0, char::len_utf8)),
    };
    let mut depth = 0;
    let end = text.find(|character| {
        depth += i32::from(character == open) - i32::from(character == close);
        depth == 0
    });
    end.map_or((&text[1..], ""), |end| (&text[1..end], &text[end + 1..]))
}

/// The first of `wanted` that is not inside a `$(...)`.
pub fn find_outside_references(text: &str, wanted: &[char]) -> Option<usize> {
    let mut rest = text;
    loop {
        let at = rest.find(|character| character == '$' || wanted.contains(&character))?;
        match rest[at..].strip_prefix('$') {
            Some(after) => rest = split_reference(after).1,
            None => return Some(text.len() - rest.len() + at),
        }
    }
}
