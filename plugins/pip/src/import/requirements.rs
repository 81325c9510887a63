//! Reads requirements files, and the requirements and options that they share with `pip install`.

use std::path::Path;

use underlay_plugin_api::Result;
use underlay_plugin_api::import::{Argument, Origin, TextFile, Word, resolve};

use super::Reading;

/// The options of pip, and of uv's pip commands, that take a value.
pub const WITH_VALUE: &[&str] = &[
    "-r",
    "--requirement",
    "--requirements",
    "-c",
    "--constraint",
    "--constraints",
    "--build-constraint",
    "-e",
    "--editable",
    "-i",
    "--index-url",
    "--extra-index-url",
    "--index",
    "--default-index",
    "--index-strategy",
    "-f",
    "--find-links",
    "--no-binary",
    "--only-binary",
    "--trusted-host",
    "--use-feature",
    "--use-deprecated",
    "--hash",
    "-C",
    "--config-settings",
    "--global-option",
    "--install-option",
    "-t",
    "--target",
    "--prefix",
    "--root",
    "--src",
    "-w",
    "--wheel-dir",
    "-d",
    "--dest",
    "--platform",
    "--python-version",
    "--implementation",
    "--abi",
    "-p",
    "--python",
    "--upgrade-strategy",
    "--progress-bar",
    "--root-user-action",
    "--report",
    "--log",
    "--proxy",
    "--retries",
    "--timeout",
    "--default-timeout",
    "--exists-action",
    "--cert",
    "--client-cert",
    "--cache-dir",
    "--keyring-provider",
    "--group",
    "--extra",
    "--override",
    "--link-mode",
    "--exclude-newer",
    "--prerelease",
    "--resolution",
    "--torch-backend",
    "--resume-retries",
    "-E",
    "--extras",
];

/// They do not change which packages are installed.
const WITHOUT_EFFECT: &[&str] = &[
    "-q",
    "--quiet",
    "-v",
    "--verbose",
    "--no-cache-dir",
    "--no-cache",
    "--cache-dir",
    "--break-system-packages",
    "--system",
    "--root-user-action",
    "--disable-pip-version-check",
    "--progress-bar",
    "--no-color",
    "--no-input",
    "--retries",
    "--timeout",
    "--default-timeout",
    "--require-hashes",
    "--no-warn-script-location",
    "--compile",
    "--no-compile",
    "--compile-bytecode",
    "--link-mode",
    "--force-reinstall",
    "-I",
    "--ignore-installed",
    "--use-pep517",
];

const ARCHIVE_ENDINGS: [&str; 5] = [".whl", ".tar.gz", ".zip", ".tar.bz2", ".tgz"];

/// What the requirements of a file are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Packages,
    Constraints,
    BuildConstraints,
}

/// The lines with continuations joined and comments removed, each with its first line's place.
fn logical_lines(file: &TextFile) -> Vec<(Origin, String)> {
    let (mut lines, mut is_continued) = (Vec::<(Origin, String)>::new(), false);
    for (origin, line) in file.lines() {
        let starts_comment =
            |(at, _): &(usize, &str)| line[..*at].chars().next_back().is_none_or(char::is_whitespace);
        let line =
            line[..line.match_indices('#').find(starts_comment).map_or(line.len(), |(at, _)| at)].trim_end();
        let text = line.trim_end_matches('\\');
        match lines.last_mut().filter(|_| is_continued) {
            Some((_, joined)) => *joined += text,
            None => lines.push((origin, text.into())),
        }
        is_continued = line.ends_with('\\');
    }
    lines
}

impl Reading<'_> {
    pub fn requirements(&mut self, file: &TextFile, role: Role) -> Result {
        if !self.is_new(format!("{} as {role:?}", file.start))? {
            return Ok(());
        }
        let mut with_many_hashes = Vec::new();
        for (origin, line) in logical_lines(file) {
            let starts_option =
                |(at, _): &(usize, &str)| line[..*at].chars().next_back().is_none_or(char::is_whitespace);
            let (requirement, options) =
                line.split_at(line.match_indices('-').find(starts_option).map_or(line.len(), |(at, _)| at));
            // A backslash is a separator in a path that was written on Windows.
            let Some(options) = shlex::split(&options.replace('\\', "/")) else {
                self.wanted.imported.leave_out(&origin, "A quote is not closed.");
                continue;
            };
            let words = Vec::from_iter(options.into_iter().map(|text| Word::new(text, origin.clone())));
            let (hashes, options): (Vec<_>, Vec<_>) = Argument::parse_all(&words, WITH_VALUE)
                .into_iter()
                .partition(|argument| argument.option == "--hash");
            let sha256 = match &hashes[..] {
                [only] => only.value.text.strip_prefix("sha256:").filter(|hash| is_sha256(hash)),
                _ => None,
            };
            with_many_hashes.extend((!hashes.is_empty() && sha256.is_none()).then(|| origin.clone()));
            if !requirement.trim().is_empty() {
                self.requirement(&Word::new(requirement.trim(), origin), role, sha256)?;
            }
            for option in &options {
                self.option(option, file.directory(), role)?;
            }
        }
        self.leave_out_hashes(&with_many_hashes);
        Ok(())
    }

    pub fn leave_out_hashes(&mut self, origins: &[Origin]) {
        if let (Some(first), Some(last)) = (origins.first(), origins.last()) {
            let extent =
                if first == last { String::new() } else { format!(" from here to line {}", last.line) };
            let message =
                format!("The hashes{extent}. `lock` records the hash of each file that it chooses.");
            self.wanted.imported.leave_out(first, message);
        }
    }

    /// Takes an option or an operand. Files are looked for from `directory`.
    pub fn option(&mut self, argument: &Argument, directory: &Path, role: Role) -> Result {
        let Argument { option, value, .. } = argument;
        match option.as_str() {
            "" | "-e" | "--editable" => return self.requirement(value, role, None),
            "-r" | "--requirement" | "--requirements" => return self.include(value, directory, role),
            "-c" | "--constraint" | "--constraints" => {
                return self.include(value, directory, Role::Constraints);
            }
            "--build-constraint" => return self.include(value, directory, Role::BuildConstraints),
            "-i" | "--index-url" | "--default-index" => self.wanted.add_index(value, false),
            "--extra-index-url" | "--index" => self.wanted.add_index(value, true),
            "--no-deps" => self
                .wanted
                .imported
                .leave_out(&value.origin, "The option `--no-deps`. All that a package needs is installed."),
            "-U" | "--upgrade" => {
                let message = "The option `--upgrade`. A package of the base keeps its version, unless you give it a bound.";
                self.wanted.imported.leave_out(&value.origin, message);
            }
            option if WITHOUT_EFFECT.contains(&option) => {}
            option => {
                let name = Word::new(option, value.origin.clone()).excerpt();
                self.wanted
                    .imported
                    .leave_out(&value.origin, format!("The option `{name}` has no key in the package file."));
            }
        }
        Ok(())
    }

    pub fn include(&mut self, path: &Word, directory: &Path, role: Role) -> Result {
        if path.text.contains("://") {
            self.wanted
                .imported
                .leave_out(&path.origin, "A file at a URL is not fetched. Download it, and name the copy.");
            return Ok(());
        }
        match self.open(&resolve(directory, path.text.trim_start_matches("file:")))? {
            Some(file) if role == Role::Packages => return self.file(&file),
            Some(file) => return self.requirements(&file, role),
            None if path.is_known => self.wanted.imported.leave_out_missing(path),
            None => self.wanted.imported.leave_out_unknown(path),
        }
        Ok(())
    }

    /// Takes a requirement, a URL or a path.
    pub fn requirement(&mut self, word: &Word, role: Role, sha256: Option<&str>) -> Result {
        let (mut text, origin) = (word.text.clone(), &word.origin);
        // The section fills in a `${NAME}` in an address.
        if !word.is_known && (text.contains("$(") || !text.contains("://")) {
            self.wanted.imported.leave_out_unknown(word);
            return Ok(());
        }
        let start = text.split([' ', '\t', '@', ';', '[']).next().unwrap_or_default();
        if start.contains("://") && !start.starts_with("file:") {
            let Some(named) = self.name_url(word) else { return Ok(()) };
            text = named;
        } else if start.starts_with('.')
            || start.contains('/')
            || ARCHIVE_ENDINGS.iter().any(|end| start.ends_with(end))
        {
            return self.local_project(word);
        }
        let Some(mut entry) = self.wanted.parse(&text, origin) else { return Ok(()) };
        if let Some(url) = entry.url.take_if(|url| url.starts_with("file:")) {
            // `pip freeze` prints the folder that conda's package was built in.
            if !url.ends_with("/work") && !url.contains("/work/dist/") {
                self.wanted.imported.leave_out(origin, format!("`{}` comes from a local path.", entry.name));
                return Ok(());
            }
            self.wanted.imported.change(
                origin,
                format!("`{}` names the folder of a conda build. It is taken from the index.", entry.name),
            );
        }
        entry.sha256 = sha256.map(Into::into);
        match role {
            Role::Packages => self.wanted.add(entry),
            _ => self.wanted.constrain(&entry, role == Role::BuildConstraints),
        }
        Ok(())
    }

    /// `NAME @ URL` for a bare URL, and any marker after it.
    fn name_url(&mut self, word: &Word) -> Option<String> {
        let (url, marker) =
            word.text.split_once("; ").map_or((word.text.as_str(), String::new()), |(url, marker)| {
                (url.trim(), format!(" ; {marker}"))
            });
        let (address, fragment) = url.split_once('#').unwrap_or((url, ""));
        let (eggs, others): (Vec<_>, Vec<_>) = fragment.split('&').partition(|part| part.starts_with("egg="));
        let url = format!("{address}#{}", others.join("&"));
        let path = address.split('?').next().unwrap_or_default();
        let name = match eggs.first() {
            Some(egg) => egg["egg=".len()..].split(['=', '<', '>']).next(),
            None if path.ends_with(".whl") => path.rsplit('/').next()?.split('-').next(),
            None => guess_name(path).inspect(|name| {
                let name = Word::new(*name, word.origin.clone()).excerpt();
                self.wanted.imported.change(
                    &word.origin,
                    format!("The package's name is taken to be `{name}`, from its URL."),
                );
            }),
        };
        if name.is_none() {
            self.wanted
                .imported
                .leave_out(&word.origin, "The URL does not tell the package's name. Write `NAME @ URL`.");
        }
        Some(format!("{} @ {}{marker}", name?, url.trim_end_matches('#')))
    }
}

pub fn is_sha256(text: &str) -> bool {
    text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A repository is usually named after its package, and so is an archive.
fn guess_name(address: &str) -> Option<&str> {
    let (_, path) = address.split_once("://")?.1.split_once('/')?;
    let repository =
        ["/archive/", "/zipball/", "/tarball/"].iter().find_map(|part| Some(path.split_once(part)?.0));
    if let Some(repository) = repository.or(address.starts_with("git+").then_some(path)) {
        return Some(
            repository.split('@').next()?.trim_end_matches('/').rsplit('/').next()?.trim_end_matches(".git"),
        );
    }
    Some(path.rsplit('/').next()?.rsplit_once('-')?.0)
}
