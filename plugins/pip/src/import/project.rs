//! Reads what a project needs from its pyproject.toml.

use underlay_plugin_api::import::{TextFile, Word, resolve};
use underlay_plugin_api::{Error, Result};

use super::Reading;
use super::entry::{Entry, normal_name};
use super::requirements::Role;
use super::toml_value::{Document, Item};

impl Reading<'_> {
    /// Takes a path such as `.[test]`. The project is the user's own code, but what it needs is carried over.
    pub fn local_project(&mut self, word: &Word) -> Result {
        let written = word.text.trim_start_matches("file://").trim_start_matches("file:");
        let (path, extras) = written.split_once('[').unwrap_or((written, ""));
        let extras = extras.split(']').next().unwrap_or_default().split(',').map(str::trim);
        let extras = Vec::from_iter(extras.filter(|extra| !extra.is_empty()).map(String::from));
        for directory in self.directories.clone() {
            let Some(file) = self.open(&resolve(&directory, path).join("pyproject.toml"))? else { continue };
            if describes_a_project(Document::parse(&file)?.root()) {
                let message = format!(
                    "The local project `{}` itself. What it needs is read from `{}`.",
                    word.excerpt(),
                    file.start.file
                );
                self.wanted.imported.leave_out(&word.origin, message);
                return self.project(&file, &extras);
            }
        }
        self.wanted
            .imported
            .leave_out(&word.origin, format!("The local package `{}`, and what it needs.", word.excerpt()));
        Ok(())
    }

    pub fn project(&mut self, file: &TextFile, extras: &[String]) -> Result {
        let document = Document::parse(file)?;
        let root = document.root();
        if root.get("lock-version").is_some() {
            return self.pylock(file);
        }
        if !describes_a_project(root) {
            return Err(Error::bad_input(format!(
                "`{}` has neither `[project]` nor `[tool.poetry]`",
                file.start.file
            ))
            .hint("Import the requirements file that lists its packages."));
        }
        if !self.is_new(format!("{} with {extras:?}", file.start))? {
            return Ok(());
        }
        let mut extras = Vec::from_iter(extras.iter().map(|extra| normal_name(extra)));
        self.dependencies(root, root.items_at("project.dependencies"), &mut extras)?;
        let mut optional = root.entries_at("project.optional-dependencies");
        // An extra may ask for another.
        while let Some(at) = optional.iter().position(|(name, _)| extras.contains(&normal_name(name))) {
            self.dependencies(root, optional.remove(at).1.items(), &mut extras)?;
        }
        for (kind, groups) in [("extra", optional), ("group", root.entries_at("dependency-groups"))] {
            for (name, group) in groups {
                self.wanted.imported.leave_out(&group.origin(), format!("The {kind} `{name}` is optional."));
            }
        }
        self.dynamic_dependencies(root, file)?;
        self.poetry(root, &extras)?;

        for constraint in root.items_at("tool.uv.constraint-dependencies") {
            self.requirement(&constraint.word(), Role::Constraints, None)?;
        }
        for key in ["tool.uv.index", "tool.uv.override-dependencies", "tool.uv.dev-dependencies"] {
            if let Some(item) = root.at(key) {
                self.wanted
                    .imported
                    .leave_out(&item.origin(), format!("`{key}` has no key in the package file."));
            }
        }
        if let Some(item) = root.at("project.requires-python") {
            self.leave_out_python(item);
        }
        Ok(())
    }

    pub fn leave_out_python(&mut self, bound: Item) {
        let message = format!(
            "The bound `{}` on Python. Choose a base that meets it.",
            bound.text().unwrap_or_default()
        );
        self.wanted.imported.leave_out(&bound.origin(), message);
    }

    /// Adds to `extras` those that the project asks of itself.
    fn dependencies(&mut self, root: Item, items: Vec<Item>, extras: &mut Vec<String>) -> Result {
        let own_name = root.text_at("project.name").map(normal_name);
        let sources = root.entries_at("tool.uv.sources");
        for word in items.into_iter().map(Item::word) {
            let entry = Entry::parse(&word.text, &word.origin);
            let name = entry.as_ref().map(|entry| &entry.normal_name);
            let source = sources.iter().find(|(key, _)| Some(&normal_name(key)) == name);
            match (&entry, source) {
                (Some(entry), _) if name == own_name.as_ref() => extras.extend(entry.extras.iter().cloned()),
                // The index may have a stranger's package of that name.
                (Some(entry), Some((_, source))) => match super::poetry::url_of(*source) {
                    Some(url) => {
                        self.wanted.add(Entry { url: Some(url), specifiers: Vec::new(), ..entry.clone() })
                    }
                    None => self.wanted.imported.leave_out(
                        &word.origin,
                        format!(
                            "`{}` has a source of its own, on line {}.",
                            entry.name,
                            source.origin().line
                        ),
                    ),
                },
                _ => self.requirement(&word, Role::Packages, None)?,
            }
        }
        Ok(())
    }

    fn dynamic_dependencies(&mut self, root: Item, file: &TextFile) -> Result {
        let dynamic =
            root.items_at("project.dynamic").into_iter().find(|item| item.text() == Some("dependencies"));
        let Some(dynamic) = dynamic.filter(|_| root.at("tool.poetry.dependencies").is_none()) else {
            return Ok(());
        };
        let paths = root.items_at("tool.setuptools.dynamic.dependencies.file");
        if paths.is_empty() {
            self.wanted.imported.leave_out(
                &dynamic.origin(),
                "The dependencies are dynamic, so only a build could tell them.",
            );
        }
        paths.into_iter().try_for_each(|path| self.include(&path.word(), file.directory(), Role::Packages))
    }
}

fn describes_a_project(root: Item) -> bool {
    ["project", "tool.poetry", "dependency-groups"].iter().any(|key| root.at(key).is_some())
}
