//! Answers the solver from the catalog. `NAME[EXTRA]` stands for an optional part of a package.

use indexmap::IndexSet;
use rattler_conda_types::{MatchSpec, MatchSpecCondition};
use rustc_hash::FxBuildHasher;
use underlay_plugin_api::resolve::{
    self, Candidate, Description, Matches, Reinstall, Relations, Requirement, Review, SharedId, Standing,
    closest_names,
};
use underlay_plugin_api::{Error, ErrorKind, Host, Result};

use super::build::{self, Build};
use super::catalog::Catalog;
use super::specs::SpecId;
use super::{facts, virtual_packages};

/// A condition that has more alternatives than this is taken for a mistake.
const MOST_ALTERNATIVES: usize = 64;
const BUILDS_SHOWN: usize = 5;

pub struct CondaRepository {
    pub catalog: Catalog,
    has_later_stage: bool,
    /// An item's position is its [`SharedId`].
    shared: IndexSet<Shared, FxBuildHasher>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    Requires(SpecId),
    Constrains(SpecId),
}

/// A condition holds if every part of one alternative is chosen.
type Alternatives = Vec<Vec<Matches>>;

impl CondaRepository {
    pub fn new(catalog: Catalog, has_later_stage: bool) -> Self {
        Self { catalog, has_later_stage, shared: IndexSet::default() }
    }

    /// The builds that a spec accepts, of one channel if that is given.
    pub fn requirement(&mut self, host: &Host, spec: &str, channel: Option<&str>) -> Result<Requirement> {
        let id = self.catalog.specs.id_of(spec);
        let mut requirement = self.requirement_of(host, id)?;
        if requirement.is_hopeless() {
            requirement.advice = requirement.advice.or(self.builds_of_that_version(host, id)?);
        }
        let Some(channel) = channel else { return Ok(requirement) };
        for matches in &mut requirement.options {
            let builds = self.catalog.builds(host, &matches.name)?;
            let is_from_channel = |subdir: usize| self.catalog.subdirs[subdir].channel == channel;
            matches.candidates.retain(|position| builds[*position].subdir.is_none_or(is_from_channel));
            matches.admits.clone_from(&matches.candidates);
        }
        Ok(requirement)
    }

    /// Says what there is, where only a spec's build is not to be had.
    fn builds_of_that_version(&mut self, host: &Host, spec: SpecId) -> Result<Option<String>> {
        let name = self.catalog.specs.name(spec).clone();
        let any_build = MatchSpec { build: None, ..(*self.catalog.specs.parsed(spec)?).clone() };
        let builds = self.catalog.builds(host, &name)?;
        let fitting =
            build::fitting(&any_build, &builds).map(|position| format!("`{}`", builds[position].build));
        let names = Vec::from_iter(IndexSet::<String>::from_iter(fitting));
        let rest = if names.len() > BUILDS_SHOWN { " and more" } else { "" };
        let shown = names[..names.len().min(BUILDS_SHOWN)].join(", ");
        Ok((!names.is_empty())
            .then(|| format!("It is the build that does not match: `{name}` has {shown}{rest}.")))
    }

    fn requirement_of(&mut self, host: &Host, spec: SpecId) -> Result<Requirement> {
        let name = self.catalog.specs.name(spec).clone();
        let matches = self.matches(host, &name, &*self.catalog.specs.parsed(spec)?)?;
        let mut requirement = Requirement::new(self.catalog.specs.text(spec), [matches]);
        requirement.advice = virtual_packages::advice(&name);
        Ok(requirement)
    }

    fn matches(&mut self, host: &Host, name: &str, spec: &MatchSpec) -> Result<Matches> {
        Ok(Matches::new(name, build::fitting(spec, &self.catalog.builds(host, name)?)))
    }

    fn share(&mut self, shared: Shared) -> SharedId {
        SharedId(self.shared.insert_full(shared).0)
    }

    /// The target's traits are known, so the parts about those are decided here.
    fn alternatives(&mut self, host: &Host, condition: Option<&MatchSpecCondition>) -> Result<Alternatives> {
        let alternatives = match condition {
            None => vec![Vec::new()],
            Some(MatchSpecCondition::MatchSpec(spec)) => {
                let name = spec.name.to_string().to_lowercase();
                match self.matches(host, &name, spec)? {
                    matches if matches.candidates.is_empty() => Vec::new(),
                    _ if self.catalog.virtual_packages.contains_key(&name) => vec![Vec::new()],
                    matches => vec![vec![matches]],
                }
            }
            Some(MatchSpecCondition::Or(left, right)) => {
                [self.alternatives(host, Some(left))?, self.alternatives(host, Some(right))?].concat()
            }
            Some(MatchSpecCondition::And(left, right)) => {
                let (lefts, rights) =
                    (self.alternatives(host, Some(left))?, self.alternatives(host, Some(right))?);
                lefts.iter().flat_map(|left| rights.iter().map(|right| [&left[..], right].concat())).collect()
            }
        };
        if alternatives.len() > MOST_ALTERNATIVES {
            return Err(Error::bad_input(format!(
                "a dependency's condition has over {MOST_ALTERNATIVES} alternatives"
            )));
        }
        Ok(alternatives)
    }

    fn add_dependency(&mut self, host: &Host, relations: &mut Relations, spec: SpecId) -> Result {
        let parsed = self.catalog.specs.parsed(spec)?;
        if parsed.condition.is_none() && parsed.extras.is_none() {
            relations.shared_requires.push(self.share(Shared::Requires(spec)));
            return Ok(());
        }
        for when in self.alternatives(host, parsed.condition.as_ref())? {
            let mut of_package = self.requirement_of(host, spec)?;
            of_package.when = when;
            for extra in parsed.extras.iter().flatten() {
                let mut of_extra = of_package.clone();
                of_extra.options.iter_mut().for_each(|matches| matches.name += &format!("[{extra}]"));
                relations.requires.push(of_extra);
            }
            relations.requires.push(of_package);
        }
        Ok(())
    }

    fn add_constraint(&mut self, host: &Host, relations: &mut Relations, spec: SpecId) -> Result {
        if self.alternatives(host, self.catalog.specs.parsed(spec)?.condition.as_ref())?.is_empty() {
            return Ok(());
        }
        // The target is always there, so a constraint on it is as good as a dependency.
        if self.catalog.virtual_packages.contains_key(&**self.catalog.specs.name(spec)) {
            relations.shared_requires.push(self.share(Shared::Requires(spec)));
        } else {
            relations.shared_forbids.push(self.share(Shared::Constrains(spec)));
        }
        Ok(())
    }

    /// The installed `noarch` packages, if Python moves to another flavour and they do not change themselves.
    fn reinstalls(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Vec<Reinstall>> {
        let picked = |wanted: &str| picks.iter().find(|(name, _)| name == wanted);
        let (Some((python, index)), Some(old)) = (picked("python"), self.catalog.installed.get("python"))
        else {
            return Ok(Vec::new());
        };
        let old_flavour = old.record()?.flavour();
        if self.catalog.builds(host, python)?[*index].flavour(&self.catalog.specs) == old_flavour {
            return Ok(Vec::new());
        }
        let mut reinstalls = Vec::new();
        for name in Vec::from_iter(self.catalog.installed.keys().cloned()) {
            if picked(&name).is_none() && self.catalog.installed[&name].record()?.is_for_any_python() {
                let builds = self.catalog.builds(host, &name)?;
                if let Some(build) = builds.iter().find(|build| build.standing == Standing::Installed) {
                    reinstalls.push(Reinstall::new(python, self.catalog.locked(host, &name, build)?));
                }
            }
        }
        Ok(reinstalls)
    }
}

/// The package and the extra of `NAME[EXTRA]`.
fn split_extra(name: &str) -> (&str, Option<&str>) {
    name.split_once('[').map_or((name, None), |(package, extra)| (package, Some(extra.trim_end_matches(']'))))
}

impl resolve::Repository for CondaRepository {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        let exclude_newer = self.catalog.exclude_newer;
        let candidate = |build: &Build| {
            let mut candidate = Candidate::new(build.version.as_str(), build.standing);
            candidate.build.clone_from(&build.build);
            if build.standing != Standing::Installed {
                candidate.unusable = Candidate::too_new(build.built(), exclude_newer);
            }
            candidate
        };
        let (package, _) = split_extra(name);
        let builds = self.catalog.builds(host, package)?;
        let mut candidates = Vec::from_iter(builds.iter().map(|build| candidate(build)));
        for pin in &self.catalog.pins {
            for (position, reason) in pin.ruled_out(&self.catalog.specs, package, &builds)? {
                if !matches!(builds[position].standing, Standing::Installed | Standing::Virtual) {
                    candidates[position].unusable = Some(reason);
                }
            }
        }
        Ok(candidates)
    }

    fn similar_names(&mut self, host: &Host, name: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for subdir in &self.catalog.subdirs {
            names.extend(subdir.names(host)?);
        }
        let guesses = ["r-", "py", "python-", "bioconductor-"].map(|prefix| format!("{prefix}{name}"));
        Ok(closest_names(name, &guesses, names))
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let (package, extra) = split_extra(name);
        let build = self.catalog.builds(host, package)?[index].clone();
        let mut relations = Relations::default();
        let (mut depends, mut constrains) = (build.depends.clone(), build.constrains.clone());
        if let Some(extra) = extra {
            relations.requires.push(Requirement::new(package, [Matches::new(package, [index])]));
            let own = build.extra_depends.get(extra).into_iter().flatten();
            depends = own.map(|text| self.catalog.specs.id_of(text)).collect();
            constrains.clear();
        }
        // conda and mamba add this dependency themselves, and later pip phases count on it.
        if name == "python" && !self.catalog.newest_first(host, "pip")?.is_empty() {
            depends.push(self.catalog.specs.id_of("pip"));
        }
        let mut add_all = || {
            depends.iter().try_for_each(|spec| self.add_dependency(host, &mut relations, *spec))?;
            constrains.iter().try_for_each(|spec| self.add_constraint(host, &mut relations, *spec))
        };
        match add_all() {
            Err(error) if error.kind == ErrorKind::BadInput => {
                relations.unusable = Some(format!("cannot be used: {}", error.message));
            }
            outcome => outcome?,
        }
        Ok(relations)
    }

    fn shared(&mut self, host: &Host, id: SharedId) -> Result<Requirement> {
        let spec = match self.shared[id.0] {
            Shared::Requires(spec) => return self.requirement_of(host, spec),
            Shared::Constrains(spec) => spec,
        };
        let name = self.catalog.specs.name(spec).clone();
        let allowed = self.matches(host, &name, &*self.catalog.specs.parsed(spec)?)?.candidates;
        let all = 0..self.catalog.builds(host, &name)?.len();
        let others = Matches::new(&*name, all.filter(|position| allowed.binary_search(position).is_err()));
        Ok(Requirement::new(&*name, [others]).sparing(self.catalog.specs.text(spec)))
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let build = self.catalog.builds(host, name)?[index].clone();
        let mut description = Description::binary(self.catalog.locked(host, name, &build)?);
        description.is_undated = build.built().is_none();
        Ok(description)
    }

    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        let mut review = Review::default();
        review.reinstalls = self.reinstalls(host, picks)?;
        if self.has_later_stage {
            review.facts = facts::of_solution(host, &mut self.catalog, picks)?;
        }
        Ok(review)
    }
}
