//! Chooses what to build before `make install`.
//!
//! Many an `install` copies what `all` makes and does not depend on it. Many another copies a script, in a
//! Makefile whose first target makes a container image. So `install` is read for what it needs.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use underlay_plugin_api::{Host, Result};

use crate::destination::Destination;
use crate::expand::UNKNOWN;
use crate::makefile::Makefile;
use crate::shell::Effects;

/// A default goal with one of these in its name is no build.
const OTHER_WORK: [&str; 6] = ["install", "clean", "help", "usage", "test", "check"];
const CONTAINER_TOOLS: [&str; 6] = ["docker", "docker-compose", "podman", "buildah", "nerdctl", "vagrant"];

#[derive(Default)]
pub struct Goals {
    /// The arguments of the parallel build, which are none for the default goal. `None` if nothing is built first.
    pub to_build: Option<Vec<String>>,
    /// A build that writes to the system too, and so has to be staged.
    pub with_install: Option<String>,
    pub installs_stale_program: bool,
}

/// The default goal, `all` or `build`.
struct Build {
    name: String,
    is_default: bool,
    effects: Effects,
    uses_container: bool,
    writes_to_system: bool,
}

impl Goals {
    pub fn find(
        host: &Host,
        checkout: &Path,
        makefile: &Makefile,
        destination: &Destination,
    ) -> Result<Self> {
        let builds = builds(makefile, destination);
        let staying_inside = builds.iter().filter(|build| !build.writes_to_system);
        let buildable =
            HashSet::from_iter(staying_inside.flat_map(|build| makefile.reached_from(&build.name)));
        let (mut wanted, lines) = split_install(makefile, &buildable);
        let install = Effects::of(&lines);
        let wanted_lines = Vec::from_iter(wanted.iter().flat_map(|goal| makefile.recipe(goal)).flatten());
        let prerequisites = Effects::of(&wanted_lines);
        let reached = HashSet::<&str>::from_iter(makefile.reached_from("install"));

        let mut goals = Self::default();
        let mut is_in_doubt = install.is_opaque || reached.iter().any(|name| name.contains(UNKNOWN));
        let mut lacks_a_file = false;
        for source in &install.sources {
            let source = source.trim_start_matches("./").trim_end_matches('/');
            if source.starts_with('/') || source.contains(['$', '`']) || source.contains(UNKNOWN) {
                is_in_doubt |= Path::new(source).starts_with(checkout);
                continue;
            }
            let is_compiled = is_compiled(host, &checkout.join(source));
            goals.installs_stale_program |= is_compiled;
            if reached.contains(source) || writes(&prerequisites, source) {
                continue;
            }
            let is_there = !makefile.variables.glob(source).is_empty();
            let is_phony = makefile.prerequisites(".PHONY").any(|name| name == source);
            if buildable.contains(source) && makefile.targets.contains_key(source) && !(is_there && is_phony)
            {
                wanted.push(source.into());
            } else if !is_there {
                // A prerequisite such as `go build` does not say what it makes.
                let may_be_made = prerequisites.is_opaque || writes(&install, source);
                lacks_a_file |= !may_be_made && !install.programs.iter().any(|program| program == "cd");
                is_in_doubt = true;
            } else {
                is_in_doubt |= is_compiled || builds.iter().any(|build| writes(&build.effects, source));
            }
        }

        let harmless = builds.iter().find(|build| !build.uses_container && !build.writes_to_system);
        match harmless.filter(|_| is_in_doubt).or(builds.first().filter(|_| lacks_a_file)) {
            Some(build) if build.writes_to_system => goals.with_install = Some(build.name.clone()),
            Some(build) if build.is_default => goals.to_build = Some(Vec::new()),
            Some(build) => goals.to_build = Some(vec![build.name.clone()]),
            None => {
                wanted.retain(|goal| !goal.contains(UNKNOWN) && !goal.starts_with('-'));
                goals.to_build = Some(wanted).filter(|wanted| !wanted.is_empty());
            }
        }
        Ok(goals)
    }
}

fn builds(makefile: &Makefile, destination: &Destination) -> Vec<Build> {
    let default = makefile.default_goal();
    let builds_by_default =
        default.as_deref().filter(|goal| !OTHER_WORK.iter().any(|word| goal.contains(word)));
    let named = ["all", "build"].into_iter().filter(|goal| makefile.targets.contains_key(*goal));
    let goals = builds_by_default.into_iter().chain(named);
    let build = |name: &str| {
        let effects = Effects::of(&makefile.recipe(name).unwrap_or_default());
        Build {
            name: name.into(),
            is_default: default.as_deref() == Some(name),
            uses_container: effects
                .programs
                .iter()
                .any(|program| CONTAINER_TOOLS.contains(&program.as_str())),
            writes_to_system: effects.written.iter().any(|path| destination.system_path(path).is_some()),
            effects,
        }
    };
    goals.filter(|goal| !makefile.reached_from(goal).contains(&"install")).map(build).collect()
}

/// The targets of a build that `install` depends on, and the lines of all else that it runs.
fn split_install(makefile: &Makefile, buildable: &HashSet<&str>) -> (Vec<String>, Vec<String>) {
    if !makefile.targets.contains_key("install") {
        return (Vec::new(), makefile.recipe("install").unwrap_or_default());
    }
    let (mut wanted, mut lines) = (Vec::new(), Vec::new());
    let (mut pending, mut seen) = (vec!["install"], HashSet::from(["install"]));
    while let Some(target) = pending.pop() {
        lines.extend(makefile.lines(target, target));
        for name in makefile.prerequisites(target).filter(|name| seen.insert(name)) {
            if buildable.contains(name) { wanted.push(name.into()) } else { pending.push(name) }
        }
    }
    (wanted, lines)
}

/// Whether they write `source`, something in it, or the folder that it is in.
fn writes(effects: &Effects, source: &str) -> bool {
    let source = Path::new(source);
    let source =
        if source.to_string_lossy().contains('*') { source.parent().unwrap_or(source) } else { source };
    let mut written = effects.written.iter().map(|path| Path::new(path.trim_start_matches("./")));
    written.any(|path| path.is_relative() && (path.starts_with(source) || source.starts_with(path)))
}

fn is_compiled(host: &Host, path: &Path) -> bool {
    let mut start = [0; 4];
    let is_read = host.on_machine().open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok());
    is_read && [b"\x7fELF", b"!<ar"].contains(&&start)
}
