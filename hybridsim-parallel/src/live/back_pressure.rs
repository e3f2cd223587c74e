//! Holding back a sender from outside while its messages pile up, in this simulation or in another pod.

use std::cell::RefCell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Weak};

use hybridsim_core::hooks::live::{is_operated, queue_behind};
use hybridsim_core::hooks::pod::Address;
use hybridsim_core::{Addr, wait_until};

/// So many messages may be on their way to another pod, and at least so many unread there. Fewer would make the
/// port's delay the limit on the rate.
const WINDOW: usize = 1024;

thread_local! {
    /// The addresses in other pods that this thread's pod holds a sender back for.
    static FLOWS: RefCell<Vec<Weak<Flow>>> = const { RefCell::new(Vec::new()) };
}

/// What two pods of an operated run share about the messages to one address.
struct Flow {
    to: Address,
    limit: usize,
    under_way: AtomicUsize,
    is_full: AtomicBool,
    is_closed: AtomicBool,
    /// Signalled when the sender may be able to go on. The channel keeps one signal, so none is missed.
    wakeup: (async_channel::Sender<()>, async_channel::Receiver<()>),
}

impl Flow {
    fn wake(&self) {
        let _signalled_already = self.wakeup.0.try_send(());
    }
}

/// Tells a sender from outside when it may send to an address.
pub(crate) struct BackPressure<M> {
    addr: Addr<M>,
    limit: usize,
    flow: Option<Arc<Flow>>,
}

impl<M: 'static> BackPressure<M> {
    pub(crate) fn new(addr: Addr<M>, limit: usize) -> BackPressure<M> {
        BackPressure { addr, limit, flow: None }
    }

    /// Waits until fewer messages than the limit wait. Returns false if the mailbox has closed.
    pub(crate) async fn wait(&mut self) -> bool {
        let (addr, limit) = (self.addr, self.limit);
        wait_until(move || queue_behind(addr).waiting < limit).await;
        let queue = queue_behind(addr);
        // In virtual time another pod's mailbox is at another time, so it can say nothing about the present.
        let Some(to) = queue.beyond.filter(|_| is_operated()).map(|to| to.address()) else {
            return !queue.is_closed;
        };
        // An address that goes through a node or a link can lead somewhere else than it did for the last message.
        self.flow.take_if(|flow| flow.to != to);
        let flow = self.flow.get_or_insert_with(|| {
            let ((under_way, is_full, is_closed), wakeup) = (Default::default(), async_channel::bounded(1));
            let flow = Arc::new(Flow { to, limit: limit.max(WINDOW), under_way, is_full, is_closed, wakeup });
            FLOWS.with_borrow_mut(|flows| {
                flows.retain(|flow| flow.strong_count() != 0);
                flows.push(Arc::downgrade(&flow));
            });
            flow
        });
        while flow.is_full.load(SeqCst) || flow.under_way.load(SeqCst) >= flow.limit {
            let _signalled = flow.wakeup.1.recv().await;
        }
        !flow.is_closed.load(SeqCst)
    }
}

/// Goes with a message to another pod, and tells the senders that are held back what it finds there.
pub(crate) struct Ticket(Vec<Arc<Flow>>);

impl Ticket {
    /// Only a message to an address that a [`BackPressure`] of this pod watches needs one.
    pub(crate) fn for_message(to: Address) -> Option<Ticket> {
        let flows: Vec<_> =
            FLOWS.with_borrow(|all| all.iter().filter_map(Weak::upgrade).filter(|it| it.to == to).collect());
        flows.iter().for_each(|flow| _ = flow.under_way.fetch_add(1, SeqCst));
        (!flows.is_empty()).then(|| Ticket(flows))
    }

    /// Its message has been delivered to `to`, in the current simulation.
    pub(crate) fn arrive<M: 'static>(self, to: Address) {
        let addr = Addr::<M>::from_address(to);
        let queue = queue_behind(addr);
        for flow in &self.0 {
            flow.is_closed.store(queue.is_closed, SeqCst);
            // The swap makes sure that only one entity watches a full mailbox.
            if queue.waiting >= flow.limit && !flow.is_full.swap(true, SeqCst) {
                let flow = flow.clone();
                let watch = async move {
                    wait_until(|| queue_behind(addr).waiting < flow.limit).await;
                    flow.is_full.store(false, SeqCst);
                    flow.wake();
                };
                hybridsim_core::hooks::spawn_helper("full mailbox", watch);
            }
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        for flow in &self.0 {
            // Only a sender that was at the limit can be waiting. This is in `drop` so that a message which is never
            // delivered frees its place too.
            if flow.under_way.fetch_sub(1, SeqCst) >= flow.limit {
                flow.wake();
            }
        }
    }
}
