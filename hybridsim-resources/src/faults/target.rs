//! What a fault does to the thing that it strikes.

use std::rc::Rc;

use hybridsim_core::{Addr, Element, Entity, EntityAddr, Receives};

use crate::resource::Resource;

/// Something that can fail. Faults nest: it works again once it has been repaired as often as it
/// has failed, so several injectors can share a target.
///
/// ```
/// # use hybridsim_resources::faults::*;
/// # use std::cell::Cell;
/// struct Lamp { faults: Cell<u32> }
///
/// impl Faulty for Lamp {
///     fn fail(&self) { self.faults.update(|faults| faults + 1) }
///     fn repair(&self) { self.faults.update(|faults| faults.saturating_sub(1)) }
/// }
/// ```
pub trait Faulty: 'static {
    /// Begins a fault that lasts.
    fn fail(&self);

    /// Undoes one [`fail`](Faulty::fail).
    fn repair(&self);

    /// A transient fault. By default, a failure that is repaired at the same instant.
    fn upset(&self) {
        self.fail();
        self.repair();
    }

    /// Whether it calls [`observe::fault`](hybridsim_core::observe::fault) itself. If not, an
    /// [`Injector`](super::Injector) does so for it, so that a timeline shows each fault once.
    fn tells_observers(&self) -> bool {
        false
    }
}

/// It is suspended, and keeps its state and what it holds. To lose them, see [`Node`](super::Node).
impl Faulty for Entity {
    fn fail(&self) {
        self.suspend();
    }

    fn repair(&self) {
        self.resume();
    }
}

/// It halts, and its steps keep the work that they have done.
impl Faulty for Element {
    fn fail(&self) {
        Element::fail(self);
    }

    fn repair(&self) {
        Element::repair(self);
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

/// Its holders are preempted, and it serves nobody.
impl Faulty for Resource {
    fn fail(&self) {
        Resource::fail(self);
    }

    fn repair(&self) {
        Resource::repair(self);
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

/// The message by which an entity learns of a fault, to handle as an interrupt. An address that
/// takes it is [`Faulty`].
///
/// Each step can have its own handler, and a handler sees the entity's local variables. Here a fault makes a commit
/// of 2 seconds begin again.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::faults::*;
/// let mut sim = Simulation::new(1);
/// let (target, faults) = mailbox::<Fault>();
/// schedule(1.5, move || target.upset());
/// let mut retries = 0;
/// let retry = async |_| {
///     retries += 1;
///     Then::Restart
/// };
/// sim.block_on(faults.interruptible_with(|| hold(2.0), |_| true, retry))?;
/// assert_eq!((retries, sim.now().as_secs_f64()), (1, 3.5));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A fault that is over at once.
    Transient,
    /// A fault that lasts has begun.
    Failed,
    /// It has been repaired.
    Repaired,
}

impl Faulty for Addr<Fault> {
    fn fail(&self) {
        self.send(Fault::Failed);
    }

    fn repair(&self) {
        self.send(Fault::Repaired);
    }

    fn upset(&self) {
        self.send(Fault::Transient);
    }
}

/// Implements each method by calling it on the parts.
macro_rules! by_parts {
    (|$this:ident| $parts:expr) => {
        by_parts!($this, $parts, fail repair upset);
    };
    ($this:ident, $parts:expr, $($method:ident)*) => {
        $(fn $method(&self) {
            let $this = self;
            for part in $parts {
                part.$method();
            }
        })*
    };
}

impl<E: Receives<Fault>> Faulty for EntityAddr<E> {
    by_parts!(|addr| [Addr::<Fault>::from(*addr)]);
}

impl<T: Faulty + ?Sized> Faulty for Rc<T> {
    by_parts!(|shared| [&**shared]);

    fn tells_observers(&self) -> bool {
        T::tells_observers(self)
    }
}

/// They fail together.
impl<T: Faulty> Faulty for Vec<T> {
    by_parts!(|all| all);

    fn tells_observers(&self) -> bool {
        self.iter().all(T::tells_observers)
    }
}

/// They fail together.
impl<A: Faulty, B: Faulty> Faulty for (A, B) {
    by_parts!(|pair| [&pair.0 as &dyn Faulty, &pair.1]);

    fn tells_observers(&self) -> bool {
        self.0.tells_observers() && self.1.tells_observers()
    }
}
