//! `eventfd`, by which a runtime is woken from any other code: another host's, an entity's or a real thread's.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use hybridsim_core::wait::in_step;
use hybridsim_resources::network::hooks::Ready;

use crate::files::watchers::{Watchers, lock};
use crate::outcome::{Outcome, error};

/// The counters of all hosts, by descriptor. A waker holds only that number, and can be used on any thread.
static LISTED: Mutex<BTreeMap<i32, Arc<Shared>>> = Mutex::new(BTreeMap::new());

struct Shared {
    count: AtomicU64,
    watchers: Arc<Watchers>,
}

pub(crate) struct Counter {
    shared: Arc<Shared>,
    is_semaphore: bool,
    numbers: RefCell<Vec<i32>>,
}

pub(crate) fn is_listed(fd: i32) -> bool {
    lock(&LISTED).contains_key(&fd)
}

/// Writes to a counter of any host. A write to one that has crashed does nothing, since tokio would panic at an
/// error, and its wakers can outlive it.
pub(crate) fn write_from_afar(fd: i32, bytes: &[u8]) -> Outcome<usize> {
    let shared = lock(&LISTED).get(&fd).cloned();
    match (shared, bytes.first_chunk().copied().map(u64::from_ne_bytes)) {
        (None, _) if bytes == 1_u64.to_ne_bytes() => {}
        (None, _) => return error(libc::EBADF),
        (Some(_), None | Some(u64::MAX)) => return error(libc::EINVAL),
        (Some(shared), Some(amount)) => in_step(move || {
            shared.count.fetch_add(amount, SeqCst);
            shared.watchers.tell(Ready::READ);
        }),
    }
    Ok(8)
}

impl Counter {
    pub(crate) fn new(initial: u32, is_semaphore: bool, watchers: &Arc<Watchers>) -> Counter {
        let shared = Arc::new(Shared { count: AtomicU64::new(initial.into()), watchers: watchers.clone() });
        Counter { shared, is_semaphore, numbers: RefCell::default() }
    }

    pub(crate) fn list_as(&self, fd: i32) {
        self.numbers.borrow_mut().push(fd);
        lock(&LISTED).insert(fd, self.shared.clone());
    }

    pub(crate) fn ready(&self) -> Ready {
        Ready::WRITE | Ready::READ.when(self.shared.count.load(SeqCst) != 0)
    }

    pub(crate) fn read(&self, most: usize, sink: &mut dyn FnMut(&[u8])) -> Outcome<usize> {
        let taken = match self.shared.count.load(SeqCst) {
            _ if most < 8 => return error(libc::EINVAL),
            0 => return error(libc::EAGAIN),
            _ if self.is_semaphore => 1,
            count => count,
        };
        self.shared.count.fetch_sub(taken, SeqCst);
        sink(&taken.to_ne_bytes());
        Ok(8)
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        let mut listed = lock(&LISTED);
        self.numbers.get_mut().iter().for_each(|fd| drop(listed.remove(fd)));
    }
}
