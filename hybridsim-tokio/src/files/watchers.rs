//! Who is told when a file changes: the epolls that have it, and the threads that are blocked on it.
//!
//! Any thread may write to a counter, so unlike the files themselves these can be shared.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hybridsim_resources::network::hooks::Ready;

use crate::wakeup::Wakeup;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<Lists>);

#[derive(Default)]
struct Lists {
    interests: Vec<Arc<Interest>>,
    sleepers: Vec<Arc<Wakeup>>,
}

/// An epoll's interest in a descriptor.
pub(crate) struct Interest {
    pub(crate) ready_list: Weak<ReadyList>,
    pub(crate) fd: i32,
    /// Zero once it has been removed, or has fired its one shot.
    pub(crate) events: AtomicU32,
    pub(crate) data: AtomicU64,
    pub(crate) is_listed: AtomicBool,
}

/// The interests of an epoll whose files may be ready.
pub(crate) struct ReadyList {
    pub(crate) list: Mutex<VecDeque<Arc<Interest>>>,
    pub(crate) watchers: Arc<Watchers>,
}

impl Interest {
    pub(crate) fn wants(&self, ready: Ready) -> bool {
        self.events.load(Relaxed) & ready.0 != 0
    }

    pub(crate) fn enlist(self: &Arc<Self>) {
        if let Some(ready_list) = self.ready_list.upgrade().filter(|_| !self.is_listed.swap(true, Relaxed)) {
            lock(&ready_list.list).push_back(self.clone());
            // An epoll is a file too, which a thread or another epoll may be waiting on.
            ready_list.watchers.tell(Ready::READ);
        }
    }
}

impl Watchers {
    /// The file may have become ready for these.
    pub(crate) fn tell(&self, ready: Ready) {
        let lists = lock(&self.0);
        lists.interests.iter().filter(|interest| interest.wants(ready)).for_each(Interest::enlist);
        lists.sleepers.iter().for_each(Wakeup::wake);
    }

    pub(crate) fn add_sleeper(&self, wakeup: &Arc<Wakeup>) {
        lock(&self.0).sleepers.push(wakeup.clone());
    }

    pub(crate) fn remove_sleeper(&self, wakeup: &Arc<Wakeup>) {
        lock(&self.0).sleepers.retain(|other| !Arc::ptr_eq(other, wakeup));
    }

    pub(crate) fn interest(&self, ready_list: &Arc<ReadyList>, fd: i32) -> Option<Arc<Interest>> {
        let is_it = |interest: &&Arc<Interest>| {
            interest.fd == fd && interest.ready_list.as_ptr() == Arc::as_ptr(ready_list)
        };
        lock(&self.0).interests.iter().find(is_it).cloned()
    }

    pub(crate) fn add_interest(&self, interest: Arc<Interest>) {
        lock(&self.0).interests.push(interest);
    }

    pub(crate) fn remove_interest(&self, interest: &Arc<Interest>) {
        // It may still be on its epoll's list, where it will now match no event.
        interest.events.store(0, Relaxed);
        lock(&self.0).interests.retain(|other| !Arc::ptr_eq(other, interest));
    }
}
