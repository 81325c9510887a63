//! One requirement on its way into the section.

use std::str::FromStr;

use pep440_rs::{Operator, VersionSpecifiers};
use underlay_plugin_api::import::Origin;
use underlay_plugin_api::{Place, Report, Value, json};

use crate::package::check_requirement;
use crate::resolve::Requirement;

/// A name of a package or an extra in the form that is compared.
pub fn normal_name(name: &str) -> String {
    crate::resolve::normal_name(name).unwrap_or_else(|| name.into())
}

#[derive(Clone)]
pub struct Entry {
    pub origin: Origin,
    /// As it was typed.
    pub name: String,
    pub normal_name: String,
    pub extras: Vec<String>,
    pub specifiers: Vec<String>,
    pub url: Option<String>,
    pub marker: Option<String>,
    pub sha256: Option<String>,
}

impl Entry {
    /// Reads a PEP 508 requirement, if the section would take it.
    pub fn parse(text: &str, origin: &Origin) -> Option<Self> {
        let text = text.trim();
        let parsed = Requirement::parse(text).ok()?;
        let after_url =
            parsed.url.as_ref().and_then(|url| text.split_once(url)).map_or(text, |(_, rest)| rest);
        let marker =
            after_url.split_once(';').map(|(_, marker)| Vec::from_iter(marker.split_whitespace()).join(" "));
        let entry = Self {
            origin: origin.clone(),
            name: text
                .chars()
                .take_while(|next| next.is_ascii_alphanumeric() || "._-".contains(*next))
                .collect(),
            normal_name: parsed.name,
            extras: parsed.extras,
            specifiers: parsed.specifiers.iter().map(ToString::to_string).collect(),
            url: parsed.url,
            marker,
            sha256: None,
        };
        check_requirement(&entry.line(), Place::default(), &mut Report::default()).map(|_| entry)
    }

    fn name_with_extras(&self) -> String {
        if self.extras.is_empty() {
            self.name.clone()
        } else {
            format!("{}[{}]", self.name, self.extras.join(","))
        }
    }

    fn marker_part(&self) -> String {
        self.marker.as_ref().map(|marker| format!(" ; {marker}")).unwrap_or_default()
    }

    pub fn line(&self) -> String {
        let source = self.url.as_ref().map_or_else(|| self.specifiers.join(","), |url| format!(" @ {url}"));
        format!("{}{source}{}", self.name_with_extras(), self.marker_part())
    }

    /// The line for `constraints`, if it bounds anything.
    pub fn constraint(&self) -> Option<String> {
        self.is_bounded().then(|| Self { extras: Vec::new(), ..self.clone() }.line())
    }

    pub fn is_bounded(&self) -> bool {
        self.url.is_some() || !self.specifiers.is_empty()
    }

    /// Whether it has bounds, and allows more than one version.
    pub fn is_range(&self) -> bool {
        let is_pin = |specifier: &String| specifier.starts_with("==") && !specifier.ends_with('*');
        !self.specifiers.is_empty() && !self.specifiers.iter().any(is_pin)
    }

    /// The item of `packages`.
    pub fn value(&self) -> Value {
        let Some(sha256) = &self.sha256 else { return self.line().into() };
        let version = self.specifiers.join(",") + &self.marker_part();
        let mut item = json!({"name": self.name_with_extras()});
        for (key, value) in
            [("version", Some(version.trim())), ("url", self.url.as_deref()), ("sha256", Some(sha256))]
        {
            if let Some(value) = value.filter(|value| !value.is_empty()) {
                item[key] = value.into();
            }
        }
        item
    }

    /// Whether no system meets the markers of both.
    pub fn excludes(&self, other: &Self) -> bool {
        let parse = |entry: &Self| Requirement::parse(&entry.line()).ok();
        parse(self).zip(parse(other)).is_some_and(|(own, other)| own.excludes(&other))
    }

    /// Whether one of the two is pinned to what the other rules out.
    pub fn contradicts(&self, other: &Self) -> bool {
        if self.url.is_some() || other.url.is_some() {
            return self.url != other.url && self.is_bounded() && other.is_bounded();
        }
        let Ok(all) =
            VersionSpecifiers::from_str(&[&self.specifiers[..], &other.specifiers].concat().join(","))
        else {
            return false;
        };
        let mut pins = all.iter().filter(|specifier| *specifier.operator() == Operator::Equal).peekable();
        pins.peek().is_some() && !pins.any(|pin| all.contains(pin.version()))
    }
}
