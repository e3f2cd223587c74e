//! What network components share: a name, statistics, random loss and outages.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Component, General, Home, Renew, Run};
use hybridsim_core::stats::{Rate, Report, Tally};
use hybridsim_core::wait::{Backlog, in_step};
use hybridsim_core::{Delay, Stream, Time, now, observe, stream};
use rand::RngExt;

use super::packet::{Lost, Transit};
use crate::component::change;
use crate::name::Name;
use crate::unfinished::Unfinished;

/// Changes a component at the virtual time that the calling code has reached, in the simulation that is meant.
pub(super) fn affect<C: Component + 'static>(component: &Rc<C>, effect: fn(&C)) {
    let shared = component.clone();
    change(&**component, |_| in_step(move || effect(&shared)));
}

#[track_caller]
pub(super) fn length(delay: impl Delay) -> Duration {
    // Going through `Time` rounds and checks the delay as the clock does.
    (Time::ZERO + delay) - Time::ZERO
}

/// A length of time that the user gave as `parameter`.
#[track_caller]
pub(super) fn given(parameter: &str, delay: impl Delay) -> Duration {
    match delay.to_duration() {
        Some(Duration::MAX) | None => panic!("{parameter} must be finite and not negative, not {delay:?}"),
        Some(length) => length,
    }
}

#[derive(Clone, Copy)]
pub(super) struct Bandwidth(f64);

impl Bandwidth {
    #[track_caller]
    pub(super) fn new(bits_per_second: f64) -> Bandwidth {
        assert!(bits_per_second > 0.0, "a bandwidth must be above zero, not {bits_per_second}");
        Bandwidth(bits_per_second)
    }

    #[inline]
    pub(super) fn time_for(self, bytes: usize) -> f64 {
        8.0 * bytes as f64 / self.0
    }
}

/// Seconds of work for a packet.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub(super) fixed: Duration,
    per_byte: f64,
}

impl Cost {
    #[track_caller]
    pub(super) fn new(fixed: impl Delay, per_byte: f64) -> Cost {
        assert!(
            per_byte >= 0.0 && per_byte.is_finite(),
            "a cost per byte must be finite and not negative, not {per_byte}"
        );
        Cost { fixed: given("a fixed cost", fixed), per_byte }
    }

    pub(super) fn of(self, bytes: usize) -> Duration {
        self.fixed + length(self.per_byte * bytes as f64)
    }
}

#[derive(Default)]
pub(super) struct Outages {
    faults: Cell<u32>,
    begun: Cell<u64>,
}

impl Outages {
    pub(super) fn begin(&self, component: &str) {
        if !self.is_down() {
            observe::fault(component, true);
        }
        self.faults.update(|faults| faults + 1);
        self.begun.update(|begun| begun + 1);
    }

    pub(super) fn end(&self, component: &str) {
        if self.faults.get() == 1 {
            observe::fault(component, false);
        }
        self.faults.update(|faults| faults.saturating_sub(1));
    }

    #[inline(always)]
    pub(super) fn is_down(&self) -> bool {
        self.faults.get() != 0
    }

    #[inline(always)]
    pub(super) fn watch(&self) -> Uptime {
        (!self.is_down()).then(|| self.begun.get())
    }

    /// Whether it has been up all the time since `watch` gave this.
    #[inline(always)]
    pub(super) fn stayed_up(&self, since: Uptime) -> bool {
        // Comparing counts also catches an outage that began and ended in between. So a fault need not find the
        // packets that it loses.
        since == Some(self.begun.get())
    }

    pub(super) fn renew(&self) {
        self.faults.set(0);
    }
}

/// How many outages had begun at some instant, or `None` if one was in force.
pub(super) type Uptime = Option<u64>;

/// A named stream that is looked up at its first use in each simulation.
#[derive(Default)]
pub(super) struct Draws(RefCell<Option<Stream>>);

impl Draws {
    #[inline(never)]
    pub(super) fn with<R>(&self, traffic: &Traffic, purpose: &str, draw: impl FnOnce(&mut Stream) -> R) -> R {
        // The stream is found at the first draw, because `named` may be called after `loss`.
        let find = || stream(format!("{}.{purpose}", traffic.name.get().unwrap_or("network")));
        draw(self.0.borrow_mut().get_or_insert_with(find))
    }

    pub(super) fn renew(&self) {
        self.0.take();
    }
}

#[derive(Default)]
pub(super) struct Traffic {
    pub(super) name: Name,
    pub(super) home: Home,
    pub(super) outages: Outages,
    /// Transient faults that have yet to claim a packet.
    upsets: Cell<u64>,
    upsets_so_far: Cell<u64>,
    chance_of_loss: Cell<f64>,
    losses: Draws,
    /// The packets on their way. A wire has its line to tell of them instead.
    pub(super) under_way: Unfinished,
    delay: Tally,
    loss: Tally,
    throughput: Rate,
    goodput: Rate,
}

impl Traffic {
    #[track_caller]
    pub(super) fn here() -> Traffic {
        Traffic { name: Name::here(), ..Traffic::default() }
    }

    pub(super) fn label(&self) -> &str {
        self.name.label("carrier")
    }

    /// Spoils the next packet. Observers see a fault of no length.
    pub(super) fn upset(&self) {
        self.upsets.update(|upsets| upsets + 1);
        self.upsets_so_far.update(|upsets| upsets + 1);
        if !self.outages.is_down() {
            observe::fault(self.label(), true);
            observe::fault(self.label(), false);
        }
    }

    pub(super) fn upsets_so_far(&self) -> u64 {
        self.upsets_so_far.get()
    }

    pub(super) fn is_lossy(&self) -> bool {
        self.chance_of_loss.get() > 0.0
    }

    #[track_caller]
    pub(super) fn set_loss(&self, chance: f64) {
        assert!((0.0..=1.0).contains(&chance), "a chance of loss must be from 0 to 1, not {chance}");
        self.chance_of_loss.set(chance);
    }

    /// The fate of a packet that has come to the end of the component.
    #[inline(always)]
    pub(super) fn fate(&self, stayed_up: bool) -> Result<(), Lost> {
        // Every packet draws, so that faults do not change which others are lost.
        let chance = self.chance_of_loss.get();
        let unlucky = chance > 0.0 && self.losses.with(self, "loss", |stream| stream.random_bool(chance));
        if !stayed_up {
            return Err(Lost::Down);
        }
        // A packet that was lost to an outage has returned above, and so does not use up a transient fault.
        let upset = self.upsets.replace(self.upsets.get().saturating_sub(1)) > 0;
        if upset || unlucky { Err(Lost::Corrupted) } else { Ok(()) }
    }

    /// Counts a packet that entered at `start`, and passes its fate on.
    #[inline(always)]
    pub(super) fn record_in(
        &self,
        run: impl Run,
        start: Time,
        bytes: usize,
        fate: Result<(), Lost>,
    ) -> Result<(), Lost> {
        run.record(&self.loss, f64::from(fate.is_err()));
        if fate.is_ok() {
            run.record(&self.delay, (run.now() - start).as_secs_f64());
            run.add(&self.throughput, 1.0);
            run.add(&self.goodput, 8.0 * bytes as f64);
        }
        fate
    }

    pub(super) fn record(&self, start: Time, bytes: usize, fate: Result<(), Lost>) -> Result<(), Lost> {
        self.record_in(General::at(&self.home), start, bytes, fate)
    }

    /// Counts a journey through `component`, whose traffic this is.
    pub(super) fn observe<'a>(
        &'a self,
        component: &'a impl Component,
        bytes: usize,
        journey: impl Future<Output = Result<(), Lost>> + 'a,
    ) -> Transit<'a> {
        Box::pin(async move {
            component.settle_in();
            let packet = self.under_way.begin(now());
            let fate = journey.await;
            self.record(packet.start, bytes, fate)
        })
    }

    /// Readies it for a later simulation.
    pub(super) fn renew(&self) {
        self.outages.renew();
        self.upsets.set(0);
        self.losses.renew();
        self.under_way.renew();
        self.delay.renew();
        self.loss.renew();
        self.throughput.renew();
        self.goodput.renew();
    }

    pub(super) fn report(&self) -> Report {
        self.report_with(self.under_way.backlog())
    }

    /// Its report, given the packets that have yet to come through.
    pub(super) fn report_with(&self, packets: Backlog) -> Report {
        let mut report = Report::new();
        report.add("delay", packets.missing_from(self.delay.estimate(), self.home.now()));
        report.add("loss", self.loss.estimate());
        report.add("throughput", self.throughput.estimate());
        report.add("goodput", self.goodput.estimate());
        report
    }
}

/// Makes a [`Component`] of shared state that has a `traffic`. The closure renews the rest of it.
macro_rules! component {
    ($state:ident $(, |$this:ident| $renew:expr)?) => {
        impl hybridsim_core::hooks::Component for $state {
            #[inline(always)]
            fn home(&self) -> &hybridsim_core::hooks::Home {
                &self.traffic.home
            }

            fn describe(&self) -> String {
                self.traffic.name.describe("carrier")
            }

            fn clean(&self) {
                self.traffic.renew();
                $(let $this = self; $renew;)?
            }

            fn arrived(&self) {
                self.traffic.name.arrive();
            }
        }
    };
}

/// The report of a component, as of its own simulation.
pub(super) fn report_of<C: Component>(component: &C, report: fn(&C) -> Report) -> Report {
    component.before_reading();
    component.home().enter(|| report(component))
}

/// Gives `named` and `Debug` to a component whose field `0` is shared state with `traffic` and `report`.
macro_rules! named {
    ($component:ident $(, $server:ident)?) => {
        impl $component {
            /// Shows its [`report`](Self::report) in the simulation's. What it draws at random then
            /// comes from streams of its own.
            ///
            /// # Panics
            /// If the name is taken, or there is no simulation yet.
            #[must_use]
            #[track_caller]
            pub fn named(self, name: impl AsRef<str>) -> Self {
                self.0.traffic.name.give_to(&self.0, name.as_ref(), |state| state.report());
                $(self.0.$server.name.set(name.as_ref());)?
                self
            }
        }

        impl std::fmt::Debug for $component {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let name = self.0.traffic.name.get();
                f.debug_struct(stringify!($component)).field("name", &name).finish_non_exhaustive()
            }
        }
    };
}

/// Gives loss and faults to a component that asks [`Traffic::fate`].
macro_rules! lossy {
    ($component:ident) => {
        impl $component {
            /// Loses each packet with this probability. A lost packet takes its time like any other.
            ///
            /// # Panics
            /// If `chance` is not from 0 to 1.
            #[must_use]
            #[track_caller]
            pub fn loss(self, chance: f64) -> Self {
                self.0.traffic.set_loss(chance);
                self
            }

            /// Whether it has failed and has not been repaired.
            pub fn is_down(&self) -> bool {
                hybridsim_core::hooks::Component::before_reading(&*self.0);
                self.0.traffic.outages.is_down()
            }
        }

        /// It loses every packet that is under way at any time while it is down. A transient fault
        /// loses the next packet to come through.
        impl $crate::faults::Faulty for $component {
            fn fail(&self) {
                $crate::network::traffic::affect(&self.0, |it| it.traffic.outages.begin(it.traffic.label()));
            }

            fn repair(&self) {
                $crate::network::traffic::affect(&self.0, |it| it.traffic.outages.end(it.traffic.label()));
            }

            fn upset(&self) {
                $crate::network::traffic::affect(&self.0, |it| it.traffic.upset());
            }

            fn tells_observers(&self) -> bool {
                true
            }
        }
    };
}

pub(super) use {component, lossy, named};
