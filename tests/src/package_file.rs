//! Short ways to write `/work/packages.yml` and to run underlay on it.

use crate::{Root, Run};

pub const DECLARE_PYTHON: &str = "tools: {python_binary_path: /usr/bin/python3}";
pub const DECLARE_R: &str = "tools: {r_binary_path: /usr/bin/Rscript}";
/// Installs the stand-in that publishing a conda channel serves.
pub const MICROMAMBA: &str = "tools: {micromamba: {version: 2.0.0-0}}";
pub const DECLARE_CONDA_PYTHON: &str = "tools: {python_binary_path: /opt/conda/bin/python}";

impl Root {
    /// Writes steps `s0`, `s1`... with phases `p0`, `p1`..., each phase on a line of its own.
    /// The first is on line 5, and versions are optional.
    pub fn steps(&self, steps: &[&[&str]]) -> &Self {
        let mut text = String::from("build_steps:\n");
        for (number, phases) in steps.iter().enumerate() {
            text +=
                &format!("- name: s{number}\n  validation_cfg: {{version_mandatory: false}}\n  phases:\n");
            text.extend(
                phases.iter().enumerate().map(|(number, keys)| format!("  - {{name: p{number}, {keys}}}\n")),
            );
        }
        self.write("packages.yml", text)
    }

    /// Writes a file with the one step `s0`.
    pub fn phases(&self, phases: &[&str]) -> &Self {
        self.steps(&[phases])
    }

    /// Adds top-level keys at the end of the file.
    pub fn with_keys(&self, lines: &str) -> &Self {
        self.write("packages.yml", format!("{}{lines}\n", self.read("packages.yml")))
    }

    /// Runs underlay on the package file. It may fail.
    pub fn underlay(&self, args: &str) -> Run {
        self.attempt(&format!("{} underlay {args} --package-file packages.yml", self.settings()))
    }

    /// Locks the file with these flags, and returns [the packages](Run::locked).
    #[track_caller]
    pub fn lock(&self, flags: &str) -> Vec<String> {
        self.underlay(&format!("lock --format json {flags}")).succeeds().locked()
    }

    /// A minimal system that is ready for the benchmark's workload.
    pub fn workload() -> Self {
        let root = Self::bare();
        root.sh("mkdir -p /build_info/packages/history; cd /checkout/tests/workload
                 cp history/* /build_info/packages/history/000_tools; cp data-science.yml /work/packages.yml
                 echo 'en_US.UTF-8 UTF-8' >/etc/locale.gen");
        root
    }

    /// Installs a step. More flags may follow its name.
    pub fn install(&self, step: &str) -> Run {
        self.underlay(&format!("install --build-step {step}"))
    }

    /// Sends tool downloads, conda channels and CRAN to the root's own server, if it has one.
    pub fn settings(&self) -> &'static str {
        if !self.has("/srv/packages.json") {
            let has_releases = self.has("/srv/github");
            return if has_releases { "UNDERLAY_MIRROR=https://github.com=file:///srv/github" } else { "" };
        }
        "UNDERLAY_MIRROR='https://github.com=http://repo.test/github https://conda.anaconda.org=http://repo.test/conda \
         https://repo.anaconda.com=http://repo.test/anaconda https://cloud.r-project.org=http://repo.test/r'"
    }
}
