//! Notices when a replication that measures real code does not have its core to itself.

use std::time::Instant;

use hybridsim_core::Clock;
use hybridsim_core::hooks::timed_steps;

/// A shorter absence, in seconds, is ordinary scheduling.
const NOTICED: f64 = 0.02;

/// Runs a replication, and says whether it timed real code while off the processor for most of the time.
pub(super) fn watch<T>(replication: impl FnOnce() -> T) -> (T, bool) {
    let (steps, cpu, wall) = (timed_steps(), Clock::ThreadCpu.reading(), Instant::now());
    let output = replication();
    let cpu = (Clock::ThreadCpu.reading() - cpu).as_secs_f64();
    let away = wall.elapsed().as_secs_f64() - cpu;
    // Without measured code, a busy machine changes nothing but the time that the study takes.
    (output, timed_steps() > steps && away > cpu.max(NOTICED))
}
