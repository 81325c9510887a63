//! A host for tests, which changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use crate::protocol::{CacheCall, CheckoutCall, LookCall, ServiceCall, Services, encode};
use crate::{Command, Error, FileChange, FileInfo, Host, Output, Result, Stage, Target};

/// A host that changes nothing and remembers what it was asked.
///
/// It is root on x86_64, every program is on `PATH`, and every command succeeds in silence, until
/// a method here says otherwise. It reads the files that it was given, and no others, for the
/// target and for the machine alike.
pub struct RecordingHost {
    /// The machine that it pretends to be.
    pub target: Target,
    answers: Vec<(String, Output)>,
    missing_programs: Vec<String>,
    declarations: BTreeMap<String, Value>,
    earlier_sections: Vec<(String, Value)>,
    variables: Vec<(String, String)>,
    environment: BTreeMap<String, String>,
    build_options: Vec<(String, String)>,
    files: Mutex<BTreeMap<PathBuf, String>>,
    calls: Mutex<Vec<ServiceCall>>,
}

impl Default for RecordingHost {
    fn default() -> Self {
        Self {
            target: Target { architecture: "x86_64".into(), is_root: true, ..Target::default() },
            answers: Vec::new(),
            missing_programs: Vec::new(),
            declarations: BTreeMap::new(),
            earlier_sections: Vec::new(),
            variables: Vec::new(),
            environment: BTreeMap::new(),
            build_options: Vec::new(),
            files: Mutex::default(),
            calls: Mutex::default(),
        }
    }
}

impl RecordingHost {
    /// Makes every command whose line contains `fragment` print `stdout`.
    #[must_use]
    pub fn answering(mut self, fragment: &str, stdout: &str) -> Self {
        self.answers.push((fragment.into(), Output::new(true, stdout, "")));
        self
    }

    /// Makes every command whose line contains `fragment` fail.
    #[must_use]
    pub fn failing(mut self, fragment: &str) -> Self {
        self.answers.push((fragment.into(), Output::default()));
        self
    }

    /// Takes a program off `PATH`.
    #[must_use]
    pub fn without_program(mut self, name: &str) -> Self {
        self.missing_programs.push(name.into());
        self
    }

    /// Adds a declaration of an earlier phase, or the answer to a request for a capability.
    #[must_use]
    pub fn declaring(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.declarations.insert(name.into(), value.into());
        self
    }

    /// Adds a section of an earlier phase.
    #[must_use]
    pub fn after_section(mut self, key: &str, section: Value) -> Self {
        self.earlier_sections.push((key.into(), section));
        self
    }

    /// Adds a variable of an earlier phase.
    #[must_use]
    pub fn with_variable(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Sets an environment variable. There are none to begin with.
    #[must_use]
    pub fn with_environment(mut self, name: &str, value: &str) -> Self {
        self.environment.insert(name.into(), value.into());
        self
    }

    /// Adds an option for the build of a checkout. Its [`Stage`] is `/tmp/stage`, and its copy `/tmp/checkout`.
    #[must_use]
    pub fn with_build_option(mut self, name: &str, value: &str) -> Self {
        self.build_options.push((name.into(), value.into()));
        self
    }

    /// Adds a file to read.
    #[must_use]
    pub fn with_file(self, path: impl Into<PathBuf>, contents: &str) -> Self {
        locked(&self.files).insert(path.into(), contents.into());
        self
    }

    /// The host to pass to a role's methods.
    pub fn host(&self) -> Host<'_> {
        Host::new(self)
    }

    /// The commands that were run, without the queries.
    pub fn commands(&self) -> Vec<Command> {
        self.recorded(|call| match call {
            ServiceCall::Run { command } => Some(command.clone()),
            ServiceCall::Checkout(CheckoutCall::RunInstall { ways }) => ways.first().cloned(),
            _ => None,
        })
    }

    /// One line for each thing that would have changed the machine, in order.
    pub fn changes(&self) -> Vec<String> {
        self.recorded(|call| match call {
            ServiceCall::Run { command } => Some(line(command)),
            ServiceCall::Download { download } => Some(format!("download {}", download.url)),
            ServiceCall::Change { path, change } => {
                let verb = encode(change).ok()?["change"].as_str()?.to_owned();
                Some(format!("{verb} {}", path.display()))
            }
            ServiceCall::Borrow { capability, .. } => Some(format!("borrow {capability}")),
            ServiceCall::Return { capability } => Some(format!("return {capability}")),
            ServiceCall::InstallCheckout { source, .. } => Some(format!("install_checkout {source}")),
            ServiceCall::Checkout(CheckoutCall::Install { checkout }) => {
                Some(format!("install_checkout {}", checkout.source))
            }
            ServiceCall::Checkout(CheckoutCall::RunInstall { ways }) => ways.first().map(line),
            _ => None,
        })
    }

    /// The messages that were logged.
    pub fn logs(&self) -> Vec<String> {
        self.recorded(|call| match call {
            ServiceCall::Log { message, .. } => Some(message.clone()),
            _ => None,
        })
    }

    /// The text of a file that was given or written. A temporary file is `/tmp/NAME`.
    pub fn file(&self, path: impl AsRef<Path>) -> Option<String> {
        locked(&self.files).get(path.as_ref()).cloned()
    }

    fn recorded<T>(&self, pick: impl FnMut(&ServiceCall) -> Option<T>) -> Vec<T> {
        locked(&self.calls).iter().filter_map(pick).collect()
    }

    fn execute(&self, command: &Command, must_succeed: bool) -> Result<Output> {
        let line = line(command);
        let answer = self.answers.iter().find(|(fragment, _)| line.contains(fragment));
        let output = answer.map_or_else(|| Output::new(true, "", ""), |(_, output)| output.clone());
        if must_succeed && !output.success {
            return Err(Error::new(format!("`{line}` failed with exit status 1")));
        }
        Ok(output)
    }

    fn find_program(&self, name: &str) -> Option<PathBuf> {
        let is_missing = self.missing_programs.iter().any(|missing| missing == name);
        (!is_missing).then(|| format!("/usr/bin/{name}").into())
    }

    fn list(&self, directory: &Path) -> BTreeSet<PathBuf> {
        let files = locked(&self.files);
        let inside = files.keys().flat_map(|path| path.ancestors());
        inside.filter(|path| path.parent() == Some(directory)).map(Into::into).collect()
    }

    fn info(&self, path: PathBuf) -> Option<FileInfo> {
        let text = self.file(&path);
        let is_directory = !self.list(&path).is_empty();
        (text.is_some() || is_directory).then(|| FileInfo {
            real_path: path.clone(),
            machine_path: path,
            is_file: text.is_some(),
            is_directory,
            bytes: text.as_ref().map_or(0, |text| text.len() as u64),
            text,
            ..FileInfo::default()
        })
    }

    fn look(&self, call: LookCall) -> Result<Value> {
        match call {
            LookCall::Info { path } => encode(self.info(path)),
            LookCall::IsDirectory { path } => encode(self.info(path).map(|info| info.is_directory)),
            LookCall::List { directory } => encode(self.list(&directory)),
            LookCall::Read { path } => encode(self.file(path)),
            LookCall::FindProgram { name } => encode(self.find_program(&name.to_string_lossy())),
            LookCall::Variable { name } => encode(self.environment.get(&name)),
            LookCall::Environment => encode(Vec::from_iter(&self.environment)),
            LookCall::Home => encode(self.environment.get("HOME")),
        }
    }

    fn checkout(&self, call: CheckoutCall) -> Result<Value> {
        match call {
            CheckoutCall::OpenStage => encode(Stage {
                directory: "/tmp/stage".into(),
                prefix: self.target.prefix.clone().unwrap_or_else(|| "/usr/local".into()),
                options: self.build_options.clone(),
                earlier_receipt: None,
            }),
            CheckoutCall::CopyCheckout => encode("/tmp/checkout"),
            CheckoutCall::RunInstall { ways } => {
                ways.first().map(|command| self.execute(command, true)).transpose().map(|_| Value::Null)
            }
            CheckoutCall::Install { .. } | CheckoutCall::KeepReceipt { .. } => Ok(Value::Null),
        }
    }

    fn change(&self, path: PathBuf, change: FileChange) {
        let mut files = locked(&self.files);
        match change {
            FileChange::Write { contents, .. } => drop(files.insert(path, contents)),
            FileChange::EnsureLine { line } => {
                let text = files.entry(path).or_default();
                if !text.lines().any(|present| present == line) {
                    *text += &format!("{line}\n");
                }
            }
            FileChange::Remove => drop(files.remove(&path)),
            _ => {}
        }
    }
}

impl Services for RecordingHost {
    fn serve(&self, call: ServiceCall) -> Result<Value> {
        locked(&self.calls).push(call.clone());
        match call {
            ServiceCall::Target => encode(&self.target),
            ServiceCall::Granted | ServiceCall::InstalledFacts => Ok(json!([])),
            ServiceCall::Run { command } => self.execute(&command, true).map(|_| Value::Null),
            ServiceCall::Query { command, must_succeed } => encode(self.execute(&command, must_succeed)?),
            ServiceCall::FindProgram { name } => encode(self.find_program(&name)),
            ServiceCall::Look { call, .. } => self.look(call),
            ServiceCall::Checkout(call) => self.checkout(call),
            ServiceCall::Download { download } => encode(downloaded(&download.url)),
            ServiceCall::Mirrored { url } => encode(url),
            ServiceCall::Read { path } => encode(self.file(path)),
            ServiceCall::List { directory } => encode(self.list(&directory)),
            ServiceCall::Change { path, change } => {
                self.change(path, change);
                Ok(Value::Null)
            }
            ServiceCall::TempFile { name, contents } => {
                let path = Path::new("/tmp").join(name);
                locked(&self.files).insert(path.clone(), contents);
                encode(path)
            }
            ServiceCall::TempDirectory { .. } => encode("/tmp/directory"),
            ServiceCall::BuildDirectory { name } => encode(format!("/tmp/build/{name}")),
            ServiceCall::Declared { name } => encode(self.declarations.get(&name)),
            ServiceCall::Binary { name } => self
                .declarations
                .get(&name)
                .cloned()
                .ok_or_else(|| Error::new(format!("No earlier phase declares `{name}`"))),
            ServiceCall::EarlierSections { key } => Ok(self
                .earlier_sections
                .iter()
                .filter(|(own, _)| *own == key)
                .map(|(_, data)| data.clone())
                .collect()),
            ServiceCall::Variables => encode(&self.variables),
            ServiceCall::Request { capability, .. } => {
                Ok(self.declarations.get(&capability).cloned().unwrap_or_default())
            }
            ServiceCall::Cache(CacheCall::Artifacts { artifacts }) => {
                encode(Vec::from_iter(artifacts.iter().map(|artifact| downloaded(&artifact.url))))
            }
            ServiceCall::Cache(CacheCall::Pin { artifact }) => encode(artifact),
            ServiceCall::Cache(CacheCall::Decompress { path }) => encode(path),
            ServiceCall::Cache(CacheCall::Directory { name }) => encode(Path::new("/cache").join(name)),
            // The cache is empty, and no index has any page.
            ServiceCall::Cache(_)
            | ServiceCall::Transaction { .. }
            | ServiceCall::Log { .. }
            | ServiceCall::UseAccess { .. }
            | ServiceCall::WaitForLock { .. }
            | ServiceCall::CheckCapability { .. }
            | ServiceCall::Borrow { .. }
            | ServiceCall::Return { .. }
            | ServiceCall::InstallCheckout { .. } => Ok(Value::Null),
        }
    }
}

fn downloaded(url: &str) -> String {
    format!("/tmp/{}", url.rsplit('/').next().unwrap_or_default())
}

fn line(command: &Command) -> String {
    [std::slice::from_ref(&command.program), &command.args].concat().join(" ")
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
