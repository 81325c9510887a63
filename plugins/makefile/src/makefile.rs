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
    /// `given` are the variables of make's command line.
    pub fn read(host: &'a Host<'a>, directory: &'a Path, given: &[(String, String)]) -> Result<Option<Self>> {
        for name in NAMES {
            if host.read(directory.join(name))?.is_some() {
                let variables = Variables::new(host, directory, given);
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
        Some(self.reached_from(goal).into_iter().flat_map(|target| self.lines(target, target)).collect())
    }

    /// `goal` and all that it depends on.
    pub fn reached_from<'s>(&'s self, goal: &'s str) -> Vec<&'s str> {
        let (mut reached, mut pending, mut seen) = (Vec::new(), vec![goal], HashSet::from([goal]));
        while let Some(target) = pending.pop() {
            reached.push(target);
            pending.extend(self.prerequisites(target).filter(|name| seen.insert(name)));
        }
        reached
    }

    pub fn prerequisites(&self, target: &str) -> impl Iterator<Item = &str> + use<'_, 'a> {
        let names = self.rules_of(target).flat_map(|rule| &rule.prerequisites);
        names.map(String::as_str).filter(|name| *name != "|")
    }

    /// What a bare `make` makes.
    pub fn default_goal(&self) -> Option<String> {
        let chosen = Some(self.variables.expand("$(.DEFAULT_GOAL)")).filter(|goal| !goal.is_empty());
        chosen.map(|goal| goal.trim().into()).or_else(|| self.first_target.clone())
    }

    fn rules_of(&self, target: &str) -> impl Iterator<Item = &Rule> + use<'_, 'a> {
        self.targets.get(target).into_iter().flatten().map(|index| &self.rules[*index])
    }

    /// The shell lines of one target's own rules.
    pub fn lines(&self, target: &str, goal: &str) -> Vec<String> {
        let lines = self.rules_of(target).flat_map(|rule| &rule.lines);
        let expanded = lines.map(|line| self.variables.expand(&line.replace("$@", goal)));
        let commands =
            expanded.map(|line| line.trim_start_matches(['@', '-', '+', ' ', '\t']).trim_end().to_owned());
        commands.filter(|line| !line.is_empty() && !line.starts_with('#')).collect()
    }
}
