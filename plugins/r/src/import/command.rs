//! Follows `install2.r`, and the calls that install packages in `R -e` and in scripts.

use std::sync::LazyLock;

use regex_lite::Regex;
use underlay_plugin_api::import::{Argument, Input, ShellCommand, TextFile, resolve};
use underlay_plugin_api::{Host, Result};

use super::wanted::Wanted;

/// The options of `install2.r` that take a value.
const WITH_VALUE: &[&str] =
    &["-r", "--repos", "-l", "--libloc", "-d", "--deps", "-n", "--ncpus", "-m", "--method", "-t", "--type"];

/// Splits at each of `separators` that is outside quotes and brackets, and drops comments. Each piece has its offset.
fn split(code: &str, separators: &str) -> Vec<(usize, String)> {
    let (mut pieces, mut depth, mut closer) = (vec![(0, String::new())], 0, None);
    for (at, next) in code.char_indices() {
        closer = closer.filter(|closer| *closer != '\n' || next != '\n');
        match (closer, next) {
            (Some('\n'), _) => continue,
            (Some(quote), _) => closer = Some(quote).filter(|quote| *quote != next),
            (None, '#') => {
                closer = Some('\n');
                continue;
            }
            (None, '"' | '\'') => closer = Some(next),
            (None, '(' | '{') => depth += 1,
            (None, ')' | '}') => depth -= 1,
            (None, _) if depth == 0 && separators.contains(next) => {
                pieces.push((at, String::new()));
                continue;
            }
            (None, _) => {}
        }
        if let Some((start, piece)) =
            pieces.last_mut().filter(|(_, piece)| !piece.is_empty() || !next.is_whitespace())
        {
            *start = if piece.is_empty() { at } else { *start };
            piece.push(next);
        }
    }
    pieces.retain(|(_, piece)| !piece.is_empty());
    pieces
}

/// The function's name without its package, and each argument's name and code.
fn call_in(code: &str) -> Option<(&str, Vec<(String, String)>)> {
    static NAMED: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?s)^(?:([\w.]+)\s*=\s*)?(.*)$").expect("the pattern is valid"));
    let (function, arguments) = code.trim_end().strip_suffix(')')?.split_once('(')?;
    let argument = |(_, code): &(usize, String)| {
        let found = NAMED.captures(code.trim())?;
        Some((found.get(1).map_or("", |name| name.as_str()).to_owned(), found[2].to_owned()))
    };
    Some((
        function.trim().rsplit("::").next()?,
        split(arguments, ",").iter().map(argument).collect::<Option<_>>()?,
    ))
}

/// The texts of `"a"` or `c("a", "b")`.
fn strings(code: &str) -> Option<Vec<String>> {
    let string = |code: &str| Some(code.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?.to_owned());
    match call_in(code) {
        Some(("c", items)) => items.iter().map(|(_, item)| string(item)).collect(),
        _ => Some(vec![string(code)?]),
    }
}

impl Wanted {
    pub fn follow(&mut self, host: &Host, command: &ShellCommand, input: &Input) -> Result {
        let is_script = matches!(command.name(), "install2.r" | "install.r");
        let with_value = if is_script { WITH_VALUE } else { &["-e", "-f", "--file"] };
        let (arguments, origin) =
            (Argument::parse_all(&command.arguments, with_value), &command.program.origin);
        let is_r = matches!(command.name(), "R" | "Rscript")
            && arguments.iter().all(|argument| argument.value.text != "CMD");
        let keeps_library =
            ["/usr/local/lib/R", "/usr/lib/R"].iter().any(|path| command.keeps(path.as_ref()));
        if !(is_script || is_r)
            || !keeps_library
            || arguments.iter().all(|argument| argument.value.text.is_empty())
        {
            return Ok(());
        }
        for Argument { option, value, .. } in &arguments {
            match (option.as_str(), is_script) {
                ("", true) if !value.is_known => self.imported.leave_out_unknown(value),
                ("", true) => self.add(&value.text, "", &value.origin),
                ("-r" | "--repos", true) => self.add_repo(&value.text, &value.origin),
                ("-d" | "--deps", true) => {
                    self.imported.leave_out(origin, "`--deps`. Only what a package needs is installed.")
                }
                ("-e", false) => {
                    let code = TextFile::new(command.directory.join("-e"), value.origin.clone(), &value.text);
                    self.read_code(host, &code, input)?;
                }
                ("" | "-f" | "--file", false) => {
                    match input.files.open(host, &resolve(&command.directory, &value.text))? {
                        Some(file) => self.read_code(host, &file, input)?,
                        None => self
                            .imported
                            .leave_out(origin, "An R script that is not here, or an argument for one."),
                    }
                }
                _ => {}
            }
        }
        self.imported.understood.push(input.position);
        Ok(())
    }

    pub fn read_code(&mut self, host: &Host, file: &TextFile, input: &Input) -> Result {
        for (offset, statement) in split(&file.text, ";\n") {
            let origin = file.origin_of(offset);
            let (function, arguments) = call_in(&statement).unwrap_or_default();
            let argument = |name: &str, index: usize| {
                let unnamed = arguments.iter().filter(|(own, _)| own.is_empty()).nth(index);
                strings(&arguments.iter().find(|(own, _)| own == name).or(unnamed)?.1)
            };
            let beside = |name: &str| input.files.open(host, &file.directory().join(name));
            match (function, argument("pkgs", 0).or(argument("package", 0))) {
                (
                    "install.packages" | "install_cran" | "install_version" | "pkg_install" | "pak",
                    Some(names),
                ) => {
                    let version =
                        argument("version", 1).filter(|_| function == "install_version").unwrap_or_default();
                    names.iter().for_each(|name| self.add(name, &version.join(","), &origin));
                    if arguments.iter().any(|(name, code)| name == "dependencies" && code.starts_with('T')) {
                        self.imported.leave_out(
                            &origin,
                            "`dependencies = TRUE`. Only what a package needs is installed.",
                        );
                    }
                }
                ("restore", None) if let Some(lock) = beside("renv.lock")? => self.read_renv(&lock)?,
                ("install_deps", None) if let Some(description) = beside("DESCRIPTION")? => {
                    self.read_description(&description)
                }
                ("options", None) if arguments.len() == 1 && arguments[0].0 == "repos" => {}
                _ => {
                    self.imported.leave_out(&origin, "R code that is no plain call to install packages.");
                    continue;
                }
            }
            if let Some((_, code)) = arguments.iter().find(|(name, _)| name.starts_with("repo")) {
                strings(code)
                    .unwrap_or(vec![String::new()])
                    .iter()
                    .for_each(|url| self.add_repo(url, &origin));
            }
        }
        Ok(())
    }
}
