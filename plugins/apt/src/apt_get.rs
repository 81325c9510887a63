//! Runs apt so that it never stops at a prompt, a held lock or an interrupted dpkg.

use std::path::PathBuf;

use underlay_plugin_api::{Command, Error, Host, Provider, Result, conventions};

use crate::section::Section;
use crate::status::Status;
use crate::{reproducible, sources};

/// These go in a file, and so the commands stay the ones that exaslpm's users know.
const SETTINGS: &str = r#"Dpkg::Options { "--force-confdef"; "--force-confold"; };
DPkg::Lock::Timeout "600";
APT::Cmd::Pattern-Only "true";
"#;

/// Local files need no sandbox, whose user could not read them anyway.
const NO_SOURCES: &str = r#"Dir::Etc::SourceList "/dev/null";
Dir::Etc::SourceParts "/dev/null";
Dir::Cache::pkgcache "";
Dir::Cache::srcpkgcache "";
APT::Sandbox::User "root";
"#;

const LOCKS: [&str; 4] = [
    "/var/lib/dpkg/lock-frontend",
    "/var/lib/dpkg/lock",
    "/var/lib/apt/lists/lock",
    "/var/cache/apt/archives/lock",
];

pub struct AptGet<'a> {
    host: &'a Host<'a>,
    config: PathBuf,
    variables: &'static [(&'static str, &'static str)],
    /// The section that it installs, if any.
    section: Option<&'a Section>,
}

impl<'a> AptGet<'a> {
    /// Takes the sources as they are now, through any mirror.
    pub fn new(host: &'a Host<'a>) -> Result<Self> {
        let mut settings = inherited_settings(host)? + SETTINGS;
        if host.target()?.has_mirrors {
            settings += &sources::through_mirrors(host)?;
        }
        Ok(Self { host, config: host.temp_file("apt.conf", settings)?, variables: &[], section: None })
    }

    /// Knows only what is installed, which also spares it the reading of any index.
    pub fn without_sources(host: &'a Host<'a>) -> Result<Self> {
        let settings = inherited_settings(host)? + SETTINGS + NO_SOURCES + reproducible::settings(host)?;
        let config = host.temp_file("apt.conf", settings)?;
        Ok(Self { host, config, variables: reproducible::variables(host)?, section: None })
    }

    pub fn installing(self, section: Option<&'a Section>) -> Self {
        Self { section, ..self }
    }

    pub fn release_option(&self) -> Vec<String> {
        let release = self.section.and_then(|section| section.target_release.as_ref());
        release.map(|name| vec!["-t".into(), name.clone()]).unwrap_or_default()
    }

    pub fn command(&self, program: &str) -> Command {
        let command = Command::new(program)
            .env("APT_CONFIG", &self.config)
            .env("DEBIAN_FRONTEND", "noninteractive")
            .env("APT_LISTCHANGES_FRONTEND", "none")
            .env("UCF_FORCE_CONFFOLD", "1");
        let command = self.variables.iter().fold(command, |command, (name, value)| command.env(name, value));
        let own = self.section.into_iter().flat_map(|section| &section.environment);
        own.fold(command, |command, (name, value)| command.env(name, value))
    }

    pub fn run<S: AsRef<str>>(&self, args: impl IntoIterator<Item = S>) -> Result {
        self.wait_for_locks()?;
        self.host.run(self.command("apt-get").args(args.into_iter().map(|arg| arg.as_ref().to_owned())))
    }

    /// Refreshes the indexes, and finishes what an interrupted dpkg began.
    pub fn update(&self) -> Result {
        self.run(["-y", "update"])?;
        self.repair()
    }

    pub fn tidy(&self) -> Result {
        self.run(["-y", "clean"])?;
        self.run(["-y", "autoremove"])
    }

    pub fn repair(&self) -> Result {
        if !self.finish_interrupted()? {
            return Ok(());
        }
        // Left to itself, apt would only try to configure a package that is half unpacked.
        let mend =
            ["install", "-y", "--no-install-recommends", "--fix-broken", "--reinstall"].map(String::from);
        self.run(mend.into_iter().chain(Status::read(self.host)?.half_installed()))
    }

    /// Has dpkg finish what it can, and says whether it had been interrupted.
    pub fn finish_interrupted(&self) -> Result<bool> {
        self.wait_for_locks()?;
        if !Status::read(self.host)?.was_interrupted() {
            return Ok(false);
        }
        self.host.warn("dpkg was interrupted earlier, so its work is finished first");
        // This fails while a package lacks a dependency or is half unpacked. apt then mends both.
        let configured = self.host.run(self.command("dpkg").args([
            "--force-confdef",
            "--force-confold",
            "--configure",
            "-a",
        ]));
        if let Err(error) = configured {
            self.host.debug(error.to_string());
        }
        Ok(true)
    }

    fn wait_for_locks(&self) -> Result {
        LOCKS.iter().try_for_each(|lock| self.host.wait_for_lock(lock))
    }
}

pub struct ReadyAptGet;

impl Provider for ReadyAptGet {
    type Args = ();
    type Receipt = ();
    type Answer = Command;
    const CAPABILITY: &'static str = conventions::APT_GET;

    fn prepare(&self, host: &Host, (): ()) -> Result {
        crate::install::require_apt(host)
    }

    fn provide(&self, host: &Host, (): &()) -> Result<Command> {
        let apt = AptGet::new(host)?;
        apt.update()?;
        Ok(apt.command("apt-get"))
    }
}

/// The user's own `APT_CONFIG`, which ours would hide.
fn inherited_settings(host: &Host) -> Result<String> {
    match host.on_machine().variable("APT_CONFIG")? {
        Some(path) if !path.is_empty() => Ok(format!("#include {};\n", quoted(&path)?)),
        _ => Ok(String::new()),
    }
}

/// apt's configuration has no way to escape a quote.
pub fn quoted(text: &str) -> Result<String> {
    if text.contains(['"', '\n']) {
        return Err(
            Error::new(format!("apt cannot be given the path `{text}`")).hint("Use a path without quotes.")
        );
    }
    Ok(format!("\"{text}\""))
}
