//! Has the machine's apt fetch the indexes of another system, with that system's keys and architectures.
//!
//! The target's own `apt.conf` is never given to apt, since it can name programs to run.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use regex_lite::{Captures, Regex};
use underlay_plugin_api::resolve::fingerprint;
use underlay_plugin_api::{Error, FileChange, Host, Result};

use crate::apt_get::quoted;
use crate::sources;

const TRUSTED_FILE: &str = "/etc/apt/trusted.gpg";
const TRUSTED_DIRECTORY: &str = "/etc/apt/trusted.gpg.d";
/// A path among the options of a source, and what comes before it. Only `Signed-By` has such paths.
const KEYRING_PATH: &str = r"(?i)(signed-by\+?[=:]|[,\s])(/[^\s,\]]*[^\s,\]/])";
const LOCAL_SOURCE: &str = r"(?m)^[^#\n]*?\b((?:file|copy|cdrom):\S*)";
const DEFAULT_RELEASE: &str = r#"(?im)^[^/#\n]*\bDefault-Release\s+"([^"\n]*)""#;

#[derive(Debug)]
pub struct SeparateTarget {
    /// The native one first.
    architectures: Vec<String>,
    default_release: String,
    /// Those that count for a source with no `Signed-By`.
    trusted: Vec<PathBuf>,
    /// The fingerprint of each keyring that the target has, by its path there.
    keyrings: BTreeMap<PathBuf, String>,
}

impl SeparateTarget {
    /// `sources` are the texts of all the files of sources, and `settings` the paths of apt's settings.
    pub fn read(host: &Host, sources: &[&str], settings: &[PathBuf], native: &str) -> Result<Self> {
        let target = host.on_target();
        let all_sources = sources.join("\n");
        if let Some(local) = Regex::new(LOCAL_SOURCE)?.captures(&all_sources) {
            return Err(Error::bad_input(format!(
                "The source `{}` is a path, which only the target's own apt can read",
                &local[1]
            ))
            .hint("Lock on that system itself, or serve the repository over HTTP."));
        }

        let mut architectures = vec![native.to_owned()];
        let added = target.read("/var/lib/dpkg/arch")?.unwrap_or_default();
        architectures.extend(added.split_whitespace().filter(|name| *name != native).map(Into::into));

        let mut default_release = String::new();
        let release_setting = Regex::new(DEFAULT_RELEASE)?;
        for path in settings {
            let text = target.read(path)?.unwrap_or_default();
            if let Some(setting) = release_setting.captures_iter(&text).last() {
                default_release = setting[1].into();
            }
        }

        let mut trusted = target.list(TRUSTED_DIRECTORY)?;
        trusted.push(TRUSTED_FILE.into());
        let keyring_path = Regex::new(KEYRING_PATH)?;
        let named = keyring_path.captures_iter(&all_sources).map(|found| PathBuf::from(&found[2]));
        let mut keyrings = BTreeMap::new();
        for path in named.chain(trusted.clone()) {
            if target.info(&path)?.is_some_and(|info| info.is_file) {
                keyrings.insert(path.clone(), fingerprint(target.bytes(&path)?));
            }
        }
        Ok(Self { architectures, default_release, trusted, keyrings })
    }

    /// Points each `Signed-By` of a file of sources at the copy in `directory`, apart from those in
    /// `planned`. A keyring that the target lacks has no copy, so the machine's cannot stand in for it.
    pub fn with_copied_keyrings(&self, text: &str, directory: &Path, planned: &[PathBuf]) -> Result<String> {
        let redirect = |found: &Captures| match Path::new(&found[2]) {
            path if planned.iter().any(|planned| planned == path) => found[0].to_owned(),
            path => format!("{}{}", &found[1], self.copy_of(path, directory).display()),
        };
        Ok(Regex::new(KEYRING_PATH)?.replace_all(text, redirect).into_owned())
    }

    /// Copies the keyrings into `directory`, and returns the settings that make apt use only those.
    pub fn configure(&self, host: &Host, directory: &Path) -> Result<String> {
        host.change(directory.join("trusted"), FileChange::CreateDirectory)?;
        for path in self.keyrings.keys() {
            if let Some(keyring) = host.on_target().info(path)? {
                host.change(
                    self.copy_of(path, directory),
                    FileChange::Copy { from: keyring.machine_path, mode: 0o644 },
                )?;
            }
        }
        let logins = host.temp_file("auth.conf", sources::login_files(host).join("\n"))?;

        let mut settings = String::from("#clear APT::Architectures;\n");
        let mut set =
            |key: &str, value: &str| -> Result { Ok(writeln!(settings, "{key} {};", quoted(value)?)?) };
        set("APT::Architecture", &self.architectures[0])?;
        for architecture in &self.architectures {
            set("APT::Architectures::", architecture)?;
        }
        set("APT::Default-Release", &self.default_release)?;
        set("Dir::Etc::Trusted", &directory.join("none.gpg").to_string_lossy())?;
        set("Dir::Etc::TrustedParts", &directory.join("trusted").to_string_lossy())?;
        set("Dir::Etc::netrc", &logins.to_string_lossy())?;
        set("Dir::State::status", "/dev/null")?;
        Ok(settings)
    }

    /// apt tells an armored key from a binary one by its ending, so the copy keeps that.
    fn copy_of(&self, keyring: &Path, directory: &Path) -> PathBuf {
        let folder =
            if self.trusted.iter().any(|trusted| trusted == keyring) { "trusted" } else { "signed-by" };
        let name = fingerprint(keyring.as_os_str().as_encoded_bytes());
        directory.join(folder).join(name).with_extension(keyring.extension().unwrap_or_default())
    }
}
