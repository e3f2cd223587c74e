//! The two ends of a connection, and the packets between them.
//!
//! Both ends are in one memory, so the bytes stay in one buffer and a packet only names some of them. A reader
//! is given those that its end has received.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::ErrorKind;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Component, Home, schedule_own};
use hybridsim_core::wait::in_step;
use hybridsim_core::{Time, now};

use super::observed::Observed;
use super::parts::{Connection, Dial, End, Kind, Parcel, Patience, Session, State};
use super::readiness::Ready;
use super::receiver::Receiver;
use super::sender::{Sender, Sending};
use super::transport::Transport;
use crate::network::journeys::Load;
use crate::network::packet::Lost;

/// How often a call, its answer and a segment are sent again before their end gives up. These are Linux's.
const RETRIES: [u32; 3] = [6, 5, 15];

impl Load for Parcel {
    fn end(self, fate: Result<(), Lost>) {
        let Parcel { session, to, kind } = self;
        let is_heard = fate.is_ok() && session.dial.power.as_ref().is_none_or(|power| power[to].is_on());
        if is_heard {
            session.arrive(to, kind);
        } else if matches!(kind, Kind::Acknowledgement { .. }) {
            // The lost packet may have opened the window. Probes are sent only when they can learn something, so the
            // sender has to check now whether it needs one.
            session.pump(to);
        }
    }
}

impl Component for Session {
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        "a connection".to_owned()
    }

    /// It is never moved to a later simulation.
    fn clean(&self) {}
}

impl Session {
    pub(super) fn open(transport: Transport, dial: Dial) -> Connection {
        let end = |state| {
            RefCell::new(End {
                state,
                cuts: dial.power.as_ref().map_or(0, |power| power[0].cuts.get()),
                error: None,
                is_closed: false,
                bytes: VecDeque::new(),
                written: 0,
                released: 0,
                is_shut: false,
                wants_room: false,
                sender: Sender::new(&transport),
                receiver: Receiver::new(transport.window),
                patience: Patience::default(),
                silent_since: Time::ZERO,
                last_heard: Time::ZERO,
                deadline: Time::ZERO,
                timer: None,
            })
        };
        let (ends, (signals, home)) = ([State::Opening, State::Absent].map(end), Default::default());
        let observed = Observed::begin(dial.called.as_deref());
        let session = Rc::new(Session { transport, dial, ends, signals, home, observed });
        let call = |session: &Rc<Session>| {
            session.tell(Observed::call);
            session.greet(0, Time::ZERO);
        };
        session.in_current(|| session.later(call));
        Connection::new(session, 0)
    }

    /// Acts when the calling code's time has come, unless the simulation has ended by then.
    pub(super) fn later(self: &Rc<Self>, act: impl FnOnce(&Rc<Session>) + 'static) {
        let session = self.clone();
        self.home.enter(|| in_step(move || _ = session.is_alive().then(|| act(&session))));
    }

    #[inline(always)]
    pub(super) fn tell(&self, news: impl FnOnce(&Observed)) {
        self.observed.as_deref().map(news);
    }

    pub(super) fn is_alive(&self) -> bool {
        !self.home.has_ended()
    }

    fn cuts(&self, side: usize) -> u64 {
        self.dial.power.as_ref().map_or(0, |power| power[side].cuts.get())
    }

    /// The state of an end, allowing for a cut of its power.
    pub(super) fn state(&self, side: usize) -> State {
        let end = self.ends[side].borrow();
        // Comparing counts means that a cut of power need not find the machine's connections.
        if end.state != State::Absent && end.cuts != self.cuts(side) { State::Broken } else { end.state }
    }

    fn send(self: &Rc<Self>, from: usize, kind: Kind) {
        let data = if let Kind::Data(sending) = kind { sending.bytes() as usize } else { 0 };
        let parcel = Parcel { session: self.clone(), to: 1 - from, kind };
        self.dial.paths[from].send(data.saturating_add(self.transport.header), parcel);
    }

    /// Sends an end's part of the handshake. The called end answers a call of the time `called`.
    fn greet(self: &Rc<Self>, side: usize, called: Time) {
        if self.state(side) == State::Opening {
            self.send(side, if side == 0 { Kind::Call(now()) } else { Kind::Answer(now(), called) });
            let end = &mut *self.ends[side].borrow_mut();
            if end.timer.is_none() {
                self.set_timer(side, end, Duration::from_secs(1 << end.sender.timeouts));
            }
        }
    }

    fn arrive(self: &Rc<Self>, side: usize, kind: Kind) {
        match (self.state(side), kind) {
            // A reset is never answered, or two broken ends would reset each other for ever.
            (State::Absent | State::Broken, Kind::Reset) => {}
            (State::Absent, Kind::Call(called)) => match (self.dial.port)().and_then(|port| port.queue()) {
                None => self.send(side, Kind::Reset),
                // The call is ignored and not refused, so the caller tries again.
                Some(queue) if queue.is_full() => {}
                Some(_) => {
                    let mut end = self.ends[side].borrow_mut();
                    (end.state, end.cuts) = (State::Opening, self.cuts(side));
                    drop(end);
                    self.greet(side, called);
                }
            },
            (State::Absent | State::Broken, _) => self.send(side, Kind::Reset),
            (State::Opening, Kind::Reset) => self.fail(side, ErrorKind::ConnectionRefused),
            (State::Open, Kind::Reset) => {
                let has_ended = self.ends[side].borrow().receiver.has_ended();
                self.fail(side, if has_ended { ErrorKind::BrokenPipe } else { ErrorKind::ConnectionReset });
            }
            (_, Kind::Call(called)) => self.greet(side, called),
            (state, Kind::Answer(answered, called)) => {
                self.send(side, Kind::Confirmation(answered));
                if state == State::Opening {
                    self.establish(side, Some(called).filter(|&called| called != Time::MAX));
                    self.tell(Observed::establish);
                    self.signals[side].raise(Ready::WRITE);
                }
            }
            // Any packet from the caller completes the handshake, since the confirmation itself may have been lost.
            (State::Opening, _) => {
                if self.accept(kind) {
                    self.arrive(side, kind);
                }
            }
            (State::Open, Kind::Confirmation(_)) => {}
            (State::Open, Kind::Probe) => self.acknowledge(side, None),
            (State::Open, Kind::Data(sending)) => self.take_data(side, sending),
            (State::Open, Kind::Acknowledgement { received, edge, of }) => {
                self.take_acknowledgement(side, received, edge, of)
            }
        }
    }

    /// The called end has heard from the caller again. Returns whether it has become open.
    fn accept(self: &Rc<Self>, kind: Kind) -> bool {
        let Some(queue) = (self.dial.port)().and_then(|port| port.queue()) else {
            self.reset(1);
            return false;
        };
        !queue.is_full() && {
            self.establish(1, if let Kind::Confirmation(answered) = kind { Some(answered) } else { None });
            queue.push(Connection::new(self.clone(), 1));
            true
        }
    }

    /// `asked` is when the end sent what has now been answered, if that is known.
    fn establish(&self, side: usize, asked: Option<Time>) {
        let end = &mut *self.ends[side].borrow_mut();
        (end.state, end.sender.timeouts, end.last_heard) = (State::Open, 0, now());
        asked.into_iter().for_each(|asked| end.sender.measure(now() - asked));
        end.stop_timer();
    }

    fn take_data(self: &Rc<Self>, side: usize, sending: Sending) {
        let mut end = self.ends[side].borrow_mut();
        // New data for an end that has been closed will never be read, and the reset tells the writer so.
        if end.is_closed && sending.bytes() != 0 && sending.end > end.receiver.received {
            drop(end);
            return self.reset(side);
        }
        end.last_heard = now();
        let is_news = end.receiver.take(sending.start, sending.end, sending.is_last);
        let has_ended = end.receiver.has_ended();
        self.tell(|it| it.receive(side, end.receiver.received));
        drop(end);
        self.acknowledge(side, Some(sending));
        self.signals[side].raise(if has_ended { Ready::ALL } else { Ready::READ }.when(is_news));
    }

    pub(super) fn acknowledge(self: &Rc<Self>, side: usize, of: Option<Sending>) {
        let mut end = self.ends[side].borrow_mut();
        let (received, edge) = (end.receiver.received, end.receiver.advertise(self.transport.window));
        drop(end);
        self.send(side, Kind::Acknowledgement { received, edge, of });
    }

    fn take_acknowledgement(self: &Rc<Self>, side: usize, received: u64, edge: u64, of: Option<Sending>) {
        let mut end = self.ends[side].borrow_mut();
        (end.silent_since, end.last_heard) = (now(), now());
        let is_progress = received > end.sender.acknowledged;
        // Acknowledgements can overtake each other, and an old one must not shrink the window.
        end.sender.edge = end.sender.edge.max(edge);
        end.sender.acknowledge(&self.transport, received, of, now());
        if is_progress && end.sender.awaits_acknowledgement() {
            let timeout = end.sender.timeout();
            self.set_timer(side, &mut end, timeout);
        } else if !end.sender.awaits_acknowledgement() {
            end.stop_timer();
        }
        let has_room = end.wants_room && end.has_ample_room(&self.transport);
        end.wants_room &= !has_room;
        drop(end);
        self.pump(side);
        self.signals[side].raise(Ready::WRITE.when(has_room));
    }

    /// Sends what an end may send, and sees that it has a timer while it needs one.
    pub(super) fn pump(self: &Rc<Self>, side: usize) {
        if self.state(side) != State::Open {
            return;
        }
        let (end, now) = (&mut *self.ends[side].borrow_mut(), now());
        let is_whole = end.is_shut && end.released == end.written;
        let was_quiet = !end.sender.awaits_acknowledgement();
        while let Some(sending) = end.sender.next(&self.transport, end.released, is_whole, now) {
            self.send(side, Kind::Data(sending));
        }
        // Any timer that was running was for a probe. Data needs a timeout of its own, counted from now.
        if was_quiet && end.sender.awaits_acknowledgement() {
            (end.silent_since, end.sender.timeouts) = (now, 0);
            end.stop_timer();
        }
        if end.timer.is_some() {
            return;
        }
        if end.sender.awaits_acknowledgement() {
            let left = end.patience.user_timeout.map(|limit| limit.saturating_sub(now - end.silent_since));
            self.set_timer(side, end, end.sender.timeout().min(left.unwrap_or(Duration::MAX)));
        } else if self.has_missed_news(side, end) {
            self.set_timer(side, end, end.sender.timeout());
        } else if let Some((idle, interval, _)) = end.patience.keep_alive
            && !end.is_closed
            && self.state(1 - side) == State::Broken
        {
            // Here too, only the probes that can learn something are sent.
            let since_probe = (now - end.last_heard).as_nanos() % idle.as_nanos().max(1);
            let first = idle - Duration::from_nanos(since_probe as u64);
            self.set_timer(side, end, if end.sender.timeouts == 0 { first } else { interval });
        }
    }

    /// Whether the end waits for a window, and a probe would tell it something. Real probes never stop, but those
    /// that can learn nothing would only keep a run from ending.
    fn has_missed_news(&self, side: usize, end: &End) -> bool {
        end.sender.has_unsent(end.released)
            && (self.state(1 - side) != State::Open
                || self.ends[1 - side].borrow().receiver.read + self.transport.window > end.sender.edge)
    }

    /// A deadline that moves on keeps its event, which is set again when it comes.
    fn set_timer(self: &Rc<Self>, side: usize, end: &mut End, patience: Duration) {
        let deadline = now() + patience;
        if std::mem::replace(&mut end.deadline, deadline) > deadline {
            end.stop_timer();
        }
        let session = self.clone();
        end.timer.get_or_insert_with(|| schedule_own(patience, move || session.expire(side)));
    }

    fn expire(self: &Rc<Self>, side: usize) {
        let (state, mut end) = (self.state(side), self.ends[side].borrow_mut());
        end.timer = None;
        if end.deadline > now() {
            let left = end.deadline - now();
            return self.set_timer(side, &mut end, left);
        }
        end.sender.time_out(&self.transport);
        let (timeouts, is_probe) = (end.sender.timeouts, !end.sender.awaits_acknowledgement());
        let is_patient = match end.patience {
            Patience { keep_alive: Some((_, _, probes)), .. } if is_probe => timeouts <= probes,
            Patience { user_timeout: Some(limit), .. } if !is_probe => now() - end.silent_since < limit,
            _ => timeouts <= RETRIES[2],
        };
        drop(end);
        match state {
            State::Absent | State::Broken => {}
            // `Time::MAX` says that a repeated answer replies to no particular call, so it gives no round trip.
            State::Opening if timeouts <= RETRIES[side] => self.greet(side, Time::MAX),
            State::Open if is_patient => {
                if is_probe {
                    self.send(side, Kind::Probe);
                }
                self.pump(side);
            }
            State::Opening | State::Open => self.fail(side, ErrorKind::TimedOut),
        }
    }

    /// Breaks an end, and tells the other.
    pub(super) fn reset(self: &Rc<Self>, side: usize) {
        if self.state(side) == State::Open || (side, self.state(side)) == (1, State::Opening) {
            self.send(side, Kind::Reset);
        }
        self.fail(side, ErrorKind::ConnectionAborted);
    }

    fn fail(self: &Rc<Self>, side: usize, error: ErrorKind) {
        let mut end = self.ends[side].borrow_mut();
        (end.state, end.error) = (State::Broken, Some(error));
        end.stop_timer();
        drop(end);
        self.tell(|it| it.give_up(side, false));
        // If the other end waits for a window, only a probe can tell it, should the reset be lost.
        self.pump(1 - side);
        self.signals[side].raise(Ready::ALL);
    }
}

impl End {
    fn stop_timer(&mut self) {
        self.timer.take().inspect(|timer| _ = timer.cancel());
    }

    /// How many more bytes it can take from its writer.
    pub(super) fn room(&self, transport: &Transport) -> u64 {
        (2 * transport.window).saturating_sub(self.written.saturating_sub(self.sender.acknowledged))
    }

    /// As in Linux, a writer is not woken for less than a third of the buffer.
    pub(super) fn has_ample_room(&self, transport: &Transport) -> bool {
        3 * self.room(transport) >= 2 * transport.window
    }
}
