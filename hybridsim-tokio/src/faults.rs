//! What can go wrong with a host.

use hybridsim_core::hooks::Component;
use hybridsim_core::observe;
use hybridsim_core::wait::in_step;
use hybridsim_resources::faults::Faulty;

use crate::host::Host;
use crate::parts::Outage;

impl Host {
    /// Changes it at the virtual time that the calling code has reached, in the simulation that it was last used in.
    fn change(&self, change: impl FnOnce(&Host) + 'static) {
        let host = self.clone();
        self.fabric.at_home(|| in_step(move || change(&host)));
    }

    fn take_down(&self, outage: Outage) {
        let earlier = self.machine.by_hand.get();
        // A power cut overrides a kill, and not the other way round. The new outage begins before the earlier one
        // ends, so that the programs do not start in between.
        if earlier != Some(outage) && earlier != Some(Outage::PowerCut) {
            self.machine.go_down(&self.fabric, outage);
            self.machine.by_hand.set(Some(outage));
            earlier.inspect(|&earlier| self.machine.come_up(&self.fabric, earlier));
        }
    }

    /// Kills its program and every entity on its element, as `kill -9` would, until it is restarted.
    ///
    /// Its kernel goes on: peers read what had been sent and then an end or a reset, and new connections are
    /// refused. Destructors run, but nothing that they write reaches a socket, a file or a mailbox.
    ///
    /// The host's locks on files are freed. Nothing that had been written to a file is lost, whether or not it was
    /// synced.
    ///
    /// A step's code runs at its start, and a fault can come while its cost is being played out. Sockets, mailboxes
    /// and files are exact all the same. But the code has already changed memory, such as statistics, statics and
    /// what it has captured, and its readings of a clock do not show a pause that falls within the step. Under
    /// injected costs, `cores(1)` makes these exact too, since steps then end at each `charge`.
    ///
    /// A crash unwinds a thread that is in a `charge`, as a panic would, so a `Mutex` that the thread holds is
    /// poisoned. A call on a file that is under way fails with `EIO`, and an `unwrap` of that prints a panic. A
    /// thread that is in a sleep or a blocking call of its own stays there for ever, so its destructors never run
    /// and its stack is not freed. So does a `std::thread` that is still waiting when the simulation is dropped. A
    /// process can have about 30,000 such threads.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let mut sim = Simulation::new(1).clock(Clock::Injected);
    /// let host = hybridsim_tokio::Network::new().host("server");
    /// host.crash();
    /// assert!(sim.block_on(host.try_run(async { 7 }))?.is_err());
    /// host.restart();
    /// assert_eq!(sim.block_on(host.try_run(async { 7 }))?, Ok(7));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn crash(&self) {
        self.change(|host| host.take_down(Outage::Kill));
    }

    /// Like [`crash`](Host::crash), but the host falls silent. Peers learn of it by their own timeouts, or by a
    /// reset once it has been restarted.
    pub fn cut_power(&self) {
        self.change(|host| host.take_down(Outage::PowerCut));
    }

    /// Starts its programs and stand-ins afresh, after a crash or a power cut. If it has had neither, it is killed
    /// first. A host that an injector has taken down stays down until that repairs it.
    pub fn restart(&self) {
        self.change(|host| {
            host.take_down(Outage::Kill);
            host.set_paused(false);
            host.machine.by_hand.take().inspect(|&outage| host.machine.come_up(&host.fabric, outage));
        });
    }

    /// Whether it has crashed or lost its power, and has not been restarted.
    pub fn is_down(&self) -> bool {
        self.machine.is_down()
    }

    fn set_paused(&self, paused: bool) {
        if self.machine.is_paused.replace(paused) != paused {
            if paused { self.machine.element.fail() } else { self.machine.element.repair() }
        }
    }

    /// Stops its processor, as `SIGSTOP` or a long collection of garbage would. Its clocks run on, and its kernel
    /// still takes connections and data. For an injector, its [element](Host::element) fails in the same way.
    pub fn pause(&self) {
        self.change(|host| host.set_paused(true));
    }

    /// Undoes [`pause`](Host::pause).
    pub fn resume(&self) {
        self.change(|host| host.set_paused(false));
    }

    /// From now on its `SystemTime` is `seconds` ahead of the network's, or behind if they are negative. Its `Instant`
    /// and its timers go on as they were, as after a step of a real clock.
    ///
    /// # Panics
    /// If `seconds` is not finite.
    #[track_caller]
    pub fn set_clock_offset(&self, seconds: f64) {
        assert!(seconds.abs() < 1e12, "the offset of a clock must be finite and under 1e12 s, not {seconds}");
        self.change(move |host| host.machine.clock_offset.set((seconds * 1e9).round() as i128));
    }

    /// Its power, as a target for an injector: a failure cuts it, and the repair restarts the host.
    pub fn power(&self) -> HostFault {
        HostFault(self.clone(), None)
    }

    /// A fault during which its code costs `factor` times as much, from its next step on. Call `fail` on it to begin
    /// it, or give it to an injector.
    ///
    /// It does not lengthen the `hold` of a stand-in.
    ///
    /// # Panics
    /// If `factor` is not finite and above zero.
    #[track_caller]
    pub fn slowdown(&self, factor: f64) -> HostFault {
        assert!(factor > 0.0 && factor.is_finite(), "a slowdown must be finite and above zero, not {factor}");
        HostFault(self.clone(), Some(factor))
    }
}

/// A failure [crashes](Host::crash) it, and the repair restarts it.
impl Faulty for Host {
    fn fail(&self) {
        self.change(|host| host.machine.go_down(&host.fabric, Outage::Kill));
    }

    fn repair(&self) {
        self.change(|host| host.machine.come_up(&host.fabric, Outage::Kill));
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

/// A fault of a host that an injector can cause, from [`Host::power`] or [`Host::slowdown`].
#[derive(Clone, Debug)]
#[must_use = "a fault does nothing until it has failed"]
pub struct HostFault(Host, Option<f64>);

impl HostFault {
    fn set(&self, begins: bool) {
        let slowdown = self.1;
        self.0.change(move |host| match slowdown {
            Some(factor) => {
                host.machine.slow_down(factor, begins);
                observe::fault(&format!("speed of {}", host.name()), begins);
            }
            None if begins => host.machine.go_down(&host.fabric, Outage::PowerCut),
            None => host.machine.come_up(&host.fabric, Outage::PowerCut),
        });
    }
}

impl Faulty for HostFault {
    fn fail(&self) {
        self.set(true);
    }

    fn repair(&self) {
        self.set(false);
    }

    fn tells_observers(&self) -> bool {
        true
    }
}
