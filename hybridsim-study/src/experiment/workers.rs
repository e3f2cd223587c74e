//! The threads that run replications, and the bar that shows their progress.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::error::StudyError;

pub(super) struct Workers {
    pool: ThreadPool,
    bar: ProgressBar,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workers {
    pub(super) fn new(most: usize, quiet: bool) -> Result<Workers, StudyError> {
        // More threads than cores would disturb the measurement of real code.
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(most);
        // A pool of its own leaves rayon's global pool to the program, and can have stacks that are large
        // enough for a model.
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(hybridsim_core::hooks::stack_size())
            .build();
        let pool =
            pool.map_err(|why| StudyError::Invalid(format!("cannot start {threads} threads: {why}")))?;
        if quiet || !stderr().is_terminal() {
            return Ok(Workers { pool, bar: ProgressBar::hidden() });
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left");
        let bar = ProgressBar::new(0).with_style(style.expect("the template is valid"));
        bar.enable_steady_tick(Duration::from_millis(200));
        Ok(Workers { pool, bar: bar.with_finish(ProgressFinish::AndClear) })
    }

    /// Does `work` on every item, and gives the error of the first that has one.
    ///
    /// Items start in order, so few results wait for an earlier one, and which error is first does
    /// not depend on the threads.
    pub(super) fn each<T: Sync>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<(), StudyError> + Sync,
    ) -> Result<(), StudyError> {
        self.bar.inc_length(items.len() as u64);
        let next = AtomicUsize::new(0);
        let errors = self.pool.broadcast(|_| {
            loop {
                let place = next.fetch_add(1, Ordering::Relaxed);
                if let Err(error) = work(items.get(place)?) {
                    // No more items start. All the earlier ones have started already, so their errors are still
                    // seen.
                    next.store(items.len(), Ordering::Relaxed);
                    return Some((place, error));
                }
                self.bar.inc(1);
            }
        });
        errors.into_iter().flatten().min_by_key(|error| error.0).map_or(Ok(()), |error| Err(error.1))
    }
}
