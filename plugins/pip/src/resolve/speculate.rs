//! Fetches ahead of the solver, which asks for one thing at a time.
//!
//! A wrong guess costs a request. A failure is kept by the catalog, and is reported if the solver asks.

use std::collections::HashSet;
use std::sync::{Condvar, Mutex, PoisonError};

use underlay_plugin_api::resolve::Standing;
use underlay_plugin_api::{Host, in_parallel};

use super::catalog::Catalog;
use super::listing::Want;
use super::project::{Project, Source};
use super::solver_name::SolverName;

const THREADS: usize = 16;

#[derive(Default)]
struct Queue {
    waiting: Vec<Want>,
    seen: HashSet<SolverName>,
    running: usize,
}

impl Queue {
    fn add(&mut self, wants: impl IntoIterator<Item = Want>) {
        self.waiting.extend(wants.into_iter().filter(|want| {
            want.requirement.url.is_none() && self.seen.insert(want.requirement.solver_name())
        }));
    }
}

/// Follows each requirement to its likeliest release, and on to what that needs.
pub fn from(host: &Host, catalog: &Catalog, wants: &[Want]) {
    let mut queue = Queue::default();
    queue.add(wants.iter().filter(|want| catalog.loaded(&want.requirement.name).is_none()).rev().cloned());
    if queue.waiting.is_empty() {
        return;
    }
    let (queue, changed) = (Mutex::new(queue), Condvar::new());
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let work = || {
        loop {
            let mut state = changed
                .wait_while(lock(), |queue| queue.waiting.is_empty() && queue.running > 0)
                .unwrap_or_else(PoisonError::into_inner);
            let Some(want) = state.waiting.pop() else { return };
            state.running += 1;
            drop(state);
            // A panic must not leave the others waiting. The solver will meet it again.
            let next =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| follow(host, catalog, &want)));
            let mut state = lock();
            state.running -= 1;
            state.add(next.ok().flatten().unwrap_or_default());
            changed.notify_all();
        }
    };
    std::thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work))));
}

fn follow(host: &Host, catalog: &Catalog, want: &Want) -> Option<Vec<Want>> {
    let project = catalog.project(host, want).ok()?;
    let demands = || catalog.listed.get(&project.name).into_iter().flatten().chain([want]);
    let locked = catalog.locked.get(&project.name).map(|package| &package.version);
    let fitting = project.releases.iter().enumerate().filter(|(_, release)| {
        release.is_regular() && demands().all(|want| want.requirement.accepts(&release.version))
    });
    let (index, release) = fitting.min_by_key(|(_, release)| {
        (Some(&release.candidate.version) != locked, release.candidate.standing != Standing::Installed)
    })?;
    if matches!(release.source, Source::Sdist(..)) {
        // It is only read. No code runs on a guess.
        let likely = catalog.source(host, &project, index).ok()??.likely_requirements();
        return catalog.wants_among(&likely, &want.requirement.extras, &project.origin).ok();
    }
    catalog.wants_of(host, &project, index, &want.requirement.extras).ok()
}

/// The solver is working its way down a project's releases, so the next ones are fetched together.
pub fn below(host: &Host, catalog: &Catalog, project: &Project, index: usize, tried: usize) {
    if project.releases[index].metadata.get().is_some() {
        return;
    }
    let is_wheel = |index: &usize| {
        project.releases[*index].is_regular() && matches!(project.releases[*index].source, Source::Wheel(_))
    };
    let next: Vec<_> =
        (index..project.releases.len()).filter(is_wheel).take(tried.min(2 * THREADS)).collect();
    let _ = in_parallel(&next, THREADS, |index| Ok(catalog.metadata(host, project, *index)?));
}
