//! `epoll` and `poll`.
//!
//! Each wait ends the thread's step, even if it has no timeout. The step's code has run ahead of the clock, and
//! what arrives meanwhile must be seen.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use hybridsim_resources::network::hooks::Ready;
use libc::{EINVAL, EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD};

use crate::files::real::Real;
use crate::files::table::{Epoll, File, Kind, is_simulated};
use crate::files::watchers::{Interest, ReadyList, Watchers, lock};
use crate::outcome::{Outcome, error};
use crate::parts::{Thread, Why};
use crate::wakeup::Limit;

/// These are reported whether or not they were asked for.
const ALWAYS: u32 = Ready::ERROR.0 | Ready::HANG_UP.0;

fn epoll_of(file: &File) -> Outcome<&Epoll> {
    if let Kind::Epoll(epoll) = &file.kind { Ok(epoll) } else { error(EINVAL) }
}

impl Thread {
    pub(crate) fn epoll_create(&self) -> i32 {
        let watchers = Arc::<Watchers>::default();
        let ready_list = Arc::new(ReadyList { list: Default::default(), watchers: watchers.clone() });
        self.process.descriptors.open(Kind::Epoll(Epoll(ready_list)), false, watchers)
    }

    /// `real` says what `fd` is, unless it is simulated.
    pub(crate) fn epoll_control(
        &self,
        epoll: i32,
        operation: i32,
        fd: i32,
        real: Option<Real>,
        event: Option<(u32, u64)>,
    ) -> Outcome<()> {
        let poller = self.own_epoll(epoll)?;
        let file = match real {
            None if fd == epoll => return error(EINVAL),
            None => self.file(fd)?,
            Some(Real::File) => return error(libc::EPERM),
            Some(real) => return Err(self.refuse_wait_for(real)),
        };
        self.spend(|costs| costs.poll);
        let ready_list = &epoll_of(&poller)?.0;
        let (interest, (events, data)) = match (operation, file.watchers.interest(ready_list, fd), event) {
            (EPOLL_CTL_ADD, Some(_), _) => return error(libc::EEXIST),
            (EPOLL_CTL_MOD | EPOLL_CTL_DEL, None, _) => return error(libc::ENOENT),
            (EPOLL_CTL_DEL, Some(interest), _) => {
                file.watchers.remove_interest(&interest);
                return Ok(());
            }
            (EPOLL_CTL_MOD, Some(interest), Some(event)) => (interest, event),
            (EPOLL_CTL_ADD, None, Some(event)) => {
                let (events, data, is_listed) = Default::default();
                let interest = Arc::new(Interest {
                    ready_list: Arc::downgrade(ready_list),
                    fd,
                    events,
                    data,
                    is_listed,
                });
                file.watchers.add_interest(interest.clone());
                (interest, event)
            }
            _ => return error(EINVAL),
        };
        interest.events.store(events | ALWAYS, Relaxed);
        interest.data.store(data, Relaxed);
        // A file that is ready already will have no change to announce.
        if interest.wants(file.ready()) {
            interest.enlist();
        }
        Ok(())
    }

    fn own_epoll(&self, fd: i32) -> Outcome<std::rc::Rc<File>> {
        self.file(fd).map_err(|error| match is_simulated(fd) {
            true => error,
            false => self
                .refuse("a runtime that was made outside the host", "Make it, and its sockets, in the host"),
        })
    }

    pub(crate) fn epoll_wait(
        &self,
        fd: i32,
        room: i32,
        timeout: Option<Duration>,
        mut sink: impl FnMut(u32, u64),
    ) -> Outcome<()> {
        let file = self.own_epoll(fd)?;
        let (epoll, mut limit) = (epoll_of(&file)?, Limit::after(timeout));
        if room <= 0 {
            return error(EINVAL);
        }
        loop {
            let is_woken = self.wait_for([&*file], Why::Events, epoll.has_events(), &mut limit);
            let (count, has_sockets) = self.collect(epoll, room as usize, &mut sink);
            if has_sockets || (!is_woken && timeout != Some(Duration::ZERO)) {
                self.hand_over_watch();
            }
            hybridsim_core::hooks::tell_progress(true);
            // A real worker looks only after 61 polls. Ours is made to after each, which must cost it nothing.
            if count != 0 || timeout != Some(Duration::ZERO) || !self.is_worker.get() {
                self.spend(|costs| costs.poll);
            }
            if count != 0 {
                self.note_progress();
            }
            // A wake-up that brings no event waits again. The limit has become a fixed time by now, so the timeout
            // does not start afresh.
            if count != 0 || !is_woken {
                return Ok(());
            }
        }
    }

    /// As in Linux, a file is asked again whether it is ready, and stays listed unless only its edges count. Gives
    /// the number of events, and whether any is a socket's.
    fn collect(&self, epoll: &Epoll, room: usize, sink: &mut impl FnMut(u32, u64)) -> (usize, bool) {
        let (mut count, mut has_sockets, listed) = (0, false, lock(&epoll.0.list).len());
        // Level-triggered entries go back on the list, so only those that were there at the start are looked at.
        for _ in 0..listed {
            let Some(interest) = (count < room).then(|| lock(&epoll.0.list).pop_front()).flatten() else {
                break;
            };
            interest.is_listed.store(false, Relaxed);
            let wanted = interest.events.load(Relaxed);
            let Ok(file) = self.file(interest.fd) else { continue };
            if let ready @ 1.. = file.ready().0 & wanted {
                has_sockets |= file.socket().is_ok();
                sink(ready, interest.data.load(Relaxed));
                count += 1;
                if wanted & libc::EPOLLONESHOT as u32 != 0 {
                    interest.events.store(0, Relaxed);
                } else if wanted & libc::EPOLLET as u32 == 0 {
                    interest.enlist();
                }
            }
        }
        (count, has_sockets)
    }

    /// Gives the answer for each descriptor and its events.
    pub(crate) fn poll(
        &self,
        asked: &[(i32, i16)],
        timeout: Option<Duration>,
        kind_of: fn(i32) -> Real,
    ) -> Outcome<Vec<i16>> {
        let mut real =
            asked.iter().filter(|&&(fd, _)| fd >= 0 && !is_simulated(fd)).map(|&(fd, _)| kind_of(fd));
        if let Some(real) = real.find(|&real| real != Real::File) {
            return Err(self.refuse_wait_for(real));
        }
        let answer = |&(fd, events): &(i32, i16)| match self.file(fd) {
            Ok(file) => file.ready().0 as i16 & (events | ALWAYS as i16),
            Err(_) if fd < 0 => 0,
            Err(_) if is_simulated(fd) => libc::POLLNVAL,
            Err(_) => events & (libc::POLLIN | libc::POLLOUT),
        };
        let files = Vec::from_iter(asked.iter().filter_map(|&(fd, _)| self.file(fd).ok()));
        let (has_events, mut limit) =
            (|| asked.iter().any(|asked| answer(asked) != 0), Limit::after(timeout));
        while self.wait_for(files.iter().map(|file| &**file), Why::Socket, has_events(), &mut limit)
            && !has_events()
        {}
        self.spend(|costs| costs.poll);
        Ok(asked.iter().map(answer).collect())
    }
}
