//! An open link without message types: two bounded queues, a thread that writes and one that reads.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::counts::{Counts, Sequence};
use super::error::{Cause, LinkError};
use super::frame::{Encoding, Frame, HEADER, Kind};
use super::handshake::Session;
use super::socket::{Reader, Socket};

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) timeout: Duration,
    pub(super) frame: usize,
    pub(super) backlog: usize,
}

#[derive(Default)]
struct Queue {
    bodies: VecDeque<Vec<u8>>,
    bytes: usize,
}

impl Queue {
    /// An empty queue takes any frame, so the backlog is no second frame limit.
    fn has_room(&self, body: &[u8], backlog: usize) -> bool {
        self.bodies.is_empty() || self.bytes + HEADER + body.len() <= backlog
    }

    fn push(&mut self, body: Vec<u8>) {
        self.bytes += HEADER + body.len();
        self.bodies.push_back(body);
    }

    fn pop(&mut self) -> Option<Vec<u8>> {
        self.bodies.pop_front().inspect(|body| self.bytes -= HEADER + body.len())
    }
}

#[derive(Default)]
struct State {
    outgoing: Queue,
    incoming: Queue,
    sequence: Sequence,
    /// This end has begun to close, and reads no more messages.
    closing: bool,
    close_sent: bool,
    close_received: bool,
    failure: Option<Cause>,
    /// How long the peer lets this end be silent.
    keep_alive: Duration,
}

impl State {
    fn is_readable(&self) -> bool {
        !self.incoming.bodies.is_empty() || self.has_ended()
    }

    fn has_ended(&self) -> bool {
        self.failure.is_some() || (self.close_sent && self.close_received)
    }
}

pub(super) struct Line {
    pub(super) peer: SocketAddr,
    pub(super) limits: Limits,
    pub(super) encoding: Encoding,
    socket: Socket,
    state: Mutex<State>,
    to_write: Condvar,
    changed: Condvar,
    /// Carries nothing, and is closed when the line ends.
    ended: Signal,
    /// Signalled when a message is queued, and closed when the line ends.
    arrived: Signal,
}

type Signal = (async_channel::Sender<()>, async_channel::Receiver<()>);

/// Drops the connection when its owner goes, although threads and entities still share the line.
pub(super) struct Owner(pub(super) Arc<Line>);

impl Drop for Owner {
    fn drop(&mut self) {
        if !self.0.lock().has_ended() {
            self.0.fail(Cause::Io(std::io::ErrorKind::NotConnected, "this end was dropped".into()));
        }
    }
}

impl Line {
    pub(super) fn open(
        socket: Socket,
        peer: SocketAddr,
        limits: Limits,
        types: [String; 2],
        listening: bool,
    ) -> Result<Owner, Cause> {
        let mut reader = socket.reader()?;
        let session = Session::open(&socket, &mut reader, limits.timeout, limits.frame, types, listening)?;
        let state = Mutex::new(State { keep_alive: session.keep_alive, ..State::default() });
        let (encoding, (to_write, changed)) = (session.encoding(), Default::default());
        let (ended, arrived) = (async_channel::bounded(1), async_channel::bounded(1));
        let line = Line { peer, limits, encoding, socket, state, to_write, changed, ended, arrived };
        let owner = Owner(Arc::new(line));
        owner.0.start("link writer", Line::write_frames)?;
        owner.0.start("link reader", move |line| line.read_frames(reader, session))?;
        Ok(owner)
    }

    /// Runs `work` on a thread. Its error is the line's failure.
    fn start(
        self: &Arc<Line>,
        name: &str,
        work: impl FnOnce(&Line) -> Result<(), Cause> + Send + 'static,
    ) -> Result<(), Cause> {
        let line = self.clone();
        thread::Builder::new()
            .name(name.into())
            .spawn(move || work(&line).map_err(|cause| line.fail(cause)))?;
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait(&self, on: &Condvar, timeout: Duration, until: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = on.wait_timeout_while(self.lock(), timeout, |state| !until(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.lock();
        change(&mut state);
        // The changes that can end a line all come through here, so no thread or entity is left waiting on it.
        if state.has_ended() {
            self.socket.shut();
            self.ended.0.close();
            self.arrived.0.close();
        }
        self.to_write.notify_all();
        self.changed.notify_all();
    }

    pub(super) fn error(&self, cause: Cause) -> LinkError {
        LinkError::new(self.peer, cause)
    }

    /// Ends the line, and gives its first failure: the later ones follow from it.
    pub(super) fn fail(&self, mut cause: Cause) -> LinkError {
        self.update(|state| cause = state.failure.get_or_insert(cause.clone()).clone());
        self.error(cause)
    }

    pub(super) fn outcome(&self) -> Result<(), LinkError> {
        self.lock().failure.clone().map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    pub(super) async fn ended(&self) {
        let _closed = self.ended.1.recv().await;
    }

    pub(super) fn counts(&self) -> Counts {
        self.lock().sequence.counts
    }

    pub(super) fn count_delivery(&self) {
        self.lock().sequence.counts.undelivered -= 1;
    }

    /// Queues a message without blocking. One that cannot be queued on an open line fails it.
    pub(super) fn send(&self, body: Result<Vec<u8>, Cause>) -> Result<(), LinkError> {
        let Limits { frame: limit, backlog, .. } = self.limits;
        let mut state = self.lock();
        state.sequence.counts.unsent += 1;
        if state.failure.is_some() || state.closing || state.close_received {
            return Err(self.error(state.failure.clone().unwrap_or(Cause::Closed)));
        }
        let cause = match body {
            Ok(body) if body.len() > limit => Cause::TooLarge { bytes: body.len(), limit },
            Ok(body) if !state.outgoing.has_room(&body, backlog) => Cause::Backlog(backlog),
            Ok(body) => {
                state.outgoing.push(body);
                drop(state);
                self.to_write.notify_all();
                return Ok(());
            }
            Err(cause) => cause,
        };
        drop(state);
        Err(self.fail(cause))
    }

    /// Blocks for the next message, or gives `None` after the last of a closed line.
    pub(super) fn receive(&self, timeout: Duration) -> Result<Option<Vec<u8>>, Cause> {
        let mut state = self.wait(&self.changed, timeout, State::is_readable);
        match state.incoming.pop() {
            Some(body) => {
                self.changed.notify_all();
                Ok(Some(body))
            }
            None if state.has_ended() => state.failure.clone().map_or(Ok(None), Err),
            None => Err(Cause::Unanswered(timeout)),
        }
    }

    /// Like [`receive`](Self::receive), for an entity.
    pub(super) async fn next(&self) -> Result<Option<Vec<u8>>, Cause> {
        while !self.lock().is_readable() {
            let _signalled_or_closed = self.arrived.1.recv().await;
        }
        self.receive(Duration::ZERO)
    }

    /// Blocks until the peer has answered, or a whole timeout passes in which nothing is sent.
    pub(super) fn close(&self) -> Result<Counts, LinkError> {
        self.update(|state| state.closing = true);
        loop {
            let sent = self.counts().sent;
            if self.wait(&self.changed, self.limits.timeout, State::has_ended).has_ended() {
                return self.outcome().map(|()| self.counts());
            }
            // A long queue may need more than one timeout to drain, so only a lack of progress is a failure.
            if self.counts().sent == sent {
                return Err(self.fail(Cause::Unanswered(self.limits.timeout)));
            }
        }
    }

    fn write_frames(&self) -> Result<(), Cause> {
        loop {
            let keep_alive = self.lock().keep_alive;
            let mut state = self.wait(&self.to_write, keep_alive, |s| {
                let owes_close = (s.closing || s.close_received) && !s.close_sent;
                s.has_ended() || owes_close || s.keep_alive != keep_alive || !s.outgoing.bodies.is_empty()
            });
            // Over UDP the close may be lost, so the writer stays to repeat it in place of keep-alives.
            if state.has_ended() || (state.close_sent && !self.socket.is_udp()) {
                return Ok(());
            }
            // Messages go before the close, so that closing loses nothing.
            let (kind, body) = match state.outgoing.pop() {
                Some(body) => (Kind::Message, body),
                None if state.closing || state.close_received => (Kind::Close, Vec::new()),
                None => (Kind::KeepAlive, Vec::new()),
            };
            let frame = Frame { kind, number: state.sequence.counts.sent, body };
            // The write can block on a slow peer, and `send` must never wait for that.
            drop(state);
            self.socket.write(&frame)?;
            if kind == Kind::Message {
                let counts = &mut self.lock().sequence.counts;
                counts.sent += 1;
                counts.unsent -= 1;
            } else if kind == Kind::Close {
                self.update(|state| state.close_sent = true);
            }
        }
    }

    fn read_frames(&self, mut reader: Reader, mut session: Session) -> Result<(), Cause> {
        let (udp, Limits { timeout, frame: limit, backlog }) = (self.socket.is_udp(), self.limits);
        while let Some(frame) = reader.read_unless(limit, timeout, || self.lock().has_ended())? {
            if udp
                && session.follow(&frame, &self.socket, |number| self.lock().sequence.has_passed(number))?
            {
                self.update(|state| {
                    state.sequence.restart();
                    state.keep_alive = session.keep_alive;
                });
            }
            let (Frame { kind, number, body }, due) = (frame, self.counts().received);
            match kind {
                Kind::Hello if udp => {}
                Kind::Hello => return Err(Cause::Malformed("a second hello".into())),
                _ if !udp && number != due => {
                    return Err(Cause::Malformed(format!("it has number {number}, where {due} is due")));
                }
                // Its number reveals the loss of the last messages before a pause, which no later message would.
                Kind::KeepAlive => self.lock().sequence.announce(number),
                Kind::Close => {
                    self.update(|state| {
                        state.sequence.announce(number);
                        state.close_received = true;
                    });
                    // The writer may still be draining into a peer that has stopped reading.
                    return self.close().map(drop).map_err(|error| error.cause().clone());
                }
                Kind::Message => {
                    // Not reading is what pushes back on the peer.
                    let mut state = self.wait(&self.changed, Duration::MAX, |s| {
                        s.incoming.has_room(&body, backlog) || s.closing || s.has_ended()
                    });
                    if !udp || state.sequence.admit(number) {
                        state.sequence.counts.received += 1;
                        state.sequence.counts.undelivered += 1;
                        if !state.closing {
                            state.incoming.push(body);
                        }
                        drop(state);
                        self.changed.notify_all();
                        let _signalled_already = self.arrived.0.try_send(());
                    }
                }
            }
        }
        Ok(())
    }
}
