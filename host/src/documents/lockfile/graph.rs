//! Who needs whom, and which line of the package file is behind it.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use serde::Serialize;
use underlay_plugin_api::resolve::LockedPackage;

use super::{LockedPhase, LockedStep, Lockfile};
use crate::basics::words;
use crate::documents::package_file::{Document, PackageFile};

/// An ecosystem, a cell and a name.
pub type Key<'a> = (&'a str, Option<&'a str>, &'a str);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stay {
    Lasting,
    Temporary,
    /// It was there before.
    Present,
}

#[derive(Debug, Serialize)]
pub struct Node<'a> {
    pub ecosystem: &'a str,
    pub cell: Option<&'a str>,
    pub name: &'a str,
    pub version: &'a str,
    pub build_step: &'a str,
    pub phase: &'a str,
    pub stay: Stay,
    pub requires: &'a [String],
    #[serde(skip)]
    pub package: Option<&'a LockedPackage>,
}

/// A package that a phase has for its own sake.
#[derive(Debug)]
pub struct Root<'a> {
    pub key: Key<'a>,
    pub build_step: &'a str,
    pub phase: &'a str,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Requested,
    BuildTool,
    /// It changes so that it goes on working with the others, or for an installed package's sake.
    FollowsOthers,
}

pub struct Graph<'a> {
    pub nodes: BTreeMap<Key<'a>, Node<'a>>,
    pub roots: Vec<Root<'a>>,
}

impl<'a> Graph<'a> {
    pub fn of(lockfile: &'a Lockfile) -> Self {
        let mut graph = Self { nodes: BTreeMap::new(), roots: Vec::new() };
        let mut reached = HashSet::new();
        for (step, phase, transaction) in lockfile.transactions() {
            let (ecosystem, cell) = (transaction.ecosystem.as_str(), transaction.cell.as_deref());
            let key = |name: &'a String| (ecosystem, cell, name.as_str());
            let node = |name: &'a str, version: &'a str, stay, package: Option<&'a LockedPackage>| {
                let requires = package.map_or(&[][..], |package| &package.requires);
                Node {
                    ecosystem,
                    cell,
                    name,
                    version,
                    build_step: &step.name,
                    phase: &phase.name,
                    stay,
                    requires,
                    package,
                }
            };
            for (name, version) in &transaction.keeps {
                graph.nodes.entry(key(name)).or_insert_with(|| node(name, version, Stay::Present, None));
            }
            for package in &transaction.temporary {
                graph
                    .nodes
                    .entry(key(&package.name))
                    .or_insert_with(|| node(&package.name, &package.version, Stay::Temporary, Some(package)));
            }
            for package in &transaction.packages {
                graph.nodes.insert(
                    key(&package.name),
                    node(&package.name, &package.version, Stay::Lasting, Some(package)),
                );
            }

            // Those that nothing requires come first, so that they account for the rest.
            let tops = |packages: &'a [LockedPackage]| {
                super::install_order(packages)
                    .into_iter()
                    .rev()
                    .filter_map(|top| packages.iter().find(|package| package.name == top.name))
            };
            let requested = transaction.requested.iter().map(|name| (name, Reason::Requested));
            let lent = tops(&transaction.temporary).map(|package| (&package.name, Reason::BuildTool));
            let others = tops(&transaction.packages).map(|package| (&package.name, Reason::FollowsOthers));
            for (name, reason) in requested.chain(lent).chain(others) {
                if reason == Reason::Requested || !reached.contains(&key(name)) {
                    graph.add_root(key(name), (step, phase), reason, &mut reached);
                }
            }
        }
        graph
    }

    fn add_root(
        &mut self,
        key: Key<'a>,
        (step, phase): (&'a LockedStep, &'a LockedPhase),
        reason: Reason,
        reached: &mut HashSet<Key<'a>>,
    ) {
        if self.nodes.contains_key(&key) {
            self.roots.push(Root { key, build_step: &step.name, phase: &phase.name, reason });
        }
        let mut pending = vec![key];
        while let Some(next) = pending.pop() {
            if reached.insert(next) {
                pending.extend(self.requirements(next));
            }
        }
    }

    pub fn requirements(&self, key @ (ecosystem, cell, _): Key<'a>) -> Vec<Key<'a>> {
        let names = self.nodes.get(&key).into_iter().flat_map(|node| node.requires);
        names
            .map(|name| (ecosystem, cell, name.as_str()))
            .filter(|key| self.nodes.contains_key(key))
            .collect()
    }

    /// The shortest chain from each root that leads to `target`, the root first.
    pub fn chains(&self, target: Key<'a>) -> Vec<(&Root<'a>, Vec<Key<'a>>)> {
        let mut dependents: HashMap<Key, Vec<Key>> = HashMap::new();
        for &key in self.nodes.keys() {
            self.requirements(key)
                .into_iter()
                .for_each(|required| dependents.entry(required).or_default().push(key));
        }
        let (mut next_hops, mut pending) = (HashMap::from([(target, None)]), VecDeque::from([target]));
        while let Some(key) = pending.pop_front() {
            for &dependent in dependents.get(&key).into_iter().flatten() {
                next_hops.entry(dependent).or_insert_with(|| {
                    pending.push_back(dependent);
                    Some(key)
                });
            }
        }
        let chain = |root: &Root<'a>| std::iter::successors(Some(root.key), |key| next_hops[key]).collect();
        self.roots
            .iter()
            .filter(|root| next_hops.contains_key(&root.key))
            .map(|root| (root, chain(root)))
            .collect()
    }
}

impl Root<'_> {
    /// `FILE:LINE` of its entry, or else of its phase. `None` if the file lacks its step.
    pub fn line(&self, document: &Document) -> Option<String> {
        let steps = &document.model.build_steps;
        let step = steps.iter().position(|step| step.name == self.build_step)?;
        let phase = steps[step].phases.iter().position(|phase| phase.name == self.phase)?;
        let (place, (ecosystem, _, name)) = (PackageFile::place_of(step, phase), self.key);
        let entries =
            steps[step].phases[phase].sections.get(ecosystem).map(|section| &section.report.entries);
        let entry = entries.into_iter().flatten().find(|entry| words::is_same_name(&entry.name, name));
        Some(
            document.line_of(
                &entry.map_or_else(|| place.at("name"), |entry| place.at(ecosystem).join(&entry.place)),
            ),
        )
    }
}
