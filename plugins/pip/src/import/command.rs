//! Reads the commands of pip, uv and Poetry in a Dockerfile.

use std::path::{Path, PathBuf};

use underlay_plugin_api::Result;
use underlay_plugin_api::import::{Argument, ShellCommand, Word, resolve};

use super::Reading;
use super::requirements::{Role, WITH_VALUE};

const DESTINATION_OPTIONS: [&str; 8] =
    ["-t", "--target", "--prefix", "--root", "-w", "--wheel-dir", "-d", "--dest"];

/// Each variable that stands for an option.
const OPTION_VARIABLES: [(&str, &str); 5] = [
    ("PIP_INDEX_URL", "-i"),
    ("UV_INDEX_URL", "-i"),
    ("PIP_EXTRA_INDEX_URL", "--extra-index-url"),
    ("UV_EXTRA_INDEX_URL", "--extra-index-url"),
    ("PIP_CONSTRAINT", "-c"),
];

/// `OPTION=VALUE` for each of the values, which spaces separate.
fn with_option(option: &str, values: &Word) -> Vec<Word> {
    let word = |value: &str| {
        let mut word = values.clone();
        word.text = format!("{option}={value}");
        word
    };
    values.text.split_whitespace().map(word).collect()
}

/// Whether `name` is `program`, perhaps with a version as in `pip3.12`.
fn is_program(name: &str, program: &str) -> bool {
    name.strip_prefix(program)
        .is_some_and(|version| version.chars().all(|next| next.is_ascii_digit() || next == '.'))
}

/// The tool that a command runs, and the words after it.
fn tool_of(command: &ShellCommand) -> Option<(&str, &[Word])> {
    let (mut name, mut words) = (command.name(), &command.arguments[..]);
    if matches!(name, "conda" | "mamba" | "micromamba") && words.first()?.text == "run" {
        let at = words
            .iter()
            .position(|word| is_program(&word.text, "pip") || is_program(&word.text, "python"))?;
        (name, words) = (&words[at].text, &words[at + 1..]);
    }
    // A variable often names the interpreter.
    if is_program(name, "python") || !command.program.is_known {
        let at = words.iter().position(|word| word.text.starts_with("-m"))?;
        (name, words) = match &words[at].text["-m".len()..] {
            "" => (words.get(at + 1)?.text.as_str(), &words[at + 2..]),
            joined => (joined, &words[at + 1..]),
        };
    }
    match (name, words) {
        ("uv", [first, rest @ ..]) if first.text == "pip" => Some(("pip", rest)),
        _ if is_program(name, "pip") => Some(("pip", words)),
        _ => Some((name, words)),
    }
}

/// The directory that the packages go to, unless it is that of the image's own Python.
fn destination(command: &ShellCommand, arguments: &[Argument]) -> Option<PathBuf> {
    if let Some(given) =
        arguments.iter().find(|argument| DESTINATION_OPTIONS.contains(&argument.option.as_str()))
    {
        return Some(resolve(&command.directory, &given.value.text));
    }
    let variable = |name: &str| command.environment.get(name).map(|value| value.text.as_str());
    let program = resolve(&command.directory, &command.program.text);
    let of_program = program.parent().filter(|_| command.program.text.contains('/'));
    let on_path = variable("PATH").and_then(|path| path.split(':').find(|entry| entry.contains("env")));
    let programs = of_program.or(on_path.map(Path::new)).filter(|directory| directory.ends_with("bin"));
    let environment = programs.and_then(Path::parent).or(variable("VIRTUAL_ENV").map(Path::new));
    environment
        .filter(|directory| !directory.starts_with("/usr") || directory.to_string_lossy().contains("env"))
        .map(Into::into)
}

/// Whether the image gets the packages that a command of an earlier stage installs.
fn is_kept(command: &ShellCommand, destination: Option<&Path>) -> bool {
    let Some(kept) = &command.kept_paths else { return true };
    // An environment that a script activates is not known, so the name of what is copied must tell.
    let is_telling = |path: &PathBuf| {
        ["-packages", "env", ".local", "wheel", "conda"]
            .iter()
            .any(|part| path.to_string_lossy().contains(part))
    };
    command.keeps(destination.unwrap_or(Path::new("/usr/local/lib")))
        || destination.is_none() && kept.iter().any(is_telling)
}

impl Reading<'_> {
    pub fn command(&mut self, command: &ShellCommand) -> Result {
        let Some((tool, words)) = tool_of(command) else { return Ok(()) };
        let mut arguments = Argument::parse_all(words, WITH_VALUE);
        let Some(at) = arguments.iter().position(Argument::is_operand) else { return Ok(()) };
        let action = arguments.remove(at).value.text;
        let is_earlier_stage = command.kept_paths.is_some();
        match (tool, action.as_str()) {
            ("pip", "install") => self.install(command, arguments)?,
            ("pip", "wheel" | "download") if is_earlier_stage => self.install(command, arguments)?,
            ("pip", "sync") => {
                for argument in arguments.iter_mut().filter(|argument| argument.is_operand()) {
                    argument.option = "-r".into();
                }
                self.install(command, arguments)?;
            }
            ("pip", "uninstall") if arguments.iter().all(|argument| argument.option != "-r") => {
                for name in arguments.iter().filter(|argument| argument.is_operand()) {
                    self.wanted.remove(&name.value);
                }
            }
            ("pip", "config")
                if let [.., action, key, url] = &arguments[..]
                    && action.value.text == "set" =>
            {
                match key.value.text.replace('_', "-").split_once('.') {
                    Some((_, option @ ("index-url" | "extra-index-url"))) => {
                        self.wanted.settings.push(with_option(&format!("--{option}"), &url.value));
                    }
                    _ => return Ok(()),
                }
            }
            // An install says which environment its packages were for.
            ("pip", "cache" | "check" | "list" | "show" | "freeze")
            | ("venv" | "virtualenv", _)
            | ("uv", "venv") => {}
            ("poetry", "install" | "sync") | ("uv", "sync") => {
                self.install_project(tool, command, &arguments)?
            }
            _ => return Ok(()),
        }
        self.wanted.imported.understood.push(self.input.position);
        Ok(())
    }

    fn install(&mut self, command: &ShellCommand, mut arguments: Vec<Argument>) -> Result {
        let (origin, destination) = (&command.program.origin, destination(command, &arguments));
        if !is_kept(command, destination.as_deref()) {
            self.wanted.imported.leave_out(origin, "These packages stay in an earlier stage.");
            return Ok(());
        }
        let is_for_user = arguments.iter().any(|argument| argument.option == "--user");
        let place =
            destination.map(|path| path.display().to_string()).or(is_for_user.then(|| "~/.local".into()));
        if let Some(place) = place {
            self.wanted
                .imported
                .change(origin, format!("The packages go to the image's Python, and not to `{place}`."));
        }
        if command.output.as_ref().and_then(|path| path.file_name()).is_some_and(|name| {
            name.to_string_lossy().starts_with(|first: char| first == '=' || first.is_ascii_digit())
        }) {
            self.wanted.imported.leave_out(
                origin,
                "A bound with `>` has no quotes, so the shell takes it for a file and pip never sees it.",
            );
        }
        arguments.retain(|argument| {
            argument.option != "--user" && !DESTINATION_OPTIONS.contains(&argument.option.as_str())
        });

        // What comes later wins: pip's settings, then the environment, then the command line.
        let mut settings = self.wanted.settings.clone();
        for (variable, option) in OPTION_VARIABLES {
            settings.extend(command.environment.get(variable).map(|value| with_option(option, value)));
        }
        arguments.splice(..0, Argument::parse_all(&settings.concat(), WITH_VALUE));
        arguments.iter().try_for_each(|argument| self.option(argument, &command.directory, Role::Packages))
    }

    fn install_project(&mut self, tool: &str, command: &ShellCommand, arguments: &[Argument]) -> Result {
        let path = Word::new("pyproject.toml", command.program.origin.clone());
        if !is_kept(command, None) && !command.keeps(&command.directory.join(".venv")) {
            self.wanted.imported.leave_out(&path.origin, "These packages stay in an earlier stage.");
            return Ok(());
        }
        let Some(file) = self.open(&command.directory.join(&path.text))? else {
            self.wanted.imported.leave_out_missing(&path);
            return Ok(());
        };
        let message =
            format!("The versions in `{tool}.lock`. To keep them, import the result of `{tool} export`.");
        self.wanted.imported.leave_out(&path.origin, message);
        let extras = arguments
            .iter()
            .filter(|argument| matches!(argument.option.as_str(), "--extra" | "--extras" | "-E"));
        self.project(
            &file,
            &Vec::from_iter(extras.flat_map(|extra| extra.value.text.split_whitespace()).map(String::from)),
        )
    }
}
