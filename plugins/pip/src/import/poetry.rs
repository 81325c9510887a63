//! Reads Poetry's own table of a pyproject.toml, and writes its constraints as PEP 508 does.

use underlay_plugin_api::Result;
use underlay_plugin_api::import::Word;

use super::Reading;
use super::entry::normal_name;
use super::requirements::Role;
use super::toml_value::Item;

impl Reading<'_> {
    pub fn poetry(&mut self, root: Item, extras: &[String]) -> Result {
        let Some(poetry) = root.at("tool.poetry") else { return Ok(()) };
        let chosen =
            poetry.entries_at("extras").into_iter().filter(|(name, _)| extras.contains(&normal_name(name)));
        let chosen = Vec::from_iter(
            chosen.flat_map(|(_, names)| names.items()).filter_map(Item::text).map(normal_name),
        );
        for (name, dependency) in poetry.entries_at("dependencies") {
            if name == "python" {
                self.leave_out_python(dependency);
                continue;
            }
            for choice in dependency.items() {
                if choice.is_true_at("optional") && !chosen.contains(&normal_name(name)) {
                    self.wanted.imported.leave_out(&choice.origin(), format!("`{name}` is optional."));
                } else {
                    self.poetry_dependency(name, choice)?;
                }
            }
        }
        for (name, group) in poetry
            .entries_at("group")
            .into_iter()
            .chain(poetry.get("dev-dependencies").map(|group| ("dev", group)))
        {
            let origin = group.get("dependencies").unwrap_or(group).origin();
            self.wanted.imported.leave_out(&origin, format!("The group `{name}` is optional."));
        }
        for url in poetry.items_at("source").into_iter().filter_map(|source| source.get("url")) {
            self.wanted.add_index(&url.word(), true);
            self.wanted
                .imported
                .change(&url.origin(), "This source becomes an extra index for all packages.");
        }
        Ok(())
    }

    fn poetry_dependency(&mut self, name: &str, item: Item) -> Result {
        let origin = item.origin();
        if let Some(path) = item.text_at("path") {
            return self.local_project(&Word::new(path, origin));
        }
        let version = item.text().or(item.text_at("version")).unwrap_or("*");
        let source = match (url_of(item), &alternatives(version)[..]) {
            (Some(url), _) => format!(" @ {url}"),
            (None, [only]) => only.join(","),
            (None, _) => {
                self.wanted.imported.leave_out(
                    &origin,
                    format!("The versions of `{name}`, since pip has no `||`. Any version is allowed."),
                );
                String::new()
            }
        };
        let extras = Vec::from_iter(item.items_at("extras").into_iter().filter_map(Item::text)).join(",");
        let mut markers = Vec::from_iter(item.text_at("markers").map(String::from));
        markers.extend(item.text_at("platform").map(|platform| format!("sys_platform == '{platform}'")));
        markers.extend(item.text_at("python").map(python_marker).filter(|marker| !marker.is_empty()));
        let marker = match &markers[..] {
            [] => String::new(),
            [only] => format!(" ; {only}"),
            several => format!(" ; ({})", several.join(") and (")),
        };
        self.requirement(
            &Word::new(format!("{name}[{extras}]{source}{marker}"), origin),
            Role::Packages,
            None,
        )
    }
}

/// The address in a table with `git` or `url`, which uv writes as Poetry does.
pub fn url_of(item: Item) -> Option<String> {
    let subdirectory =
        item.text_at("subdirectory").map(|path| format!("#subdirectory={path}")).unwrap_or_default();
    let Some(repository) = item.text_at("git") else {
        return Some(item.text_at("url")?.to_owned() + &subdirectory);
    };
    let repository = repository.trim_start_matches("git+");
    let repository = if repository.contains("://") {
        repository.into()
    } else {
        format!("ssh://{}", repository.replacen(':', "/", 1))
    };
    let revision =
        ["rev", "tag", "branch"].iter().find_map(|key| item.text_at(key)).map(|name| format!("@{name}"));
    Some(format!("git+{repository}{}{subdirectory}", revision.unwrap_or_default()))
}

/// The PEP 440 specifiers of each side of `||`.
fn alternatives(constraint: &str) -> Vec<Vec<String>> {
    let specifiers_of = |side: &str| {
        let (mut specifiers, mut operator) = (Vec::new(), String::new());
        // A space may separate two clauses, or an operator from its version.
        for piece in side.split([',', ' ', '\t']).filter(|piece| !piece.is_empty()) {
            let version = piece.trim_start_matches(|next| "^~<>=!".contains(next));
            operator += &piece[..piece.len() - version.len()];
            if !version.is_empty() {
                specifiers.extend(translate(&std::mem::take(&mut operator), version));
            }
        }
        specifiers
    };
    constraint.replace("||", "|").split('|').map(specifiers_of).collect()
}

fn translate(operator: &str, version: &str) -> Vec<String> {
    let release =
        version.split(|next: char| !next.is_ascii_digit() && next != '.').next().unwrap_or_default();
    let mut numbers: Vec<u64> = release.split('.').map_while(|number| number.parse().ok()).collect();
    let last = numbers.len().saturating_sub(1);
    let raised = match operator {
        _ if version == "*" => return Vec::new(),
        "^" if !numbers.is_empty() => numbers.iter().position(|number| *number != 0).unwrap_or(last),
        "~" if !numbers.is_empty() => last.min(1),
        "" | "=" => return vec![format!("=={version}")],
        _ => return vec![format!("{operator}{version}")],
    };
    numbers.truncate(raised + 1);
    numbers[raised] = numbers[raised].saturating_add(1);
    vec![
        format!(">={}", version.trim_end_matches(".*")),
        format!("<{}", Vec::from_iter(numbers.iter().map(u64::to_string)).join(".")),
    ]
}

fn python_marker(constraint: &str) -> String {
    let comparison = |specifier: &String| {
        let version = specifier.trim_start_matches(|next| "~<>=!".contains(next));
        let name = if version.trim_end_matches(".*").matches('.').count() > 1 {
            "python_full_version"
        } else {
            "python_version"
        };
        format!("{name} {} '{version}'", &specifier[..specifier.len() - version.len()])
    };
    let sides = alternatives(constraint)
        .into_iter()
        .map(|side| Vec::from_iter(side.iter().map(comparison)).join(" and "));
    Vec::from_iter(sides).join(" or ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constraints_become_specifiers() {
        for (constraint, expected) in [
            ("^1.2.3", ">=1.2.3,<2"),
            ("^0.2.3", ">=0.2.3,<0.3"),
            ("^0.0.3", ">=0.0.3,<0.0.4"),
            ("^0.0", ">=0.0,<0.1"),
            ("^2.0b1", ">=2.0b1,<3"),
            ("~1.2.3", ">=1.2.3,<1.3"),
            ("~1", ">=1,<2"),
            ("~=1.2", "~=1.2"),
            ("1.2.*", "==1.2.*"),
            (">= 1.2 < 1.5, != 1.3", ">=1.2,<1.5,!=1.3"),
            ("*", ""),
        ] {
            assert_eq!(alternatives(constraint).concat().join(","), expected);
        }
    }
}
