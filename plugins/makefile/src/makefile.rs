//! What a Makefile says, learnt without running make: even `make -n` runs `$(shell ...)`.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use underlay_plugin_api::{Host, Result};

use crate::expand::Variables;
use crate::parse::Parser;

/// In the order that make tries them.
const NAMES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

#[derive(Default)]
pub struct Rule {
    pub prerequisites: Vec<String>,
    /// Not yet expanded.
    pub lines: Vec<String>,
}

pub struct Makefile<'a> {
    pub name: &'static str,
    pub variables: Variables<'a>,
    pub rules: Vec<Rule>,
    /// Each target's places in `rules`.
    pub targets: HashMap<String, Vec<usize>>,
    pub first_target: Option<String>,
}

impl<'a> Makefile<'a> {
    pub fn read(host: &'a Host<'a>, directory: &'a Path, prefix: Option<&Path>) -> Result<Option<Self>> {
        for name in NAMES {
            if host.read(directory.join(name))?.is_some() {
                let variables = Variables::new(host, directory, prefix);
                let mut makefile =
                    Self { name, variables, rules: Vec::new(), targets: HashMap::new(), first_target: None };
                Parser::new(host, directory, &mut makefile).include(name)?;
                return Ok(Some(makefile));
            }
        }
        Ok(None)
    }

    /// The shell lines that making `goal` could run, or `None` if no rule makes it.
    pub fn recipe(&self, goal: &str) -> Option<Vec<String>> {
        if !self.targets.contains_key(goal) {
            // A catch-all counts when it hands the goal to another Makefile.
            let lines = ["%", ".DEFAULT"].iter().flat_map(|target| self.lines(target, goal));
            let lines: Vec<_> = lines.collect();
            return lines.iter().any(|line| line.contains("make ") && line.contains(goal)).then_some(lines);
        }
        let (mut lines, mut pending, mut seen) = (Vec::new(), vec![goal], HashSet::from([goal]));
        while let Some(target) = pending.pop() {
            lines.extend(self.lines(target, target));
            let prerequisites = self.rules_of(target).flat_map(|rule| &rule.prerequisites);
            pending.extend(prerequisites.map(String::as_str).filter(|name| seen.insert(name)));
        }
        Some(lines)
    }

    /// The arguments that build without installing, or `None` if there is nothing to build.
    pub fn build_goals(&self) -> Option<Vec<&str>> {
        let chosen = Some(self.variables.expand("$(.DEFAULT_GOAL)")).filter(|goal| !goal.is_empty());
        let default = chosen.or_else(|| self.first_target.clone())?;
        let is_other_work =
            ["install", "clean", "help", "usage", "test", "check"].iter().any(|word| default.contains(word));
        let installs = |target: &str| {
            self.rules_of(target).any(|rule| rule.prerequisites.iter().any(|name| name == "install"))
        };
        if !is_other_work && !installs(&default) {
            return Some(Vec::new());
        }
        let builds = |goal: &&str| self.targets.contains_key(*goal) && !installs(goal);
        ["all", "build"].into_iter().find(builds).map(|goal| vec![goal])
    }

    fn rules_of(&self, target: &str) -> impl Iterator<Item = &Rule> {
        self.targets.get(target).into_iter().flatten().map(|index| &self.rules[*index])
    }

    fn lines(&self, target: &str, goal: &str) -> Vec<String> {
        let lines = self.rules_of(target).flat_map(|rule| &rule.lines);
        let expanded = lines.map(|line| self.variables.expand(&line.replace("$@", goal)));
        let commands =
            expanded.map(|line| line.trim_start_matches(['@', '-', '+', ' ', '\t']).trim_end().to_owned());
        commands.filter(|line| !line.is_empty() && !line.starts_with('#')).collect()
    }
}
