//! Downloads for later phases, while earlier ones install.

use std::sync::Mutex;
use std::thread;

use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use crate::basics::sync::locked;
use crate::os::progress::Task;

pub const CONNECTIONS: usize = 6;

impl Fetcher {
    /// Runs `work` while `artifacts` are fetched in order. Whatever is left then is given up.
    pub fn while_fetching<T>(&self, artifacts: &[&Artifact], work: impl FnOnce() -> T) -> T {
        let queue = Mutex::new(artifacts.iter());
        let next = || locked(&queue).next();
        let task = Task::counting("Fetching", artifacts.len());
        let outcome = thread::scope(|scope| {
            for _ in 0..CONNECTIONS.min(artifacts.len()) {
                scope.spawn(|| {
                    while let Some(artifact) = next() {
                        // The phase that needs the file tries again, and reports the failure.
                        if let Err(error) = self.artifact(artifact) {
                            tracing::debug!("{error}");
                        }
                        task.advance();
                    }
                });
            }
            let outcome = work();
            *locked(&queue) = [].iter();
            self.http.set_cancelled(true);
            outcome
        });
        self.http.set_cancelled(false);
        outcome
    }
}
