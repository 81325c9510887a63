//! Gives the prefix and the user's options to a script in the form that it understands.

use std::path::{Path, PathBuf};

use underlay_plugin_api::build_system::{self, BuildSystem};
use underlay_plugin_api::{Host, Result, Stage};

use crate::script::Script;

/// A family of scripts, such as mandoc's, reads its settings from this file alone.
pub const LOCAL_FILE: &str = "configure.local";

const OPPOSITES: [(&str, &str); 4] =
    [("enable-", "disable-"), ("disable-", "enable-"), ("with-", "without-"), ("without-", "with-")];

#[derive(Default)]
pub struct Settings {
    pub prefix: PathBuf,
    pub libraries: PathBuf,
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    /// For the end of [`LOCAL_FILE`].
    pub local_lines: Vec<String>,
    pub make_variables: Vec<String>,
}

impl Settings {
    pub fn new(host: &Host, stage: &Stage, script: &Script, checkout: &Path) -> Result<Self> {
        let given = |name: &str| stage.option(name).or(stage.option(&format!("--{name}")));
        let prefix = given("prefix").or(stage.option("PREFIX")).map_or(stage.prefix.clone(), PathBuf::from);
        let libraries = prefix.join(given("libdir").unwrap_or("lib"));
        let mut settings = Self { prefix: prefix.clone(), libraries, ..Self::default() };

        let has_upper_case_prefix = !script.is_by_autoconf() && script.text.contains("PREFIX");
        if has_upper_case_prefix && !script.text.contains("-prefix") {
            settings.add_variable(script, "PREFIX", &prefix.to_string_lossy())?;
        } else {
            settings.arguments.push(format!("--prefix={}", prefix.display()));
        }
        if !script.is_by_autoconf() && !script.text.to_lowercase().contains("prefix") {
            settings.make_variables.extend(build_system::prefix_variables(&prefix));
        }

        if stage.options.is_empty() {
            return Ok(settings);
        }
        let makefiles = BuildSystem::Make.text(host, checkout)?;
        for (name, value) in &stage.options {
            let is_variable = name.starts_with(char::is_uppercase) || name.contains("_cv_");
            let is_known = script.is_imagined || mentions(&script.text, name, is_variable);
            if !is_variable {
                settings.arguments.push(flag(name.trim_start_matches('-'), value));
            } else {
                settings.add_variable(script, name, value)?;
                if !is_known {
                    settings.make_variables.push(format!("{name}={value}"));
                }
            }
            let is_for_make = is_variable && mentions(&makefiles, name, true);
            if !is_known && !is_for_make {
                build_system::warn_of_unknown_option(host, name, "`configure`");
            }
        }
        Ok(settings)
    }

    fn add_variable(&mut self, script: &Script, name: &str, value: &str) -> Result {
        // Other scripts stop at an argument that they do not know.
        let takes_argument =
            [format!("{name}=*"), format!("{name})")].iter().any(|case| has_case(&script.text, case));
        if script.is_by_autoconf() || takes_argument {
            self.arguments.push(format!("{name}={value}"));
        } else if script.text.contains(LOCAL_FILE) && name.chars().all(is_in_name) {
            self.local_lines.push(format!("{name}={}", shlex::try_quote(value)?));
        } else {
            self.environment.push((name.into(), value.into()));
        }
        Ok(())
    }
}

/// `enable-x=yes` is `--enable-x`, and `enable-x=no` is `--disable-x`: every script knows those forms.
fn flag(name: &str, value: &str) -> String {
    let opposite =
        OPPOSITES.iter().find_map(|(start, other)| Some(format!("{other}{}", name.strip_prefix(start)?)));
    match (value, opposite) {
        ("", _) | ("yes", Some(_)) => format!("--{name}"),
        ("no", Some(opposite)) => format!("--{opposite}"),
        _ => format!("--{name}={value}"),
    }
}

fn has_case(text: &str, case: &str) -> bool {
    text.lines().any(|line| line.trim_start().starts_with(case))
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn mentions(text: &str, name: &str, is_variable: bool) -> bool {
    let has_word =
        |text: &str, word: &str| text.split(|character| !is_in_name(character)).any(|own| own == word);
    if is_variable {
        return has_word(text, name);
    }
    // autoconf keeps `--disable-a-b` in `enable_a_b`.
    let name = name.trim_start_matches('-');
    let opposite = flag(name, "no");
    let text = text.replace("--", " ").replace('-', "_");
    [name, opposite.trim_start_matches('-')].iter().any(|name| has_word(&text, &name.replace('-', "_")))
}
