//! Requirements that bound a package and do not ask for it: those of the sections, and of pip's own files.

use std::collections::HashMap;

use pep508_rs::MarkerEnvironment;
use underlay_plugin_api::resolve::Constraint;
use underlay_plugin_api::{Context, Error, Host, Place, Result};

use super::project::Release;
use super::requirement::Requirement;
use super::settings::fill_in_variables;
use super::simple;
use crate::section::Section;

/// Files may name each other.
const DEEPEST_NESTING: usize = 20;

enum StatedIn {
    /// It holds for the environment's packages alone.
    Section { phase: usize, index: usize },
    /// `FILE:LINE`. pip hands these on to its builds.
    File(String),
}

struct Bound {
    requirement: Requirement,
    stated_in: StatedIn,
}

/// By the name of the package.
#[derive(Default)]
pub struct Constraints(HashMap<String, Vec<Bound>>);

impl Constraints {
    pub fn read<'a>(
        host: &Host,
        sections: impl Iterator<Item = (usize, &'a Section)>,
        files: &[String],
        markers: &MarkerEnvironment,
    ) -> Result<Self> {
        let mut bounds = Vec::new();
        for (phase, section) in sections {
            for (index, line) in section.constraints.iter().enumerate() {
                bounds.push(Bound {
                    requirement: Requirement::parse(line)?,
                    stated_in: StatedIn::Section { phase, index },
                });
            }
        }
        for (requirement, place) in read_files(host, files)? {
            bounds.push(Bound { requirement, stated_in: StatedIn::File(place) });
        }
        let mut constraints = Self::default();
        for bound in bounds.into_iter().filter(|bound| bound.requirement.applies(markers, &[])) {
            constraints.0.entry(bound.requirement.name.clone()).or_default().push(bound);
        }
        Ok(constraints)
    }

    pub fn on(&self, name: &str) -> impl Iterator<Item = &Requirement> + Clone {
        self.0.get(name).into_iter().flatten().map(|bound| &bound.requirement)
    }

    /// Marks a release that is out of bounds.
    pub fn apply(&self, name: &str, release: &mut Release) {
        let broken = self
            .0
            .get(name)
            .into_iter()
            .flatten()
            .filter(|bound| !bound.requirement.accepts(&release.version));
        for Bound { requirement, stated_in } in broken {
            let reason = format!("is ruled out by the constraint `{}`", requirement.text());
            match stated_in {
                StatedIn::Section { phase, index } => {
                    let place = Place::of("constraints").at(index);
                    release.candidate.constraint.get_or_insert(Constraint::new(
                        *phase,
                        place,
                        requirement.text(),
                        reason,
                    ));
                }
                StatedIn::File(place) => release.candidate.unusable = Some(format!("{reason} of {place}")),
            }
        }
    }
}

/// Each requirement of the files that pip's settings name, with its `FILE:LINE`.
pub fn read_files(host: &Host, files: &[String]) -> Result<Vec<(Requirement, String)>> {
    let mut found = Vec::new();
    for file in files {
        read_file(host, file, 0, &mut found)
            .context(|| "Cannot read the constraints that pip's settings name")?;
    }
    Ok(found)
}

fn read_file(host: &Host, file: &str, depth: usize, found: &mut Vec<(Requirement, String)>) -> Result {
    if depth > DEEPEST_NESTING {
        return Err(Error::bad_input(format!("`{file}` is part of a circle of files that name each other")));
    }
    let text = text_of(host, file)?.ok_or_else(|| Error::not_found(format!("There is no `{file}`")))?;
    for (number, line) in logical_lines(&text) {
        let (line, place) = (fill_in_variables(host, &line)?, format!("{file}:{number}"));
        if let Some(nested) = ["--constraint", "-c"].iter().find_map(|option| line.strip_prefix(option)) {
            read_file(host, &beside(file, nested.trim_start_matches([' ', '=']))?, depth + 1, found)?;
        } else if let Some(nested) =
            ["--requirement", "-r"].iter().find_map(|option| line.strip_prefix(option))
        {
            host.warn(format!(
                "{place} names requirements. They bound the lock, which installs only those that it needs."
            ));
            read_file(host, &beside(file, nested.trim_start_matches([' ', '=']))?, depth + 1, found)?;
        } else if line.starts_with('-') {
            host.warn(format!("{place} is an option, and a lock takes only constraints from that file"));
        } else {
            // Options such as `--hash` may follow.
            let requirement = line.split(" --").next().unwrap_or_default();
            found.push((Requirement::parse(requirement).context(|| format!("Cannot read {place}"))?, place));
        }
    }
    Ok(())
}

fn text_of(host: &Host, file: &str) -> Result<Option<String>> {
    if file.contains("://") || file.starts_with("file:") {
        return Ok(host.page(file, "*/*")?.map(|page| host.read(page.path)).transpose()?.flatten());
    }
    if host.target()?.is_separate {
        return host.on_target().read(file);
    }
    host.read(simple::absolute(host.on_machine(), file)?)
}

fn beside(file: &str, other: &str) -> Result<String> {
    if let Ok(url) = url::Url::parse(file) {
        return Ok(url.join(other)?.into());
    }
    let folder = std::path::Path::new(file).with_file_name("");
    Ok(if other.contains("://") { other.into() } else { folder.join(other).display().to_string() })
}

/// The lines without comments, joined where one ends in a backslash, each with the number of its first.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let mut lines: Vec<(usize, String)> = Vec::new();
    let mut is_continued = false;
    for (index, line) in text.lines().enumerate() {
        let line = format!(" {}", line.replace('\t', " "));
        let code = line.split(" #").next().unwrap_or_default();
        let words = code.trim_end_matches('\\');
        match lines.last_mut().filter(|_| is_continued) {
            Some((_, so_far)) => *so_far += words,
            None => lines.push((index + 1, words.into())),
        }
        is_continued = code.ends_with('\\');
    }
    lines
        .into_iter()
        .map(|(number, line)| (number, line.trim().to_owned()))
        .filter(|(_, line)| !line.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_go_and_continued_lines_are_joined() {
        let lines = super::logical_lines("# a\n\nb==1 \\\n\t--hash=x # c\nd @ https://e.test/f#g\n");
        assert_eq!(lines, [(3, "b==1   --hash=x".into()), (5, "d @ https://e.test/f#g".into())]);
    }
}
