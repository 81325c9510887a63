//! What a package needs and forbids, and which installed packages it could break.
//!
//! An installed package joins the solve only when a change could break it. That keeps the solve
//! small on a machine with thousands of them.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use underlay_plugin_api::resolve::{Matches, Relations, Requirement, Standing, Use};
use underlay_plugin_api::{Host, Result};

use super::family::Choice;
use super::record::{Atom, Record, atoms, groups};
use super::repository::AptRepository;

pub fn of(host: &Host, repository: &mut AptRepository, key: &str, choice: &Choice) -> Result<Relations> {
    let (record, native) = (&choice.record, repository.installed.native.clone());
    let mut relations = Relations::default();
    if !choice.is_removal() {
        for group in groups(&record.depends) {
            relations.requires.push(Requirement::new(group, options_for(host, repository, record, group)?));
        }
        if repository.recommending.contains(key) {
            relations.requires.extend(recommendations(host, repository, key, record)?);
        }
        for (group, atom) in groups(&record.conflicts).filter_map(|group| Some((group, Atom::parse(group)?)))
        {
            let hit = matching(host, repository, atom.name, |other| {
                other.name != record.name && other.is_hit_by(&atom, &native)
            })?;
            relations.forbids.push(Requirement::new(group, hit));
        }
        relations.forbids.push(other_architectures(host, repository, key, record)?);
        relations.forbids.retain(|forbidden| !forbidden.is_hopeless());
    }
    if choice.candidate.standing != Standing::Installed {
        for endangered in endangered(host, repository, key, choice, &relations.forbids)? {
            let count = repository.family(host, &endangered)?.choices[&endangered].len();
            relations
                .requires
                .push(Requirement::new(&endangered, [Matches::new(&endangered, 0..count)]).to(Use::Keep));
        }
        if !choice.is_removal() {
            relations.requires.extend(siblings(host, repository, key, record)?);
        }
    }
    Ok(relations)
}

/// An option that stands for doing without `what`, and is a last resort. It makes a requirement a wish.
pub fn way_out(key: &str, what: &str) -> Matches {
    Matches::new(format!("{key}[without {what}]"), [0])
}

pub fn is_way_out(name: &str) -> bool {
    name.ends_with(']')
}

/// What meets one item of a package's Depends or Recommends, best first.
pub fn options_for(
    host: &Host,
    repository: &mut AptRepository,
    record: &Record,
    group: &str,
) -> Result<Vec<Matches>> {
    let native = repository.installed.native.clone();
    let mut options = Vec::new();
    for atom in atoms(group) {
        options.extend(matching(host, repository, atom.name, |other| {
            other.satisfies(&atom, record.home(&native), &native)
        })?);
    }
    if options.len() > 1
        && let Some(foreseen) = repository.foreseen.get(&(record.key(&native), group.into()))
    {
        options.sort_by_key(|matches| matches.name != *foreseen);
    }
    Ok(options)
}

/// apt follows a recommendation only to a version that it prefers, and passes over one that it cannot meet.
fn recommendations(
    host: &Host,
    repository: &mut AptRepository,
    key: &str,
    record: &Record,
) -> Result<Vec<Requirement>> {
    let mut wishes = Vec::new();
    for group in groups(&record.recommends) {
        let mut options = options_for(host, repository, record, group)?;
        for matches in &mut options {
            let family = repository.family(host, &matches.name)?;
            let choices = family.choices_of(&matches.name);
            matches
                .candidates
                .retain(|index| choices[*index].is_preferred() || choices[*index].is_installed());
        }
        options.retain(|matches| !matches.candidates.is_empty());
        if !options.is_empty() {
            options.push(way_out(key, group));
            wishes.push(Requirement::new(group, options));
        }
    }
    Ok(wishes)
}

/// apt also upgrades the installed packages of the same source, where it can.
fn siblings(
    host: &Host,
    repository: &mut AptRepository,
    key: &str,
    record: &Record,
) -> Result<Vec<Requirement>> {
    let mut requirements = Vec::new();
    for sibling in repository.built_from.get(&record.source).cloned().unwrap_or_default() {
        let family = repository.family(host, &sibling)?;
        let best = &family.choices[&sibling][0];
        if sibling != key
            && best.candidate.standing == Standing::Available
            && best.record.origin() == record.origin()
        {
            let options = [Matches::new(&sibling, [0]), way_out(&sibling, "its source")];
            requirements.push(Requirement::new(&sibling, options).to(Use::Keep));
        }
    }
    Ok(requirements)
}

/// The packages of a name that `fits` accepts, and then its providers in apt's order: the more basic ones first.
pub fn matching(
    host: &Host,
    repository: &mut AptRepository,
    name: &str,
    fits: impl Fn(&Record) -> bool,
) -> Result<Vec<Matches>> {
    let family = repository.family(host, name)?;
    let mut found = Vec::new();
    let providers = family.providers.iter().map(|(provider, number)| (provider.as_str(), *number));
    for (provider, number) in
        [(name, 0)].into_iter().chain(providers.filter(|(provider, _)| *provider != name))
    {
        for (key, choices) in &repository.family(host, provider)?.choices {
            let matches = Matches::among(key, choices, |choice| !choice.is_removal() && fits(&choice.record));
            if let Some(best) = matches.candidates.first().map(|index| &choices[*index].record) {
                let rank = ["required", "important", "standard", "optional"]
                    .iter()
                    .position(|priority| *priority == best.priority);
                found.push((
                    (
                        provider != name,
                        key.contains(':'),
                        !best.is_essential,
                        rank.unwrap_or(usize::MAX),
                        Reverse(number),
                    ),
                    matches,
                ));
            }
        }
    }
    found.sort_by_key(|(order, _)| *order);
    let nothing = found.is_empty().then(|| Matches::new(name, []));
    Ok(found.into_iter().map(|(_, matches)| matches).chain(nothing).collect())
}

fn other_architectures(
    host: &Host,
    repository: &mut AptRepository,
    key: &str,
    record: &Record,
) -> Result<Requirement> {
    let family = repository.family(host, key)?;
    let others = family.choices.iter().filter(|(other, _)| *other != key);
    let options = others.map(|(other, choices)| {
        Matches::among(other, choices, |choice| {
            !choice.is_removal() && !record.can_stand_beside(&choice.record)
        })
    });
    Ok(Requirement::new(format!("{} in another architecture", record.name), options))
}

/// The keys of the installed packages that this one forbids, that forbid it, or that need what it replaces.
fn endangered(
    host: &Host,
    repository: &mut AptRepository,
    key: &str,
    choice: &Choice,
    forbids: &[Requirement],
) -> Result<BTreeSet<String>> {
    let mut keys = BTreeSet::new();
    for matches in
        forbids.iter().flat_map(|forbidden| &forbidden.options).filter(|option| !option.candidates.is_empty())
    {
        let family = repository.family(host, &matches.name)?;
        if matches
            .candidates
            .iter()
            .any(|index| family.choices[&matches.name][*index].candidate.standing == Standing::Installed)
        {
            keys.insert(matches.name.clone());
        }
    }

    let (installed, new) = (&repository.installed, Some(&choice.record).filter(|_| !choice.is_removal()));
    if let Some(new) = new {
        let opponents = new.names().filter_map(|name| repository.opposed_by.get(name)).flatten();
        let is_hostile = |other: &&String| {
            atoms(&installed.records[*other].conflicts).any(|atom| new.is_hit_by(&atom, &installed.native))
        };
        keys.extend(opponents.filter(is_hostile).cloned());
    }
    if let Some(old) = installed.records.get(key) {
        let dependents = old.names().filter_map(|name| repository.depended_on_by.get(name)).flatten();
        let loses_support = |other: &&String| {
            let other = &installed.records[*other];
            let supports = |record: &Record, atom: &Atom| {
                record.satisfies(atom, other.home(&installed.native), &installed.native)
            };
            atoms(&other.depends)
                .any(|atom| supports(old, &atom) && !new.is_some_and(|new| supports(new, &atom)))
        };
        keys.extend(dependents.filter(loses_support).cloned());
    }
    keys.remove(key);
    Ok(keys)
}
