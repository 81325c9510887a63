//! Runs a source's build backend as PEP 517 says: for its needs while locking, and for its wheel while installing.

mod build_system;
mod interpreter;
mod tree;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::{LockedPackage, fingerprint};
use underlay_plugin_api::{Command, Context, Error, FileChange, Host, Result, Target, conventions, json};

pub use self::build_system::BuildSystem;
pub use self::interpreter::Interpreter;
pub use self::tree::{Tree, history_of_directory, local_directory};
use crate::once::OnceMap;
use crate::variant;

/// How much of a failed build's output its error shows.
const SHOWN_LINES: usize = 25;

/// How far a backend is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    /// No further than the tools that it asks for.
    Tools,
    Metadata,
    Wheel,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub goal: Goal,
    /// Whether the backend is first asked for more tools. If it names any, it goes no further.
    pub asks_for_tools: bool,
    pub tools: &'a [LockedPackage],
    /// Directories of packages that the build sees after its tools.
    pub sites: &'a [PathBuf],
    pub variables: &'a [(String, String)],
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Answer {
    /// The tools that it asks for. After a failure, those that it would for any project.
    pub requires: Vec<String>,
    pub metadata: Option<String>,
    /// How the Python that was asked differs from the target's, if it does.
    #[serde(default)]
    pub caveat: Option<String>,
    #[serde(skip)]
    pub wheel: Option<PathBuf>,
    /// It has all that the backend printed as its `output`.
    #[serde(skip)]
    pub failure: Option<Error>,
}

/// Runs the builds of one Python. Those with the same tools share an environment.
pub struct Workshop {
    interpreter: Interpreter,
    environments: OnceMap<Result<PathBuf>>,
    bytecode: OnceLock<Result<PathBuf>>,
}

impl Workshop {
    pub fn new(interpreter: Interpreter) -> Self {
        Self { interpreter, environments: OnceMap::default(), bytecode: OnceLock::new() }
    }

    /// An error says that the backend could not be started. Its own failure is part of the answer.
    pub fn run(&self, host: &Host, tree: &Tree, job: Job) -> Result<Answer> {
        let environment = self.environment(host, job.tools, job.sites)?;
        let output = host.temp_directory()?;
        let target = host.target()?;
        // A wheel that is built here is a tool, which has to run here.
        let pretended_processor =
            (target.is_foreign() && job.goal != Goal::Wheel).then_some(&target.architecture);
        let order = json!({
            "processor": pretended_processor,
            "backend": tree.build_system.build_backend,
            "backend_path": tree.build_system.backend_path,
            "settings": variant::build_settings(&tree.variant),
            "goal": job.goal,
            "asks_for_tools": job.asks_for_tools,
            "output": output,
            "bytecode": self.bytecode.get_or_init(|| host.temp_directory()).clone()?,
        });
        let mut command = Command::new(environment.join("bin/python"))
            .arg(host.temp_file("call_hooks.py", include_str!("call_hooks.py"))?)
            .arg(host.temp_file("job.json", order.to_string())?)
            .in_directory(&tree.directory)
            .without_env(interpreter::PYTHON_VARIABLES)
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .env("PATH", search_path(host, &environment, tree)?)
            .env("TMPDIR", host.build_directory(&format!("pip-temp-{}", tree.name))?);
        command.env.extend_from_slice(job.variables);
        if !target.is_locked {
            // Locking changes nothing outside the cache, and builds like to keep things at home.
            let elsewhere = ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"];
            command = command.env("HOME", host.temp_directory()?).without_env(elsewhere);
        }
        let ending = execute(host, reproducible(host, variant::with_compiler_flags(command, &tree.variant))?);
        Ok(Answer { caveat: self.caveat(&target), ..read_answer(host, &output, ending)? })
    }

    fn caveat(&self, target: &Target) -> Option<String> {
        if target.is_foreign() {
            return Some(format!(
                "its build was asked on {}, and not on {}",
                std::env::consts::ARCH,
                target.architecture
            ));
        }
        self.interpreter
            .is_stand_in
            .then(|| "its build was asked with another Python than the target's".into())
    }

    fn environment(&self, host: &Host, tools: &[LockedPackage], sites: &[PathBuf]) -> Result<PathBuf> {
        let key = format!("{:?} {sites:?}", Vec::from_iter(tools.iter().map(|tool| &tool.artifact)));
        self.environments.get_or_make(&key, || {
            let mut wheels = host.artifacts(tools.iter().filter(|tool| tool.build_hash.is_none()))?;
            for tool in tools.iter().filter(|tool| tool.build_hash.is_some()) {
                wheels.push(self.build_tool(host, tool).context(|| format!("Cannot build `{}` {}", tool.name, tool.version))?);
            }
            let directory = host.build_directory(&format!("pip-tools-{}", fingerprint(&key)))?;
            let order = json!({"directory": directory, "wheels": wheels, "sites": sites, "launcher": self.interpreter.launcher()});
            let script = host.temp_file("make_environment.py", include_str!("make_environment.py"))?;
            let make = self.interpreter.command().arg(script).arg(host.temp_file("job.json", order.to_string())?);
            execute(host, make).map(|()| directory)
        })
    }

    fn build_tool(&self, host: &Host, tool: &LockedPackage) -> Result<PathBuf> {
        let job = Job {
            goal: Goal::Wheel,
            asks_for_tools: false,
            tools: &tool.build_environment,
            sites: &[],
            variables: &[],
        };
        self.run(host, &Tree::unpack(host, &tool.artifact, &tool.variant)?, job)?.into_wheel()
    }
}

impl Answer {
    pub fn into_wheel(self) -> Result<PathBuf> {
        match self.failure {
            Some(failure) => Err(failure),
            None => self.wheel.ok_or_else(|| Error::new("its build made no wheel")),
        }
    }

    /// The module whose import the build failed on.
    pub fn missing_module(&self) -> Option<&str> {
        let (_, rest) = self.failure.as_ref()?.output.rsplit_once("No module named '")?;
        rest.split(['\'', '.']).next()
    }
}

/// With a source date, keeps a Python from leaving dated bytecode of what it imports, and from ordering sets by chance.
pub fn reproducible(host: &Host, python: Command) -> Result<Command> {
    if host.target()?.source_date.is_none() {
        return Ok(python);
    }
    Ok(python.env("PYTHONDONTWRITEBYTECODE", "1").env("PYTHONHASHSEED", "0"))
}

/// An install shows its commands, and a dry run leaves them out.
fn execute(host: &Host, command: Command) -> Result {
    if host.target()?.is_locked { host.run(command) } else { host.query(command).map(drop) }
}

/// A build for a separate target must not find the machine's programs, or it would not ask for them as tools.
fn search_path(host: &Host, environment: &Path, tree: &Tree) -> Result<String> {
    let target = host.target()?;
    let mut folders = vec![environment.join("bin").display().to_string()];
    folders
        .extend(host.on_machine().variable("PATH")?.filter(|path| !target.is_separate && !path.is_empty()));
    match host.find_program("git")? {
        Some(git) if tree.is_repository && target.is_separate => {
            let folder = host.temp_directory()?;
            host.change(folder.join("git"), FileChange::Link { to: git })?;
            folders.push(folder.display().to_string());
        }
        None if tree.is_repository => match host.request(conventions::GIT, ()) {
            Ok(folder) => folders.push(folder),
            Err(error) => host.debug(format!("The build will have no git: {error}")),
        },
        _ => {}
    }
    Ok(folders.join(":"))
}

fn read_answer(host: &Host, output: &Path, ending: Result) -> Result<Answer> {
    let machine = host.on_machine();
    let mut answer = Answer::default();
    if let Some(list) = machine.read(output.join("requires.json"))? {
        answer.requires = serde_json::from_str(&list)?;
    }
    match ending {
        Ok(()) if host.target()?.is_dry_run => answer.wheel = Some(output.join("wheel/built.whl")),
        Ok(()) => {
            answer.metadata = machine.read(output.join("METADATA"))?;
            answer.wheel = machine
                .list(output.join("wheel"))?
                .into_iter()
                .find(|file| file.extension().is_some_and(|ending| ending == "whl"));
        }
        Err(error) if error.kind.is_outage() || !machine.exists(output.join("log"))? => return Err(error),
        Err(_) => {
            let log = String::from_utf8_lossy(&machine.bytes(output.join("log"))?).into_owned();
            let lines = Vec::from_iter(log.trim().lines());
            let mut failure = Error::new("its build failed");
            failure.causes.extend(
                (!lines.is_empty()).then(|| lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")),
            );
            failure.output = log;
            answer.failure = Some(failure);
        }
    }
    Ok(answer)
}
