use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Result;

/// Applies `work` to each item on up to `threads` threads, and keeps their order.
///
/// After a failure no further item is started, and the earliest item's error is returned.
pub fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if items.len() < 2 {
        return items.iter().map(work).collect();
    }
    let (queue, has_failed) = (Mutex::new(items.iter().enumerate()), AtomicBool::new(false));
    let next = || queue.lock().ok()?.next().filter(|_| !has_failed.load(Ordering::Relaxed));
    let worker = || {
        let results = std::iter::from_fn(next).map(|(index, item)| (index, work(item)));
        let note =
            |(_, result): &(usize, Result<R>)| _ = has_failed.fetch_or(result.is_err(), Ordering::Relaxed);
        results.inspect(note).collect::<Vec<_>>()
    };
    let mut results: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.clamp(1, items.len())).map(|_| scope.spawn(worker)).collect();
        let finished = workers.into_iter().map(|worker| worker.join());
        finished.flat_map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// How many threads this machine can run at once.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
