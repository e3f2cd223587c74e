//! Following an address to where its messages wait, so that a sender from outside can be held back.

use super::addr::Addr;
use super::entrance::Entrances;
use crate::kernel::current;
use crate::kernel::slot::Slot;

/// What lies behind an address.
#[derive(Debug)]
pub struct Queue<M> {
    /// The messages that wait in this simulation.
    pub waiting: usize,
    /// Whether it ends at a mailbox that has closed, and will never lead to another.
    pub is_closed: bool,
    /// The address in another pod at which it ends, if it does.
    pub beyond: Option<Addr<M>>,
}

/// Follows `addr` through any entrances of the current simulation.
pub fn queue_behind<M: 'static>(addr: Addr<M>) -> Queue<M> {
    current::with(|kernel| {
        let (ports, mut next) = (&kernel.mail.ports, Some(addr.to));
        let mut queue = Queue { waiting: 0, is_closed: false, beyond: None };
        let mut is_diverted = false;
        while let Some(to) = next.take() {
            if !to.is_direct() && to.via.simulation == kernel.entities.salt {
                let (gathered, gauge) = kernel.mail.with_carrier(Entrances::<M>::new, |_, entrances| {
                    (entrances.gathered(to), entrances.gauges.borrow()[to.via.way as usize - 1].clone())
                });
                let (queued, onward) = gauge(to);
                // A way that chooses among mailboxes may choose an open one next time.
                is_diverted |= onward.is_some_and(|onward| onward.id != to.id);
                (queue.waiting, next) = (queue.waiting + gathered + queued, onward);
            } else if to.id.home != ports.home {
                queue.beyond = Some(Addr::of(to));
            } else {
                let table = ports.table.borrow();
                match table.find(to.id.index, to.id.serial.get()).map(|index| &table.slots[index]) {
                    Some(door) if door.store == Slot::DOOR => next = Some(table.doors[door.first as usize]),
                    Some(slot) => queue.waiting += slot.len as usize,
                    None => queue.is_closed = !is_diverted,
                }
            }
        }
        queue
    })
}
