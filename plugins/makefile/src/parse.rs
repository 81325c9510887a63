//! Reads a Makefile line by line, as make does: what a line means depends on the variables so far.

use std::collections::HashSet;
use std::path::Path;

use underlay_plugin_api::{Host, Result};

use crate::expand::{UNKNOWN, find_outside_references};
use crate::makefile::{Makefile, Rule};

const MOST_FILES: usize = 1000;

/// One `if...endif`. When a condition cannot be known, every branch is read.
struct Conditional {
    is_reading: bool,
    is_settled: bool,
    is_uncertain: bool,
}

pub struct Parser<'a, 'm> {
    host: &'a Host<'a>,
    directory: &'a Path,
    makefile: &'m mut Makefile<'a>,
    included: HashSet<String>,
    conditionals: Vec<Conditional>,
    /// The variables that were set in a branch that make might not take.
    uncertain: HashSet<String>,
    is_in_rule: bool,
}

impl<'a, 'm> Parser<'a, 'm> {
    pub fn new(host: &'a Host<'a>, directory: &'a Path, makefile: &'m mut Makefile<'a>) -> Self {
        Self {
            host,
            directory,
            makefile,
            included: HashSet::new(),
            conditionals: Vec::new(),
            uncertain: HashSet::new(),
            is_in_rule: false,
        }
    }

    pub fn include(&mut self, name: &str) -> Result {
        if self.included.len() >= MOST_FILES || !self.included.insert(name.into()) {
            return Ok(());
        }
        let Some(text) = self.host.read(self.directory.join(name))? else { return Ok(()) };
        self.makefile.variables.assign("MAKEFILE_LIST", "+=", name);
        let text = text.replace("\\\n", " ");
        let mut lines = text.lines();
        while let Some(line) = lines.next() {
            match line.strip_prefix(self.recipe_prefix()).filter(|_| self.is_in_rule) {
                Some(command) if self.is_reading() => self.add_command(command),
                Some(_) => {}
                None => self.statement(without_comment(line).trim(), &mut lines)?,
            }
        }
        Ok(())
    }

    fn statement<'t>(&mut self, line: &str, rest: &mut impl Iterator<Item = &'t str>) -> Result {
        let (word, argument) = first_word(line);
        let is_assignment =
            ["=", ":=", "::=", "?=", "+=", "!="].iter().any(|operator| argument.starts_with(operator));
        match word {
            _ if line.is_empty() => {}
            _ if is_assignment && self.is_reading() => self.assignment_or_rule(line),
            "ifeq" | "ifneq" | "ifdef" | "ifndef" => {
                self.conditionals.push(Conditional {
                    is_reading: false,
                    is_settled: false,
                    is_uncertain: false,
                });
                self.enter_branch(word, argument);
            }
            "else" => self.enter_branch(first_word(argument).0, first_word(argument).1),
            "endif" => drop(self.conditionals.pop()),
            "override" | "export" | "private" if argument.contains('=') || argument.starts_with("define") => {
                return self.statement(argument, rest);
            }
            "define" => self.define(argument, rest),
            _ if !self.is_reading() => {}
            "include" | "-include" | "sinclude" => {
                self.is_in_rule = false;
                let variables = &self.makefile.variables;
                let names: Vec<_> = variables
                    .expand(argument)
                    .split_whitespace()
                    .flat_map(|name| variables.glob(name))
                    .collect();
                names.iter().try_for_each(|name| self.include(name))?;
            }
            "export" | "unexport" | "vpath" | "undefine" => {}
            _ => self.assignment_or_rule(line),
        }
        Ok(())
    }

    fn define<'t>(&mut self, header: &str, rest: &mut impl Iterator<Item = &'t str>) {
        let mut depth = 1;
        let is_inside = |line: &&str| {
            depth += i32::from(first_word(line.trim()).0 == "define")
                - i32::from(first_word(line.trim()).0 == "endef");
            depth > 0
        };
        let body = rest.take_while(is_inside).collect::<Vec<_>>().join("\n");
        if self.is_reading() {
            self.makefile.variables.assign(header.trim_end_matches(['=', ':', ' ']), "=", &body);
        }
    }

    fn assignment_or_rule(&mut self, line: &str) {
        self.is_in_rule = false;
        let Some(at) = find_outside_references(line, &[':', '=']) else { return };
        let (before, after) = line.split_at(at);
        match after.trim_start_matches(':').strip_prefix('=') {
            Some(value) => {
                let name = before.trim_end_matches(['?', '+', '!']);
                let operator = &line[name.len()..line.len() - value.len()];
                let name = self.makefile.variables.expand(name.trim());
                self.makefile.variables.assign(&name, operator, value.trim_start());
                if self.conditionals.iter().rev().take(100).any(|conditional| conditional.is_uncertain) {
                    self.uncertain.insert(name);
                }
            }
            None => self.rule(before, after.trim_start_matches(':')),
        }
    }

    fn rule(&mut self, targets: &str, after_colon: &str) {
        let (prerequisites, command) =
            after_colon.split_at(find_outside_references(after_colon, &[';']).unwrap_or(after_colon.len()));
        // `install: NAME = value` sets a variable for a target, and is no rule.
        if find_outside_references(prerequisites, &['=']).is_some() {
            return;
        }
        let Makefile { variables, rules, targets: known, first_target, .. } = &mut *self.makefile;
        for target in variables.expand(targets.trim_end_matches('&')).split_whitespace() {
            known.entry(target.into()).or_default().push(rules.len());
            if first_target.is_none() && !target.starts_with('.') && !target.contains('%') {
                *first_target = Some(target.into());
            }
        }
        let prerequisites = variables.expand(prerequisites).split_whitespace().map(Into::into).collect();
        rules.push(Rule { prerequisites, lines: Vec::new() });
        self.is_in_rule = true;
        self.add_command(command.trim_start_matches(';'));
    }

    fn add_command(&mut self, command: &str) {
        if let Some(rule) = self.makefile.rules.last_mut() {
            rule.lines.push(command.into());
        }
    }

    fn enter_branch(&mut self, test: &str, argument: &str) {
        let holds = self.holds(test, argument);
        if let Some(conditional) = self.conditionals.last_mut() {
            conditional.is_reading = !conditional.is_settled && holds != Some(false);
            conditional.is_settled |= holds == Some(true);
            conditional.is_uncertain |= holds.is_none();
        }
    }

    fn holds(&self, test: &str, argument: &str) -> Option<bool> {
        let known = |text: &str| {
            let mut words = text.split(['$', '(', ')', '{', '}', ' ', ',']);
            let is_certain = !text.contains('$') || !words.any(|word| self.uncertain.contains(word));
            Some(self.makefile.variables.expand(text.trim()))
                .filter(|value| is_certain && !value.contains(UNKNOWN))
        };
        match test {
            "ifdef" | "ifndef" => Some(known(&format!("$({argument})"))?.is_empty() == (test == "ifndef")),
            "ifeq" | "ifneq" => {
                let (left, right) = operands(argument)?;
                Some((known(left)? == known(right)?) == (test == "ifeq"))
            }
            _ => Some(true),
        }
    }

    fn is_reading(&self) -> bool {
        self.conditionals.iter().rev().take(100).all(|conditional| conditional.is_reading)
    }

    fn recipe_prefix(&self) -> char {
        self.makefile.variables.raw(".RECIPEPREFIX").and_then(|value| value.chars().next()).unwrap_or('\t')
    }
}

/// `(a,b)` or `"a" "b"`.
fn operands(argument: &str) -> Option<(&str, &str)> {
    if let Some(inner) = argument.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        let comma = find_outside_references(inner, &[','])?;
        return Some((&inner[..comma], &inner[comma + 1..]));
    }
    let mut quoted = argument.split(['"', '\'']).skip(1).step_by(2);
    quoted.next().zip(quoted.next())
}

fn first_word(line: &str) -> (&str, &str) {
    let (word, rest) = line.split_at(line.find([' ', '\t', '(']).unwrap_or(line.len()));
    (word, rest.trim_start())
}

fn without_comment(line: &str) -> &str {
    let start = line.match_indices('#').map(|(at, _)| at).find(|at| !line[..*at].ends_with('\\'));
    &line[..start.unwrap_or(line.len())]
}
