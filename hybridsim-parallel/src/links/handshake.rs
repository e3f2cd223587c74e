//! The hellos, in which two ends check that they fit each other, and by which a peer that restarts is known.

use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::error::Cause;
use super::frame::{Encoding, Frame, Kind};
use super::socket::{Reader, Socket};

const RESEND: Duration = Duration::from_millis(200);

#[derive(Serialize, Deserialize)]
struct Hello {
    timeout_ms: u32,
    sends: String,
    receives: String,
}

impl Hello {
    /// Checks the peer's hello against this one, and gives the interval at which the peer needs keep-alives.
    fn fits(&self, theirs: &Frame) -> Result<Duration, Cause> {
        let theirs: Hello = Encoding::Postcard.decode(&theirs.body)?;
        for (sent, expected) in [(&theirs.sends, &self.receives), (&self.sends, &theirs.receives)] {
            if sent != expected {
                return Err(Cause::Type { sent: sent.clone(), expected: expected.clone() });
            }
        }
        // With four keep-alives in each timeout, a few can be lost or late without ending the link.
        Ok(Duration::from_millis((theirs.timeout_ms / 4).max(1).into()))
    }
}

/// What one end knows of the peer's present life.
///
/// Each end draws a number for its hellos, so a new number is a peer that has restarted. A peer that sends zero knows
/// only postcard, and its restart shows as a hello after which the numbers of its frames go back.
pub(super) struct Session {
    hello: Hello,
    frame: Frame,
    listening: bool,
    theirs: u64,
    /// The number of the life before, whose hello may yet come late.
    previous: Option<u64>,
    /// Since the peer's last other frame: whether it has restarted, or sent a hello that may mean so.
    is_new: bool,
    answered: Option<Instant>,
    pub(super) keep_alive: Duration,
}

impl Session {
    /// Exchanges hellos. Both ends speak first, so both learn of a mismatch.
    pub(super) fn open(
        socket: &Socket,
        reader: &mut Reader,
        timeout: Duration,
        limit: usize,
        [sends, receives]: [String; 2],
        listening: bool,
    ) -> Result<Session, Cause> {
        let hello = Hello { timeout_ms: timeout.as_millis().try_into().unwrap_or(u32::MAX), sends, receives };
        let (start, timeout) = (Instant::now(), Duration::from_millis(hello.timeout_ms.into()));
        // The number must differ between two runs with the same seed, so it cannot come from the simulation. Zero is
        // taken by peers of the first release.
        let number = RandomState::new().hash_one(start).max(1);
        let frame = Frame { kind: Kind::Hello, number, body: Encoding::Postcard.encode(&hello)? };
        socket.write(&frame)?;
        let theirs = loop {
            let left = timeout.checked_sub(start.elapsed()).ok_or(Cause::Silent(timeout))?;
            match reader.read(limit, if socket.is_udp() { left.min(RESEND) } else { left }) {
                Ok(theirs) if theirs.kind == Kind::Hello => break theirs,
                // A datagram was lost. A message skipped here counts as lost, by its number.
                Ok(_) | Err(Cause::Silent(_)) if socket.is_udp() => socket.write(&frame)?,
                Ok(_) => return Err(Cause::Malformed("the first is not a hello".into())),
                Err(Cause::Silent(_)) => return Err(Cause::Silent(timeout)),
                Err(Cause::Dropped) if socket.is_udp() => {
                    return Err(Cause::Io(ErrorKind::ConnectionRefused, "nothing listens there".into()));
                }
                Err(cause) => return Err(cause),
            }
        };
        let (keep_alive, theirs) = (hello.fits(&theirs)?, theirs.number);
        let (previous, is_new, answered) = Default::default();
        Ok(Session { hello, frame, listening, theirs, previous, is_new, answered, keep_alive })
    }

    pub(super) fn encoding(&self) -> Encoding {
        if self.theirs == 0 { Encoding::Postcard } else { Encoding::Described }
    }

    /// Sees each datagram, answers a hello, and returns whether the peer has restarted. `has_passed` tells whether
    /// the peer had got beyond a number.
    pub(super) fn follow(
        &mut self,
        frame: &Frame,
        socket: &Socket,
        has_passed: impl FnOnce(u64) -> bool,
    ) -> Result<bool, Cause> {
        if frame.kind != Kind::Hello {
            return Ok(std::mem::take(&mut self.is_new) && self.theirs == 0 && has_passed(frame.number));
        } else if self.previous == Some(frame.number) {
            return Ok(false);
        }
        let has_restarted = frame.number != self.theirs;
        if has_restarted {
            (self.previous, self.answered) = (Some(self.theirs), None);
        }
        self.is_new |= has_restarted || self.theirs == 0;
        // If both ends answered every hello, the two would never stop. As at first, the answer precedes the check.
        if self.listening || (self.is_new && self.answered.is_none_or(|then| then.elapsed() > RESEND / 2)) {
            self.answered = Some(Instant::now());
            socket.write(&self.frame)?;
        }
        if (frame.number == 0) != (self.theirs == 0) {
            return Err(Cause::Malformed(
                "the peer has restarted with another encoding; connect again".into(),
            ));
        }
        (self.keep_alive, self.theirs) = (self.hello.fits(frame)?, frame.number);
        Ok(has_restarted)
    }
}
