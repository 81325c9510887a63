//! Finds a flake's default package in its syntax. Evaluating it would fetch its inputs and could build.

use std::path::Path;

use rnix::{SyntaxKind, SyntaxNode};
use underlay_plugin_api::{Context, Host, Result};

const DEEPEST: usize = 200;
const MOST_STEPS: usize = 200_000;
/// Attributes that wrap outputs in flake-utils, flake-parts and the flake itself.
const WRAPPERS: [&str; 3] = ["outputs", "perSystem", "flake"];

/// `None` if there is no flake.
pub fn has_default_package(host: &Host, checkout: &Path, system: &str) -> Result<Option<bool>> {
    let path = checkout.join("flake.nix");
    let Some(text) = host.read(&path)? else { return Ok(None) };
    let root = rnix::Root::parse(&text);
    if let Some(error) = root.errors().first() {
        return Err(error.clone()).context(|| format!("`{}` is not valid Nix", path.display()));
    }
    Ok(Some(Search { host, system, steps: 0 }.value(&root.syntax(), checkout, Level::Outputs, 0)))
}

/// Which attribute set the current expression gives, or is a function that gives.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Outputs,
    Packages,
    /// The old `defaultPackage`, by system or not.
    DefaultPackage,
    Found,
}

struct Search<'a> {
    host: &'a Host<'a>,
    system: &'a str,
    steps: usize,
}

impl Search<'_> {
    fn value(&mut self, node: &SyntaxNode, directory: &Path, level: Level, depth: usize) -> bool {
        self.steps += 1;
        if level == Level::Found
            || (level == Level::DefaultPackage && node.kind() != SyntaxKind::NODE_ATTR_SET)
        {
            return true;
        }
        if depth > DEEPEST || self.steps > MOST_STEPS {
            return false;
        }
        let inner: Vec<(SyntaxNode, Level)> = match node.kind() {
            SyntaxKind::NODE_ATTR_SET => {
                node.children().flat_map(|entry| self.entry(&entry, level)).collect()
            }
            SyntaxKind::NODE_LET_IN | SyntaxKind::NODE_LAMBDA => {
                Vec::from_iter(node.last_child().map(|body| (body, level)))
            }
            SyntaxKind::NODE_IDENT => self.bindings_of(node, level),
            SyntaxKind::NODE_SELECT | SyntaxKind::NODE_STRING => Vec::new(),
            _ if node.text().char_at(0.into()) == Some('.') => {
                return self.file(&directory.join(node.to_string()), level, depth);
            }
            _ => node.children().map(|child| (child, level)).collect(),
        };
        inner.iter().any(|(node, level)| self.value(node, directory, *level, depth + 1))
    }

    /// The values that `a.b = value;` or `inherit a b;` gives to attributes on the way to a default package.
    fn entry(&self, entry: &SyntaxNode, level: Level) -> Vec<(SyntaxNode, Level)> {
        if entry.kind() == SyntaxKind::NODE_INHERIT {
            return entry
                .children()
                .filter_map(|name| Some((name.clone(), self.descend(level, &name)?)))
                .collect();
        }
        let level = entry
            .first_child()
            .and_then(|path| path.children().try_fold(level, |level, name| self.descend(level, &name)));
        Vec::from_iter(entry.last_child().zip(level))
    }

    fn descend(&self, level: Level, attribute: &SyntaxNode) -> Option<Level> {
        let text = attribute.to_string();
        let name = text.trim_matches('"');
        let is_system = name == self.system || name.starts_with("${");
        Some(match (level, name) {
            (Level::Outputs, "packages") => Level::Packages,
            (Level::Outputs, "defaultPackage") => Level::DefaultPackage,
            (Level::Outputs, _) if WRAPPERS.contains(&name) || name == "imports" => level,
            (Level::Packages, "default") => Level::Found,
            (Level::Packages, _) if is_system => level,
            (Level::DefaultPackage, _) if is_system => Level::Found,
            _ => return None,
        })
    }

    /// What the nearest `let` that binds this name gives it.
    fn bindings_of(&self, name: &SyntaxNode, level: Level) -> Vec<(SyntaxNode, Level)> {
        let binding = |entry: SyntaxNode| {
            let mut path = entry.first_child()?.children();
            path.next().filter(|first| first.text() == name.text())?;
            entry.last_child().zip(path.try_fold(level, |level, name| self.descend(level, &name)))
        };
        let lets = name.ancestors().filter(|ancestor| ancestor.kind() == SyntaxKind::NODE_LET_IN);
        let mut bound = lets.map(|scope| {
            scope
                .children()
                .filter(|entry| entry.kind() == SyntaxKind::NODE_ATTRPATH_VALUE)
                .filter_map(binding)
                .collect::<Vec<_>>()
        });
        bound.find(|bindings| !bindings.is_empty()).unwrap_or_default()
    }

    fn file(&mut self, path: &Path, level: Level, depth: usize) -> bool {
        let path = if path.extension().is_some_and(|end| end == "nix") {
            path.into()
        } else {
            path.join("default.nix")
        };
        let Ok(Some(text)) = self.host.read(&path) else { return false };
        self.steps += text.len() / 10;
        self.value(&rnix::Root::parse(&text).syntax(), &path.with_file_name(""), level, depth + 1)
    }
}
