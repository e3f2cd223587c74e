//! Warnings of uses of a resource that are allowed, but seldom meant.

use hybridsim_core::Time;
use hybridsim_core::hooks::pod::is_quiet;
use hybridsim_core::hooks::{Component, is_in_run, warn};

use super::pool::{Pool, State};

/// After this many permits that were held for no time, the warning does not wait for the end of the run.
const MANY_INSTANT_PERMITS: u32 = 32;

impl Pool {
    /// Warns if the claim is for more than the resource has. With no units at all it is taken to be closed for now.
    #[cold]
    pub(super) fn check_size(&self, state: &State, key: usize) {
        let (units, most) = (state.units(key), state.most());
        let usable = state.among(key).map_or(most, |among| among.iter().filter(|&&it| it < most).count());
        if units <= usable || most == 0 || !self.home().is_current() {
            return;
        }
        let name = self.describe();
        warn(&name, || match state.among(key) {
            Some(among) => format!(
                "a request is for {units} of the units {among:?} of {name}, whose numbers go from 0 to {}. It \
                 cannot be served unless the capacity is raised",
                most - 1
            ),
            None => format!(
                "a request is for {units} units of {name}, which has at most {most}. Neither it nor any request \
                 behind it can be served unless it gives up or the capacity is raised"
            ),
        });
    }

    #[cold]
    #[inline(never)]
    pub(super) fn note_instant_permit(&self, state: &State) {
        self.instant_permits.update(|count| count.saturating_add(1));
        if self.instant_permits.get() == MANY_INSTANT_PERMITS {
            self.check_permits(state);
        }
    }

    fn check_permits(&self, state: &State) {
        // Work of no length can be intended. So the warning needs several such permits and no longer one, neither
        // ended nor still held, in a run whose time has advanced.
        let is_idle = || state.used == 0 && !self.home().has_ended() && self.home().now() != Time::ZERO;
        if self.instant_permits.get() < 2 || self.usage.service_time.mean() != Some(0.0) || !is_idle() {
            return;
        }
        let name = self.describe();
        warn(&name, || {
            format!(
                "every permit of {name} has been released at the instant of its grant, so nobody waits for it. \
                 Keep the permit in a variable, as in `let _permit = desk.acquire().await;` or `if let \
                 Ok(_permit) = timeout(..).await`. `let _ =` and `.is_ok()` drop it at once"
            )
        });
    }

    /// Looks for these mistakes, if its simulation is not running.
    pub(super) fn check_after_run(&self, state: &State) {
        let is_suspect = self.instant_permits.get() != 0 || state.queue.len() != 0;
        if !is_suspect || is_in_run() || self.home().is_vacant() || self.home().has_ended() {
            return;
        }
        self.home().enter(|| {
            self.check_permits(state);
            // With no event left, nothing can raise the capacity any more.
            state.queue.head().filter(|_| is_quiet()).inspect(|&head| self.check_size(state, head));
        });
    }
}
