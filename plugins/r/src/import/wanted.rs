//! Collects the packages and the repositories of all inputs.

use underlay_plugin_api::import::{Imported, Origin, Request, Word};
use underlay_plugin_api::{Place, Report};

use crate::resolve::BASE_PACKAGES;
use crate::section::is_package_name;
use crate::version::{Bound, Version};

#[derive(Default)]
pub struct Wanted {
    pub imported: Imported,
    /// That of the input at hand.
    pub position: usize,
    entries: Vec<Entry>,
    repos: Vec<String>,
    installs: Vec<usize>,
}

struct Entry {
    name: String,
    bounds: Vec<Bound>,
    origin: Origin,
}

impl Wanted {
    /// `bounds` is empty, a version, or comparisons.
    pub fn add(&mut self, name: &str, bounds: &str, origin: &Origin) {
        let shown = Word::new(name, origin.clone()).excerpt();
        if name == "R" {
            return self
                .imported
                .leave_out(origin, format!("The version of R, `{bounds}`. Choose a base that has it."));
        }
        if BASE_PACKAGES.contains(&name) {
            return self.imported.leave_out(origin, format!("`{name}` comes with R."));
        }
        let bounds = if bounds.is_empty() { Some(Vec::new()) } else { Bound::parse_all(bounds) };
        let Some(bounds) = bounds.filter(|_| is_package_name(name)) else {
            return self
                .imported
                .leave_out(origin, format!("`{shown}` is not a package's name, or has no valid version."));
        };
        self.installs.push(self.position);
        let Some(old) = self.entries.iter_mut().find(|entry| entry.name == name) else {
            return self.entries.push(Entry { name: name.into(), bounds, origin: origin.clone() });
        };
        let mut all = old.bounds.clone();
        all.extend(bounds.into_iter().filter(|bound| !old.bounds.contains(bound)));
        let pin = all.iter().find(|bound| bound.operator == "==").cloned();
        let version = pin.as_ref().and_then(|pin| Version::parse(&pin.text));
        if version.is_some_and(|version| !all.iter().all(|bound| bound.allows(&version))) {
            self.imported
                .leave_out(origin, format!("`{name}` has another version at {}, which is kept.", old.origin));
        } else if all != old.bounds {
            self.imported.change(origin, format!("`{name}` is merged with the one at {}.", old.origin));
            old.bounds = pin.map_or(all, |pin| vec![pin]);
        }
    }

    pub fn add_repo(&mut self, url: &str, origin: &Origin) {
        let (mut report, url) = (Report::default(), url.trim_end_matches('/').to_owned());
        report.http_url(Place::default(), &url);
        if !report.problems.is_empty() || url.contains('$') {
            self.imported.leave_out(origin, "A repository that is not a plain URL.");
        } else if !self.repos.contains(&url) {
            self.imported
                .change(origin, "This repository is for all R packages, in place of the default one.");
            self.repos.push(url);
        }
    }

    pub fn finish(mut self, request: &Request) -> Imported {
        let item = |Entry { name, bounds, .. }: &Entry| {
            let bounds =
                Vec::from_iter(bounds.iter().map(|bound| format!("{} {}", bound.operator, bound.text)));
            if bounds.is_empty() { name.clone() } else { format!("{name} ({})", bounds.join(", ")) }
        };
        if !self.entries.is_empty() {
            self.imported.set("repos", self.repos);
            self.imported.set("packages", Vec::from_iter(self.entries.iter().map(item)));
            self.imported.set("build_packages", request.loans_during(&self.installs));
        }
        self.imported
    }
}
