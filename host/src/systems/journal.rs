//! What the installs of one session have changed, for the summary that closes a command.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::time::Instant;

use underlay_plugin_api::Checkout;

/// The version of each package, by name.
pub type Versions = BTreeMap<String, String>;

/// A package's version before and after. `None` means that it is not installed.
pub struct Move {
    pub from: Option<String>,
    pub to: Option<String>,
}

/// Environments go by the names that people see, such as `KEY (cell NAME)`.
pub struct Journal {
    pub started: Instant,
    /// The steps that have been installed, in order.
    pub steps: Vec<String>,
    /// By environment and package. One that ends as it began is left out.
    pub moves: BTreeMap<(String, String), Move>,
    /// Whether some phase was not watched, so that more may have moved.
    pub has_gaps: bool,
    /// The latest survey of each environment.
    pub surveys: HashMap<String, Versions>,
    /// Where each planned checkout came from, by its directory. The released `Plan` has no room for that.
    pub planned_checkouts: HashMap<PathBuf, Checkout>,
}

impl Journal {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            steps: Vec::new(),
            moves: BTreeMap::new(),
            has_gaps: false,
            surveys: HashMap::new(),
            planned_checkouts: HashMap::new(),
        }
    }

    /// Notes how an environment has changed.
    pub fn compare(&mut self, environment: &str, before: &Versions, after: &Versions) {
        let added = after.keys().filter(|name| !before.contains_key(*name));
        for name in before.keys().filter(|name| before.get(*name) != after.get(*name)).chain(added) {
            let key = (environment.to_owned(), name.clone());
            let from =
                self.moves.remove(&key).map_or_else(|| before.get(name).cloned(), |earlier| earlier.from);
            let to = after.get(name).cloned();
            if from != to {
                self.moves.insert(key, Move { from, to });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn several_changes_of_a_package_count_as_one() {
        let versions = |pairs: &[(&str, &str)]| {
            Versions::from_iter(pairs.iter().map(|(name, version)| (name.to_string(), version.to_string())))
        };
        let first = versions(&[("kept", "1"), ("raised", "1")]);
        let second = versions(&[("kept", "1"), ("raised", "2"), ("lent", "1")]);
        let third = versions(&[("kept", "1"), ("raised", "3")]);
        let mut journal = Journal::new();
        journal.compare("main", &first, &second);
        journal.compare("main", &second, &third);
        let moves =
            journal.moves.iter().map(|((_, name), one)| (&**name, one.from.as_deref(), one.to.as_deref()));
        assert_eq!(Vec::from_iter(moves), [("raised", Some("1"), Some("3"))]);
    }
}
