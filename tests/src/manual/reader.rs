//! Follows a page from top to bottom, as its reader would.

use std::net::TcpListener;

use super::{Item, Page, Step, pattern};
use crate::{Builder, Engine, Root, Run};

/// Each command has a shell of its own, which takes over the folder and the variables of the last.
const SAME_SHELL: &str = r#"[ ! -e /run/shell ] || . /run/shell
    trap '{ export -p; printf "cd %q\n" "$PWD"; } >/run/shell' EXIT
    exec 2>&1"#;

enum System {
    Plain(Root),
    WithEngine(Builder),
}

impl System {
    fn start(name: &str) -> Self {
        match name {
            "isolated" => Self::Plain(Root::isolated()),
            "online" => Self::Plain(Root::online()),
            "bare" => Self::Plain(Root::bare()),
            "docker" => Self::WithEngine(Builder::online(Engine::BuildKit)),
            _ => panic!("there is no system `{name}`"),
        }
    }

    fn root(&self) -> &Root {
        match self {
            Self::Plain(root) => root,
            Self::WithEngine(builder) => builder,
        }
    }

    fn run(&self, command: &str) -> Run {
        self.root().attempt(&format!("{SAME_SHELL}\n{command}"))
    }

    /// Describes what went otherwise than the page says.
    fn take(&self, step: &Step) -> Option<String> {
        match step {
            Step::StartSystem(_) => None,
            Step::SetUp(script) => {
                let script = format!("FREE_PORT={}; . /fixtures/manual.sh; {script}", free_port());
                self.expect(&script, "...", 0)
            }
            Step::Write { path, contents } => {
                self.root().write("/run/block", contents);
                self.expect(&format!("install -D -m 644 /run/block {path}"), "", 0)
            }
            Step::Compare { path, expected } => self.expect(&format!("cat {path}"), expected, 0),
            Step::Run { command, expected, status } => self.expect(command, expected, *status),
        }
    }

    fn expect(&self, command: &str, expected: &str, status: i32) -> Option<String> {
        let run = self.run(command);
        let is_as_shown = run.status == Some(status) && pattern::matches(expected, &run.stdout);
        (!is_as_shown).then(|| {
            format!(
                "`{command}`\n--- should exit with {status} and print\n{expected}--- but ended with {:?} and printed\n{}{}",
                run.status, run.stdout, run.stderr
            )
        })
    }
}

/// Systems that are online share this machine's loopback.
fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .and_then(|listener| listener.local_addr())
        .expect("loopback has a free port")
        .port()
}

impl Page {
    /// Takes every step, and describes each that went otherwise than the page says.
    pub fn faults(&self) -> Vec<String> {
        let items = match self.items() {
            Ok(items) => items,
            Err(fault) => return vec![fault],
        };
        let mut system = None;
        let mut faults = Vec::new();
        for Item { line, step } in &items {
            if let Step::StartSystem(name) = step {
                drop(system.take());
                system = Some(System::start(name));
            }
            let fault = system.get_or_insert_with(|| System::start("isolated")).take(step);
            faults.extend(fault.map(|fault| format!("{}:{line}: {fault}", self.path)));
        }
        faults
    }
}
