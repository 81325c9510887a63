//! Recognizes what shell lines do.

/// Programs that put nothing on the system.
const HARMLESS: [&str; 10] = ["echo", "printf", "true", ":", "rm", "find", "test", "[", "set", "export"];

/// The simple commands of a line, without leading `sudo` and assignments.
pub fn commands(line: &str) -> Vec<Vec<String>> {
    let words = shlex::split(&line.replace(';', " ; ")).unwrap_or_else(|| vec![line.into()]);
    let is_preamble = |word: &&String| ["sudo", "env"].contains(&word.as_str()) || word.contains('=');
    let split = words.split(|word| [";", "&&", "||", "|"].contains(&word.as_str()));
    let commands = split.map(|words| words.iter().skip_while(is_preamble).cloned().collect::<Vec<_>>());
    commands.filter(|words| !words.is_empty()).collect()
}

fn base_name(program: &str) -> &str {
    program.rsplit('/').next().unwrap_or_default()
}

/// Whether the line runs the install target of the Makefile in its own directory.
pub fn runs_make_install(line: &str) -> bool {
    let is_elsewhere = |words: &Vec<String>| words[0] == "cd" && words.get(1).is_none_or(|to| to != ".");
    commands(line).iter().take_while(|words| !is_elsewhere(words)).any(|words| is_make_install(words))
}

pub fn is_make_install(words: &[String]) -> bool {
    let is_other_makefile = |(index, word): (usize, &String)| {
        ["-C", "--directory", "-f", "--file"].iter().any(|option| word.starts_with(option))
            && words.get(index + 1).is_none_or(|next| next != ".")
    };
    words.first().is_some_and(|program| ["make", "gmake"].contains(&base_name(program)))
        && words.iter().any(|word| word == "install")
        && !words.iter().enumerate().any(is_other_makefile)
}

#[derive(PartialEq)]
enum Effect {
    InstallsProject,
    Prepares,
    Other,
}

/// Whether the lines install the Python project, and nothing beside it.
pub fn only_installs_python(lines: &[String]) -> bool {
    let effects: Vec<_> = lines.iter().flat_map(|line| commands(line)).map(|words| effect(&words)).collect();
    effects.contains(&Effect::InstallsProject) && !effects.contains(&Effect::Other)
}

fn effect(words: &[String]) -> Effect {
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    // The interpreter often comes from `$(shell ...)`, so it is known by its arguments.
    let (tool, arguments) = match words[..] {
        [_, "-m", module, ref rest @ ..] => (module, rest),
        [_, script @ ("setup.py" | "./setup.py"), ref rest @ ..] | ["uv", script @ "pip", ref rest @ ..] => {
            (base_name(script), rest)
        }
        [program, ref rest @ ..] => (base_name(program), rest),
        [] => return Effect::Prepares,
    };
    let has = |word| arguments.contains(&word);
    let is_project =
        |word: &&str| matches!(*word, "." | "./") || word.starts_with(".[") || word.starts_with("dist/");
    match tool.trim_end_matches(|character: char| character.is_ascii_digit() || character == '.') {
        _ if words.iter().any(|word| word.starts_with('>') && !word.contains("/dev/null")) => Effect::Other,
        "pip" | "pipx" | "uv" if has("install") && arguments.iter().any(is_project) => {
            Effect::InstallsProject
        }
        "setup.py" | "poetry" | "flit" | "pdm" if has("install") || has("develop") => Effect::InstallsProject,
        "installer" => Effect::InstallsProject,
        "uv" if has("sync") => Effect::InstallsProject,
        "pip" | "setup.py" | "poetry" | "flit" | "pdm" | "uv" | "build" | "venv" => Effect::Prepares,
        _ if HARMLESS.contains(&tool) => Effect::Prepares,
        _ => Effect::Other,
    }
}
