//! Pin priorities, as apt_preferences(5) defines them.

use std::collections::BTreeMap;

use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Host, Result};

use super::record::Record;
use crate::archive::List;
use crate::config::{self, Config};

const INSTALLED: i32 = 100;
const TARGET_RELEASE: i32 = 990;

#[derive(Debug)]
struct Rule {
    /// Empty for `*`, which makes it a rule about whole lists.
    packages: Vec<String>,
    kind: String,
    condition: String,
    priority: i32,
}

#[derive(Debug)]
pub struct Preferences {
    rules: Vec<Rule>,
    default_release: Option<String>,
}

impl Preferences {
    pub fn read(host: &Host, config: &Config) -> Result<Self> {
        let parts = config::parts(
            host.on_target(),
            &config.path("PreferencesParts", "preferences.d"),
            &["", "pref"],
        )?;
        let mut rules = Vec::new();
        for path in [config.path("Preferences", "preferences")].into_iter().chain(parts) {
            rules.extend(
                Stanza::all(&host.on_target().read(path)?.unwrap_or_default()).filter_map(Rule::parse),
            );
        }
        Ok(Self { rules, default_release: config.get("APT::Default-Release").map(Into::into) })
    }

    /// apt refuses to work while its default release is one that no source has.
    pub fn check_default_release(&self, lists: &[List]) -> Result {
        let is_unknown =
            |name: &&String| !name.contains('=') && !lists.iter().any(|list| is_release(&list.release, name));
        match self.default_release.as_ref().filter(is_unknown) {
            Some(name) => {
                Err(Error::bad_input(format!("`APT::Default-Release` is `{name}`, which no source has")))
            }
            None => Ok(()),
        }
    }

    /// The priority of a version that these lists have.
    pub fn of(
        &self,
        record: &Record,
        native: &str,
        lists: &[&List],
        is_installed: bool,
        target_release: Option<&str>,
    ) -> i32 {
        let is_about = |pattern: &String| {
            let (pattern, name) = pattern
                .strip_prefix("src:")
                .map_or((&**pattern, &record.name), |rest| (rest, &record.source));
            let qualified = pattern.rsplit_once(':').filter(|_| !pattern.ends_with('/'));
            let (pattern, architecture) = qualified.unwrap_or((pattern, "native"));
            let home = record.home(native);
            matches(pattern, name)
                && (["any", home].contains(&architecture) || architecture == "native" && home == native)
        };
        let applies = |rule: &&Rule| match rule.kind.as_str() {
            "version" => matches(&rule.condition, &record.version),
            _ => lists.iter().any(|list| rule.covers(list)),
        };
        let specific = self.rules.iter().filter(|rule| rule.packages.iter().any(is_about)).find(applies);
        let of_list = |list: &&List| {
            if target_release
                .or(self.default_release.as_deref())
                .is_some_and(|name| is_release(&list.release, name))
            {
                return TARGET_RELEASE;
            }
            let general = self.rules.iter().find(|rule| rule.packages.is_empty() && rule.covers(list));
            general.map_or(list.default_priority, |rule| rule.priority)
        };
        let highest = || lists.iter().map(of_list).chain(is_installed.then_some(INSTALLED)).max();
        specific.map(|rule| rule.priority).or_else(highest).unwrap_or(INSTALLED)
    }
}

impl Rule {
    /// Of a field that comes twice, the last counts. So does only the number that a priority starts with.
    fn parse(stanza: Stanza) -> Option<Self> {
        let field = |name: &str| stanza.every(name).last();
        let (kind, condition) = field("Pin")?.split_once(char::is_whitespace)?;
        let packages = Some(field("Package")?).filter(|names| *names != "*").unwrap_or_default();
        let priority = field("Pin-Priority")?.split([' ', '\t', '\n', '#']).next()?;
        Some(Self {
            packages: packages.split_whitespace().map(Into::into).collect(),
            kind: kind.to_lowercase(),
            condition: condition.trim().trim_matches('"').into(),
            priority: if priority == "never" { -32768 } else { priority.parse().ok()? },
        })
    }

    fn covers(&self, list: &List) -> bool {
        let host = || url::Url::parse(&list.repository.url).ok()?.host_str().map(str::to_owned);
        match self.kind.as_str() {
            "release" => is_release(&list.release, &self.condition),
            "origin" => matches(&self.condition, &host().unwrap_or_default()),
            _ => false,
        }
    }
}

/// Whether a list is in the release that `a=stable, c=main`, or a bare name or version, describes.
pub fn is_release(facts: &BTreeMap<char, String>, condition: &str) -> bool {
    let has = |letter: char, pattern: &str| facts.get(&letter).is_some_and(|value| matches(pattern, value));
    let mut by_letter = BTreeMap::new();
    for clause in condition.split(',').map(str::trim) {
        match clause.split_once('=') {
            Some((letter, pattern)) => {
                by_letter.insert(letter.chars().next().map(|letter| letter.to_ascii_lowercase()), pattern)
            }
            None => by_letter.insert(None, clause),
        };
    }
    let holds = |(letter, pattern): (Option<char>, &str)| match letter {
        Some(letter) => has(letter, pattern),
        None => pattern == "*" || ['a', 'n', 'v'].into_iter().any(|letter| has(letter, pattern)),
    };
    !condition.is_empty() && by_letter.into_iter().all(holds)
}

/// A pattern is a glob, or a regular expression between slashes. Case does not matter.
fn matches(pattern: &str, text: &str) -> bool {
    let expression = match pattern.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')) {
        Some(expression) => expression.into(),
        None if pattern.contains('[') => {
            let escapes = [(".", r"\."), ("+", r"\+"), ("*", ".*"), ("?", "."), ("[!", "[^")];
            format!(
                "^{}$",
                escapes.iter().fold(pattern.to_owned(), |glob, (from, to)| glob.replace(from, to))
            )
        }
        None => return wildmatch::WildMatch::new_case_insensitive(pattern).matches(text),
    };
    regex_lite::Regex::new(&format!("(?i){expression}")).is_ok_and(|regex| regex.is_match(text))
}
