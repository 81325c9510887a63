//! Fetches real projects, compares `install-repo`'s verdicts with their own instructions, and installs and removes some.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use underlay_tests::{Root, Run};

use crate::list::List;

/// Logs and caches, and the state that apt, dpkg and Underlay rewrite. The packages are listed in its place.
const NOT_COMPARED: &str = "/proc /dev /work /fixtures /checkout /built /bare /bare13 /tools /root/.cache \
    /var/cache /var/log /var/lib/apt /var/lib/dpkg /build_info";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Project {
    /// The version of its source package, or else that of its sdist.
    debian: Option<String>,
    python: Option<String>,
    layers: String,
    run: Option<String>,
    #[serde(default)]
    prints: String,
    #[serde(default)]
    needs: Vec<String>,
    #[serde(default)]
    options: Vec<String>,
    prefix: Option<String>,
    /// Whether it is installed with its `debian/`.
    #[serde(default)]
    by_package: bool,
}

type Check = fn(&Root, &str, &Project) -> Result<String, String>;

pub fn compare_verdicts(list: &List) -> Result<String, String> {
    check_each(list, |_| true, compare_verdict)
}

pub fn install_and_remove(list: &List) -> Result<String, String> {
    check_each(list, |project| project.run.is_some(), install_and_remove_one)
}

fn check_each(list: &List, is_wanted: fn(&Project) -> bool, check: Check) -> Result<String, String> {
    let mut projects: BTreeMap<String, Project> =
        serde_yaml::from_str(&list.text).map_err(|error| error.to_string())?;
    projects.retain(|_, project| is_wanted(project));
    let root = Root::online();
    // The lists name the release's own versions.
    root.sh(
        "sed -n '/ bookworm main/s/^deb /deb-src /p' /etc/apt/sources.list >/etc/apt/sources.list.d/src.list",
    );
    root.sh("apt-get update");
    let mut right = 0;
    for (name, project) in &projects {
        match fetch(&root, name, project).and_then(|()| check(&root, name, project)) {
            Ok(summary) => {
                println!("  {name}: {summary}");
                right += 1;
            }
            Err(fault) => println!("  {name}: FAILED: {fault}"),
        }
        root.sh("rm -rf /work/*");
    }
    let summary = format!("{right} of {} are right", projects.len());
    if right == projects.len() { Ok(summary) } else { Err(summary) }
}

fn attempt(root: &Root, script: &str) -> Result<Run, String> {
    let run = root.attempt(script);
    if run.status == Some(0) { Ok(run) } else { Err(run.to_string()) }
}

fn fetch(root: &Root, name: &str, project: &Project) -> Result<(), String> {
    let script = match (&project.debian, &project.python) {
        (Some(version), None) => {
            format!(
                "apt-get source --download-only --only-source {name}={version}; dpkg-source -x *.dsc {name}"
            )
        }
        (None, Some(version)) => format!(
            "pip download --no-deps --no-binary {name} {name}=={version}
            mkdir {name}; tar -xf *.tar.gz -C {name} --strip-components 1"
        ),
        _ => return Err("it needs one of `debian` and `python`".into()),
    };
    attempt(root, &script).map(drop)
}

fn layers_that_run(root: &Root, name: &str) -> String {
    let plan = root.attempt(&format!("underlay install-repo {name} --dry-run --format json")).json();
    let running = plan["decisions"].as_array().into_iter().flatten().filter(|row| row["verdict"] == "run");
    Vec::from_iter(running.filter_map(|row| row["plugin"].as_str())).join(" ")
}

fn compare_verdict(root: &Root, name: &str, project: &Project) -> Result<String, String> {
    let mut summary = String::new();
    if project.debian.is_some() {
        let layers = layers_that_run(root, name);
        if layers != "os-packages" {
            return Err(format!("with debian/, `{layers}` would run"));
        }
        root.sh(&format!("rm -r {name}/debian"));
        summary += "os-packages, and without debian/ ";
    }
    let layers = layers_that_run(root, name);
    if !project.layers.split('|').any(|expected| expected == layers) {
        return Err(format!("`{layers}` would run, and not `{}`", project.layers));
    }
    Ok(summary + &layers)
}

fn install_and_remove_one(root: &Root, name: &str, project: &Project) -> Result<String, String> {
    attempt(root, &format!("apt-get install -y --no-install-recommends {}", project.needs.join(" ")))?;
    // A package of headers leaves the loader's cache out of date.
    root.sh("ldconfig");
    if !project.by_package {
        root.sh(&format!("rm -rf {name}/debian"));
    }
    let command = project.run.as_deref().unwrap_or_default();
    if root.attempt(command).status == Some(0) {
        return Err(format!("`{command}` works before the install"));
    }

    let before = snapshot(root, name);
    let prefix = project.prefix.as_ref().map(|prefix| format!("--prefix {prefix}")).unwrap_or_default();
    attempt(root, &format!("underlay install-repo {name} {prefix} -- {}", project.options.join(" ")))?;
    let added = snapshot(root, name).difference(&before).count();
    let run = attempt(root, command)?;
    if !run.stdout.contains(&project.prints) {
        return Err(format!("expected `{}` from {run}", project.prints));
    }
    attempt(root, &format!("underlay uninstall-repo {name} {prefix}"))?;
    let differences = Vec::from_iter(snapshot(root, name).symmetric_difference(&before).cloned());
    if !differences.is_empty() {
        return Err(format!("these differ after the uninstall:\n{}", differences.join("\n")));
    }
    Ok(format!("it runs, and all is as before (paths: {added})"))
}

/// A line for each package, and for each path of the system and of the checkout. The loader's cache is written
/// anew, so it is compared by its entries.
fn snapshot(root: &Root, checkout: &str) -> BTreeSet<String> {
    let skipped = String::from_iter(NOT_COMPARED.split(' ').map(|path| format!("-path {path} -o ")));
    let script = format!(
        r"find / {checkout} \( {skipped} -path /etc/ld.so.cache \) -prune \
            -o -type d -printf '%p %m %U\n' -o -type l -printf '%p %l\n' -o -printf '%p %m %U %s %T@\n'
        dpkg-query --show; ldconfig --print-cache"
    );
    root.sh(&script).stdout.lines().map(Into::into).collect()
}
