//! Follows the commands of conda, mamba and micromamba in a Dockerfile.

use underlay_plugin_api::import::{Argument, Input, ShellCommand, Word, resolve};
use underlay_plugin_api::{Host, Result};

use super::wanted::Wanted;

const WITH_VALUE: &[&str] = &[
    "-c",
    "--channel",
    "-n",
    "--name",
    "-p",
    "--prefix",
    "-f",
    "--file",
    "-r",
    "--root-prefix",
    "--solver",
    "--platform",
    "--subdir",
    "--repodata-fn",
    "--rc-file",
    "--channel-priority",
    "--clone",
    "--revision",
];
/// They do not change which packages are locked.
const WITHOUT_EFFECT: &[&str] = &[
    "-y",
    "--yes",
    "-q",
    "--quiet",
    "-v",
    "--verbose",
    "--solver",
    "-r",
    "--root-prefix",
    "--strict-channel-priority",
    "--freeze-installed",
    "--prune",
    "--copy",
    "--no-banner",
    "--no-default-packages",
];

impl Wanted {
    pub fn follow(&mut self, host: &Host, command: &ShellCommand, input: &Input) -> Result {
        if !matches!(command.name(), "conda" | "mamba" | "micromamba") {
            return Ok(());
        }
        let mut arguments = Argument::parse_all(&command.arguments, WITH_VALUE);
        let mut next_operand =
            || Some(arguments.remove(arguments.iter().position(Argument::is_operand)?).value.text);
        let mut action = next_operand().unwrap_or_default();
        if action == "env" {
            action = format!("env {}", next_operand().unwrap_or_default());
        }
        let has = |option: &str| arguments.iter().any(|argument| argument.option == option);
        let operands = Vec::from_iter(
            arguments.iter().filter(|argument| argument.is_operand()).map(|argument| &argument.value),
        );
        match (action.as_str(), &operands[..]) {
            ("install" | "create" | "env create" | "env update", _) => {
                self.install(host, command, input, &action, &arguments)?
            }
            ("remove" | "uninstall", names) if !has("--all") => {
                names.iter().for_each(|name| self.remove(name))
            }
            ("config", [.., key, channel]) if key.text == "channels" => {
                let is_first = has("--add") || has("--prepend") || operands[0].text == "prepend";
                if !is_first && !has("--append") && operands[0].text != "append" {
                    return Ok(());
                }
                self.add_channel(channel, is_first);
            }
            ("clean" | "list" | "info", _) => {}
            _ => return Ok(()),
        }
        self.imported.understood.push(input.position);
        Ok(())
    }

    fn install(
        &mut self,
        host: &Host,
        command: &ShellCommand,
        input: &Input,
        action: &str,
        arguments: &[Argument],
    ) -> Result {
        let value_of = |options: [&str; 2]| {
            arguments
                .iter()
                .find(|argument| options.contains(&argument.option.as_str()))
                .map(|argument| &argument.value)
        };
        let prefix = value_of(["-p", "--prefix"]).map(|path| resolve(&command.directory, &path.text));
        let is_environment = |path: &std::path::PathBuf| {
            ["conda", "mamba", "env"].iter().any(|part| path.to_string_lossy().contains(part))
        };
        if !command.keeps(&prefix.unwrap_or("/opt/conda".into()))
            && !command.kept_paths.iter().flatten().any(is_environment)
        {
            self.imported.leave_out(&command.program.origin, "These packages stay in an earlier stage.");
            return Ok(());
        }
        let mut files = Vec::new();
        for Argument { option, value, .. } in arguments {
            match option.as_str() {
                "" => self.add(value, input.position),
                "-c" | "--channel" => self.add_channel(value, false),
                "-n" | "--name" | "-p" | "--prefix" => self.install_into(value),
                "--override-channels" => self.overrides_channels = true,
                "-f" | "--file" => files.push(value.clone()),
                option if WITHOUT_EFFECT.contains(&option) => {}
                option => {
                    let name = Word::new(option, value.origin.clone()).excerpt();
                    self.imported.leave_out(
                        &value.origin,
                        format!("The option `{name}` has no key in the package file."),
                    );
                }
            }
        }
        if files.is_empty() && action.starts_with("env") {
            files.push(Word::new("environment.yml", command.program.origin.clone()));
        }
        for path in files {
            match input.files.open(host, &resolve(&command.directory, &path.text))? {
                Some(file) => self.read_file(&file, input)?,
                None if path.is_known => self.imported.leave_out_missing(&path),
                None => self.imported.leave_out_unknown(&path),
            }
        }
        Ok(())
    }
}
