//! Telling those who wait for a connection or a listener that it has changed.

use std::cell::OnceCell;
use std::ops::BitOr;

use hybridsim_core::Watch;

/// What can be done with a connection without waiting. The bits are those of Linux's `poll`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ready(pub u32);

impl Ready {
    /// A read gives data, the end or an error.
    pub const READ: Ready = Ready(0x1);
    /// A write takes data or gives an error.
    pub const WRITE: Ready = Ready(0x4);
    /// An error has yet to be reported.
    pub const ERROR: Ready = Ready(0x8);
    /// Both directions have ended.
    pub const HANG_UP: Ready = Ready(0x10);
    /// No more data will come.
    pub const READ_CLOSED: Ready = Ready(0x2000);
    /// All of them.
    pub const ALL: Ready = Ready(0x201d);

    /// These bits if `condition` holds, and otherwise none.
    pub fn when(self, condition: bool) -> Ready {
        if condition { self } else { Ready(0) }
    }

    /// Whether it has any of these bits.
    pub fn has(self, any: Ready) -> bool {
        self.0 & any.0 != 0
    }
}

impl BitOr for Ready {
    type Output = Ready;

    fn bitor(self, other: Ready) -> Ready {
        Ready(self.0 | other.0)
    }
}

/// An entity waits at the watch. A socket of a host has a watcher instead.
#[derive(Default)]
pub(super) struct Signals {
    watch: OnceCell<Watch<()>>,
    watcher: OnceCell<Box<dyn Fn(Ready)>>,
}

impl Signals {
    pub(super) fn watch(&self, watcher: impl Fn(Ready) + 'static) {
        self.watcher.get_or_init(|| Box::new(watcher));
    }

    pub(super) fn raise(&self, ready: Ready) {
        if ready != Ready::default() {
            self.watch.get().inspect(|watch| watch.set(()));
            self.watcher.get().inspect(|watcher| watcher(ready));
        }
    }

    /// Waits until `is_ready` and then calls `take`, again and again until that gives something.
    #[track_caller]
    pub(super) fn wait<T>(
        &self,
        is_ready: impl Fn() -> bool + Clone,
        mut take: impl FnMut() -> Option<T>,
    ) -> impl Future<Output = T> {
        let watch = self.watch.get_or_init(|| Watch::new(()).standing_for("a connection"));
        // Only a wait that is made here knows the caller's line.
        let ready = is_ready.clone();
        let first = watch.wait_until(move |()| ready());
        async move {
            first.await;
            loop {
                // Readiness does not promise a result: too few bytes may have come, or another wait may have taken
                // them.
                if let Some(taken) = take() {
                    return taken;
                }
                watch.wait_until(|()| is_ready()).await;
            }
        }
    }
}
