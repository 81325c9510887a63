//! Runs the packages' link scripts. rattler would hide their output, and carry on after a failure.

use std::path::{Path, PathBuf};

use rattler_conda_types::PackageRecord;
use underlay_plugin_api::{Command, Context, FileChange, Host, Result};

/// Runs the script `$1` in the activated environment, as conda does.
const IN_ENVIRONMENT: &str = r#"PATH=$PREFIX/bin:$PATH
for hook in "$PREFIX"/etc/conda/activate.d/*.sh; do if [ -f "$hook" ]; then . "$hook"; fi; done
exec "${BASH:-sh}" "$1"
"#;

pub struct Scripts<'a> {
    host: &'a Host<'a>,
    prefix: &'a Path,
    shell: Command,
}

impl<'a> Scripts<'a> {
    pub fn new(host: &'a Host<'a>, prefix: &'a Path) -> Result<Self> {
        let mut shell = Command::new(host.find_program("bash")?.unwrap_or_else(|| "sh".into()));
        shell.env = host.variables()?;
        let shell = shell
            .arg(host.temp_file("in-environment.sh", IN_ENVIRONMENT)?)
            .env("PREFIX", prefix)
            .env("CONDA_PREFIX", prefix);
        Ok(Self { host, prefix, shell })
    }

    /// A failure here is only a warning, as with conda. Otherwise a package could never be replaced.
    pub fn before_unlinking<'p>(&self, packages: impl Iterator<Item = &'p PackageRecord>) -> Result {
        for package in packages {
            match self.run(package, "pre-unlink") {
                Err(error) if !error.kind.is_outage() => self.host.warn(error.to_string()),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// `pre-link` scripts are long deprecated, and rattler has no moment for them.
    pub fn after_linking(&self, package: &PackageRecord) -> Result {
        if self.find(package, "pre-link")?.is_some() {
            self.host.warn(format!("`{}` has a pre-link script, which is not run", package.name.as_source()));
        }
        self.run(package, "post-link")
    }

    fn find(&self, package: &PackageRecord, kind: &str) -> Result<Option<PathBuf>> {
        let script = self.prefix.join(format!("bin/.{}-{kind}.sh", package.name.as_normalized()));
        Ok(self.host.on_target().exists(&script)?.then_some(script))
    }

    fn run(&self, package: &PackageRecord, kind: &str) -> Result {
        let Some(script) = self.find(package, kind)? else { return Ok(()) };
        let name = package.name.as_normalized();
        let command = self.shell.clone().arg(script);
        let outcome = self.host.run(
            command
                .env("PKG_NAME", name)
                .env("PKG_VERSION", package.version.to_string())
                .env("PKG_BUILDNUM", package.build_number.to_string()),
        );
        // Scripts are asked to leave their output in this file.
        let messages = self.prefix.join(".messages.txt");
        if let Some(text) = self.host.on_target().read(&messages)? {
            self.host.info(text.trim_end());
            self.host.change(messages, FileChange::Remove)?;
        }
        outcome.context(|| format!("The {kind} script of `{name}` failed"))
    }
}
