//! Follows the commands of apt, apt-mark, dpkg and debconf in a Dockerfile.

use underlay_plugin_api::import::{Argument, Content, Request, ShellCommand, Word};
use wildmatch::WildMatch;

use super::wanted::{Install, Wanted};
use crate::section::is_argument;

const WITH_VALUE: &[&str] =
    &["-o", "--option", "-t", "--target-release", "--default-release", "-c", "--config-file"];
/// They do not change which packages are installed.
const WITHOUT_EFFECT: &[&str] = &[
    "-y",
    "--yes",
    "--assume-yes",
    "--force-yes",
    "-q",
    "--quiet",
    "--qq",
    "-u",
    "-V",
    "-f",
    "--fix-broken",
    "-m",
    "--fix-missing",
    "--no-install-suggests",
    "--reinstall",
    "--allow-downgrades",
    "--allow-change-held-packages",
    "--allow-remove-essential",
    "--purge",
    "--auto-remove",
    "--autoremove",
    "--no-upgrade",
    "-U",
    "--update",
];
/// Underlay leaves nothing in these.
const LEFTOVERS: [&str; 5] = ["/var/lib/apt/lists", "/var/cache/apt", "/tmp/*", "/var/tmp/*", "/var/log/"];

/// Whether apt's settings in `text` turn recommendations off.
fn forbids_recommends(text: &str) -> bool {
    let text = text.to_lowercase();
    let value =
        text.split_once("apt::install-recommends").map(|(_, rest)| rest.trim_start_matches([' ', '=', '"']));
    value.is_some_and(|value| ["0", "false", "no", "off"].iter().any(|word| value.starts_with(word)))
}

/// The position of the last command of the earlier stage that `command` is in.
fn end_of_stage(command: &ShellCommand, position: usize, request: &Request) -> usize {
    let later = request.inputs.iter().filter(|input| input.position >= position);
    let same = later.take_while(
        |input| matches!(&input.content, Content::Command(other) if other.kept_paths == command.kept_paths),
    );
    same.last().map_or(position, |input| input.position)
}

impl Wanted {
    /// Returns whether the command is dealt with.
    pub fn follow(&mut self, command: &ShellCommand, position: usize, request: &Request) -> bool {
        let arguments = Argument::parse_all(&command.arguments, WITH_VALUE);
        let operands = Vec::from_iter(
            arguments.iter().filter(|argument| argument.is_operand()).map(|argument| &argument.value),
        );
        let has =
            |options: &[&str]| arguments.iter().any(|argument| options.contains(&argument.option.as_str()));
        let (action, names) =
            operands.split_first().map_or(("", &[][..]), |(action, names)| (action.text.as_str(), names));
        let is_apt = matches!(command.name(), "apt-get" | "apt" | "aptitude" | "apt-fast");
        let origin = &command.program.origin;

        match (command.name(), action) {
            (_, "update" | "clean" | "autoclean" | "dist-clean" | "distclean") if is_apt => {}
            ("rm", _) => {
                return operands
                    .iter()
                    .all(|path| LEFTOVERS.iter().any(|start| path.text.starts_with(start)));
            }
            (_, "install") if is_apt && command.kept_paths.is_some() => {
                let until = end_of_stage(command, position, request);
                for name in names {
                    self.parse(name).inspect(|package| self.lend(package, position, until));
                }
                self.imported.leave_out(
                    origin,
                    "These packages stay in an earlier stage, so they are not listed under `apt`.",
                );
            }
            _ if command.kept_paths.is_some() => return false,
            (_, _) if is_apt && has(&["-d", "--download-only", "-s", "--simulate", "--dry-run"]) => {
                return false;
            }
            (_, "install" | "reinstall") if is_apt => self.install(&arguments, names, position),
            ("install_packages", _) => {
                let install = Install { position, recommends: false, release: None };
                operands.iter().for_each(|name| self.add(name, &install));
            }
            (_, "upgrade" | "dist-upgrade" | "full-upgrade") if is_apt => {
                self.upgrades = true;
                self.install(&arguments, names, position);
            }
            (_, "remove" | "purge" | "autoremove" | "autopurge") if is_apt => {
                names.iter().for_each(|name| self.purge(name, position));
                if action.starts_with("auto") || has(&["--auto-remove", "--autoremove"]) {
                    self.remove(|_, entry| entry.is_automatic, origin, position);
                }
            }
            ("apt-mark", "showmanual") => self.saved_marks = self.entries.keys().cloned().collect(),
            ("apt-mark", "auto" | "manual") => {
                names.iter().for_each(|name| self.mark(name, action == "auto"))
            }
            ("dpkg", _) if has(&["-r", "--remove", "-P", "--purge"]) => {
                operands.iter().for_each(|name| self.purge(name, position))
            }
            ("dpkg", name) if has(&["--add-architecture"]) && is_argument(name, "-") => {
                self.architectures.insert(name.into());
            }
            ("debconf-set-selections", "") => return self.select(command),
            _ => return self.configure(command),
        }
        true
    }

    fn install(&mut self, arguments: &[Argument], names: &[&Word], position: usize) {
        let mut install = Install { position, recommends: !self.never_recommends, release: None };
        for Argument { option, value, .. } in arguments {
            match option.as_str() {
                "--no-install-recommends" | "--without-recommends" | "-R" => install.recommends = false,
                "--install-recommends" => install.recommends = true,
                "-o" | "--option" if forbids_recommends(&value.text) => install.recommends = false,
                "-t" | "--target-release" | "--default-release" if !value.is_known => {
                    self.imported.leave_out_unknown(value)
                }
                "-t" | "--target-release" | "--default-release" if is_argument(&value.text, "-._") => {
                    install.release = Some(&value.text)
                }
                option if option.is_empty() || WITHOUT_EFFECT.contains(&option) => {}
                option => {
                    let name = Word::new(option, value.origin.clone()).excerpt();
                    self.imported.leave_out(
                        &value.origin,
                        format!("The option `{name}` has no key in the package file."),
                    );
                }
            }
        }
        names.iter().for_each(|name| self.add(name, &install));
    }

    fn purge(&mut self, word: &Word, position: usize) {
        if !word.is_known {
            let message = format!(
                "Only a build could tell what `{}` removes, so those packages are still listed.",
                word.excerpt()
            );
            return self.imported.leave_out(&word.origin, message);
        }
        let pattern =
            WildMatch::new(&word.text.split(['=', '/']).next().unwrap_or_default().replace(".*", "*"));
        if self.remove(|name, _| pattern.matches(name), &word.origin, position) == 0 {
            self.imported.leave_out(
                &word.origin,
                format!("The removal of `{}`. It stays if the base or a package brings it.", word.excerpt()),
            );
        }
    }

    fn mark(&mut self, word: &Word, is_automatic: bool) {
        // `apt-mark manual $saved` puts back the marks that `saved=$(apt-mark showmanual)` took.
        let saved =
            if word.is_known || is_automatic { Vec::new() } else { std::mem::take(&mut self.saved_marks) };
        if !word.is_known && saved.is_empty() {
            self.imported
                .leave_out(&word.origin, "Only a build could tell which packages `apt-mark` gets here.");
        }
        let pattern = WildMatch::new(&word.text.replace(".*", "*"));
        for (_, entry) in
            self.entries.iter_mut().filter(|(name, _)| pattern.matches(name) || saved.contains(name))
        {
            entry.is_automatic = is_automatic;
        }
    }

    /// A password is not written into the package file.
    fn select(&mut self, command: &ShellCommand) -> bool {
        let Some(input) = &command.input else { return false };
        for line in input.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')) {
            match line.split_whitespace().nth(2) {
                Some("boolean" | "select" | "multiselect" | "string" | "note" | "seen") => {
                    self.debconf.insert(line.into());
                }
                _ => self.imported.leave_out(
                    &command.program.origin,
                    "An answer for debconf that is a password, or has no known type.",
                ),
            }
        }
        true
    }

    /// Looks at a command that may write apt's settings.
    fn configure(&mut self, command: &ShellCommand) -> bool {
        let texts = || command.arguments.iter().map(|word| word.text.as_str());
        let writes_in = |start: &str| {
            command.output.as_ref().is_some_and(|path| path.to_string_lossy().starts_with(start))
                || command.name() == "tee" && texts().any(|text| text.starts_with(start))
        };
        if writes_in("/etc/apt/apt.conf") && texts().chain(command.input.as_deref()).any(forbids_recommends) {
            self.never_recommends = true;
        }
        let is_source = writes_in("/etc/apt/sources.list")
            || matches!(command.name(), "add-apt-repository" | "apt-add-repository");
        if is_source {
            self.imported.leave_out(
                &command.program.origin,
                "A repository. If a package comes from it, add it to apt's `repos`.",
            );
        }
        is_source
    }
}
