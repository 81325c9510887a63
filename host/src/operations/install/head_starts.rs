//! Lets the adapters of a locked step's later phases work while the earlier ones, which mostly use one core, install.

use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::{HeadStart, Transaction};

use crate::Result;
use crate::basics::sync::locked;
use crate::documents::package_file::Phase;
use crate::loading::plugins::Plugin;
use crate::os::files;
use crate::systems::machine::Machine;

#[derive(Default)]
pub struct HeadStarts<'a> {
    jobs: Vec<Job<'a>>,
}

struct Job<'a> {
    phase: &'a Phase,
    plugin: &'a Plugin,
    transaction: Transaction,
    head_start: HeadStart,
    /// It is locked for as long as the plugin works.
    has_succeeded: Mutex<bool>,
}

impl<'a> HeadStarts<'a> {
    pub fn add(
        &mut self,
        machine: &Machine,
        phase: &'a Phase,
        plugin: &'a Plugin,
        transaction: Transaction,
    ) -> Result {
        if plugin.manifest.adapter.is_some() && plugin.knows_api_1_7() && !transaction.packages.is_empty() {
            let head_start = HeadStart::new(machine.temp_directory(None)?, machine.temp_file("token", "")?);
            self.jobs.push(Job { phase, plugin, transaction, head_start, has_succeeded: Mutex::new(false) });
        }
        Ok(())
    }

    /// Runs `work` while the jobs are done in turn, each through `ask`.
    pub fn during(
        &self,
        machine: &Machine,
        ask: impl Fn(&Phase, &Plugin, PluginCall) -> Result + Sync,
        work: impl FnOnce() -> Result,
    ) -> Result {
        thread::scope(|scope| {
            scope.spawn(|| self.jobs.iter().for_each(|job| job.run(&ask)));
            let _stopper = Stopper { jobs: &self.jobs, machine };
            work()
        })
    }

    /// Ends the head start of a phase whose turn has come. Returns its directory, if it has succeeded.
    pub fn end(&self, phase: &Phase, plugin: &Plugin) -> Result<Option<PathBuf>> {
        let is_meant = |job: &&Job| job.phase.name == phase.name && job.plugin.name() == plugin.name();
        let Some(job) = self.jobs.iter().find(is_meant) else { return Ok(None) };
        job.stop()?;
        Ok(locked(&job.has_succeeded).then(|| job.head_start.directory.clone()))
    }
}

impl Job<'_> {
    fn run(&self, ask: impl Fn(&Phase, &Plugin, PluginCall) -> Result) {
        let mut has_succeeded = locked(&self.has_succeeded);
        if !self.head_start.token.exists() {
            return;
        }
        let call = AdapterCall::PrepareLocked {
            transaction: self.transaction.clone(),
            head_start: self.head_start.clone(),
        };
        match ask(self.phase, self.plugin, PluginCall::Adapter(call)) {
            Ok(()) => *has_succeeded = true,
            // The phase does the same work again, and reports the failure.
            Err(error) => tracing::debug!("The head start of phase '{}' is lost: {error}", self.phase.name),
        }
    }

    /// A removal works on a disk that is full, too.
    fn stop(&self) -> Result {
        files::remove(&self.head_start.token)
    }
}

/// Ends every job, however the step ends.
struct Stopper<'a> {
    jobs: &'a [Job<'a>],
    machine: &'a Machine,
}

impl Drop for Stopper<'_> {
    fn drop(&mut self) {
        self.jobs.iter().for_each(|job| drop(job.stop()));
        // A job may be waiting for a download. `while_fetching`, which this runs inside, allows them again.
        self.machine.fetcher.http.set_cancelled(true);
    }
}
