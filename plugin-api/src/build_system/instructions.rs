//! Reads which build system a project tells its users to take.

use std::path::Path;

use super::BuildSystem;
use super::files::read_file;
use crate::{Host, Result};

/// README comes first, since many an INSTALL is automake's and was never read by the project.
const DOCUMENTS: [&str; 5] = ["readme", "install", "building", "build", "compiling"];
const EXTENSIONS: [&str; 6] = ["", "md", "markdown", "rst", "txt", "adoc"];
/// A line with one of these tells of another system, or of what not to do.
const NOT_FOR_US: [&str; 8] =
    ["windows", "visual studio", "msvc", "mingw", "nmake", "xcode", "deprecated", "experimental"];

/// Best first, each with the document that says so: those whose commands are shown, then those that are only named.
pub fn preferences(host: &Host, checkout: &Path) -> Result<Vec<(BuildSystem, String)>> {
    let entries = host.list(checkout)?;
    let names = Vec::from_iter(entries.iter().filter_map(|path| path.file_name()?.to_str()));
    let (mut shown, mut named) = (Vec::new(), Vec::new());
    for document in DOCUMENTS {
        for name in names.iter().filter(|name| is_document(name, document)) {
            let text = read_file(host, &checkout.join(name))?.unwrap_or_default().to_lowercase();
            for line in text.lines().filter(|line| !NOT_FOR_US.iter().any(|word| line.contains(word))) {
                let commands = line.split(['`', '"', '\'', '&', ';']);
                add_new(&mut shown, commands.filter_map(system_of_command), name);
                let words = line.split(|character: char| !character.is_alphanumeric());
                add_new(&mut named, words.filter_map(system_of_name), name);
            }
        }
    }
    shown.extend(named);
    Ok(shown)
}

fn is_document(name: &str, document: &str) -> bool {
    let name = name.to_lowercase();
    let (stem, extension) = name.split_once('.').unwrap_or((&name, ""));
    stem == document && EXTENSIONS.contains(&extension)
}

fn add_new(
    list: &mut Vec<(BuildSystem, String)>,
    systems: impl Iterator<Item = BuildSystem>,
    document: &str,
) {
    for system in systems {
        if list.iter().all(|(known, _)| *known != system) {
            list.push((system, document.into()));
        }
    }
}

fn system_of_command(command: &str) -> Option<BuildSystem> {
    let is_prompt = |word: &&str| ["$", "#", "%", ">", "sudo", "sh"].contains(word) || word.contains('=');
    let words = Vec::from_iter(command.split_whitespace().skip_while(is_prompt));
    // A sentence may start with a program's name too.
    let is_argument = |word: &str| {
        word.starts_with(['-', '.', '/', '$', '<', '[', '_']) || word.starts_with("build") || word == "setup"
    };
    let is_script = |word: &str| {
        word.starts_with('.')
            && ["/configure", "/bootstrap", "/bootstrap.sh"].iter().any(|end| word.ends_with(end))
    };
    match words[..] {
        ["cmake", argument, ..] if is_argument(argument) => Some(BuildSystem::CMake),
        ["meson", argument, ..] if is_argument(argument) => Some(BuildSystem::Meson),
        ["autoreconf" | "autogen.sh" | "./autogen.sh", ..] => Some(BuildSystem::Configure),
        [script, ..] if is_script(script) => Some(BuildSystem::Configure),
        ["make" | "gmake", ref goals @ ..] if goals.iter().take(4).any(|goal| *goal == "install") => {
            Some(BuildSystem::Make)
        }
        _ => None,
    }
}

fn system_of_name(word: &str) -> Option<BuildSystem> {
    match word {
        "cmake" => Some(BuildSystem::CMake),
        "meson" => Some(BuildSystem::Meson),
        "autotools" | "autoconf" | "automake" => Some(BuildSystem::Configure),
        _ => None,
    }
}
