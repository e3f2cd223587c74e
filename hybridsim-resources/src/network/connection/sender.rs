//! The sending side of one direction: which segment goes next, and when.
//!
//! Every segment is acknowledged by itself, beside the length of the unbroken stream. One counts as lost when the
//! third after it has been acknowledged, or the last that was sent, or else at a timeout (RFC 6298, with Linux's
//! bounds). The congestion window is Reno's (RFC 5681).

use std::collections::VecDeque;
use std::time::Duration;

use hybridsim_core::Time;

use super::transport::Transport;

const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
const LEAST_MARGIN: Duration = Duration::from_millis(200);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(120);

/// One sending of a segment. The acknowledgement brings it back.
#[derive(Clone, Copy, Default)]
pub(super) struct Sending {
    pub(super) start: u64,
    pub(super) end: u64,
    /// It ends the stream, which takes a position and no byte.
    pub(super) is_last: bool,
    /// How many sendings there had been, with this one.
    serial: u64,
    time: Time,
}

impl Sending {
    pub(super) fn bytes(&self) -> u64 {
        self.positions() - u64::from(self.is_last)
    }

    fn positions(&self) -> u64 {
        self.end - self.start
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    InFlight,
    Lost,
    Arrived,
}

#[derive(Default)]
pub(super) struct Sender {
    /// The first position that has never been sent, and the first that has not been acknowledged.
    next: u64,
    pub(super) acknowledged: u64,
    /// How far the receiver has said that it may go.
    pub(super) edge: u64,
    /// The segments between those two, each with its latest sending.
    segments: VecDeque<(Sending, Fate)>,
    /// The serials and starts of the sendings that may yet turn out to be lost, oldest first.
    suspects: VecDeque<(u64, u64)>,
    lost: VecDeque<u64>,
    sendings: u64,
    in_flight: u64,
    /// The most that has been in flight at once, since nothing last was. A window that is not used does not grow.
    peak: u64,
    congestion_window: u64,
    threshold: u64,
    /// The bytes that count towards the window's next segment, above the threshold.
    towards_growth: u64,
    /// The number of sendings when the window was last halved. Further losses among those do not halve it again.
    halved_at: u64,
    last_sent: Time,
    /// The smoothed round trip, and its mean deviation.
    round_trip: Option<(Duration, Duration)>,
    /// Timeouts since the last acknowledgement.
    pub(super) timeouts: u32,
}

impl Sender {
    pub(super) fn new(transport: &Transport) -> Sender {
        let congestion_window = transport.initial_window * transport.segment;
        Sender { edge: transport.window, congestion_window, threshold: u64::MAX, ..Sender::default() }
    }

    pub(super) fn awaits_acknowledgement(&self) -> bool {
        !self.segments.is_empty()
    }

    pub(super) fn has_unsent(&self, released: u64) -> bool {
        self.next < released
    }

    /// The segment to send now, if any. The stream has `released` bytes so far, or in all if it `is_whole`.
    pub(super) fn next(
        &mut self,
        transport: &Transport,
        released: u64,
        is_whole: bool,
        now: Time,
    ) -> Option<Sending> {
        let fits = |sender: &Sender, bytes| sender.in_flight + bytes <= sender.congestion_window;
        // Lost segments go before new ones. An entry is stale if its segment has turned out to have arrived.
        while let Some(&start) = self.lost.front() {
            let Some(index) = self.index_of(start).filter(|&index| self.segments[index].1 == Fate::Lost)
            else {
                self.lost.pop_front();
                continue;
            };
            let segment = self.segments[index].0;
            // The gap that holds the stream up is filled at once, as by a fast retransmission.
            if index != 0 && !fits(self, segment.bytes()) {
                return None;
            }
            self.lost.pop_front();
            self.segments[index] = (self.stamp(segment, now), Fate::InFlight);
            return Some(self.segments[index].0);
        }

        // Once the end of the stream has been sent, `next` is past the last byte, and nothing is left.
        let wanted = released.checked_sub(self.next)?.min(transport.segment);
        let bytes = wanted.min(self.edge.saturating_sub(self.next));
        let is_last = is_whole && self.next + bytes == released;
        // A sliver of window is not worth a packet while an acknowledgement may bring more.
        if (bytes == 0 && !is_last) || (bytes < wanted && self.in_flight != 0) {
            return None;
        }
        if self.segments.is_empty() {
            self.restart(transport, now);
        }
        if !fits(self, bytes) {
            return None;
        }
        let end = self.next + bytes + u64::from(is_last);
        let start = std::mem::replace(&mut self.next, end);
        let sending = self.stamp(Sending { start, end, is_last, ..Sending::default() }, now);
        self.segments.push_back((sending, Fate::InFlight));
        Some(sending)
    }

    /// After a silence the window may no longer suit the network, so it halves for each timeout that has passed.
    fn restart(&mut self, transport: &Transport, now: Time) {
        self.peak = 0;
        let initial = transport.initial_window * transport.segment;
        if self.congestion_window > initial {
            let halvings = ((now - self.last_sent).as_nanos() / self.timeout().as_nanos()).min(63);
            self.congestion_window = initial.max(self.congestion_window >> halvings);
        }
    }

    fn stamp(&mut self, segment: Sending, now: Time) -> Sending {
        self.sendings += 1;
        self.suspects.push_back((self.sendings, segment.start));
        self.in_flight += segment.bytes();
        self.peak = self.peak.max(self.in_flight);
        self.last_sent = now;
        Sending { serial: self.sendings, time: now, ..segment }
    }

    fn index_of(&self, start: u64) -> Option<usize> {
        self.segments.binary_search_by_key(&start, |segment| segment.0.start).ok()
    }

    /// Gives a segment a new fate, and returns its bytes if it was not known to have arrived.
    fn settle(&mut self, index: usize, fate: Fate) -> u64 {
        let (segment, earlier) = self.segments[index];
        self.segments[index].1 = fate;
        if earlier == Fate::InFlight {
            self.in_flight -= segment.bytes();
        }
        if earlier == Fate::Arrived { 0 } else { segment.bytes() }
    }

    /// The receiver has everything before `received`, and answers the sending `of`, if any.
    pub(super) fn acknowledge(
        &mut self,
        transport: &Transport,
        received: u64,
        of: Option<Sending>,
        now: Time,
    ) {
        self.timeouts = 0;
        let mut arrived = 0;
        while self.segments.front().is_some_and(|first| first.0.end <= received) {
            arrived += self.settle(0, Fate::Arrived);
            self.segments.pop_front();
        }
        self.acknowledged = self.acknowledged.max(received);
        if let Some(of) = of {
            // The acknowledgement names the sending that it answers, so even a segment that was sent again gives a
            // true round trip.
            self.measure(now - of.time);
            arrived += self.index_of(of.start).map_or(0, |index| self.settle(index, Fate::Arrived));
            self.find_losses(transport, of.serial);
            // The window does not grow again until the segments that were in flight at the loss have been answered.
            if of.serial > self.halved_at {
                self.grow(transport, arrived);
            }
        }
        if self.segments.is_empty() {
            self.suspects.clear();
        }
    }

    fn grow(&mut self, transport: &Transport, arrived: u64) {
        // Slow start adds what has arrived, which doubles the window in a round trip. Above the threshold, it grows
        // by one segment for each whole window that arrives.
        if self.congestion_window < self.threshold {
            self.congestion_window =
                (self.congestion_window + arrived).min(self.congestion_window.max(2 * self.peak));
        } else if self.peak + transport.segment > self.congestion_window {
            self.towards_growth += arrived;
            if self.towards_growth >= self.congestion_window {
                self.towards_growth -= self.congestion_window;
                self.congestion_window += transport.segment;
            }
        }
    }

    fn find_losses(&mut self, transport: &Transport, answered: u64) {
        // Waiting for three tolerates slight reordering. After the last sending, no further answer would come.
        let distance = if answered == self.sendings { 1 } else { 3 };
        while let Some(&(serial, start)) = self.suspects.front().filter(|it| it.0 + distance <= answered) {
            self.suspects.pop_front();
            let is_missing =
                |&(segment, fate): &(Sending, Fate)| segment.serial == serial && fate == Fate::InFlight;
            let Some(index) = self.index_of(start).filter(|&index| is_missing(&self.segments[index])) else {
                continue;
            };
            self.settle(index, Fate::Lost);
            self.lost.push_back(start);
            if serial > self.halved_at {
                self.halve(transport);
                self.congestion_window = self.threshold;
            }
        }
    }

    fn halve(&mut self, transport: &Transport) {
        self.threshold = (self.congestion_window / 2).max(2 * transport.segment);
        (self.halved_at, self.towards_growth) = (self.sendings, 0);
    }

    /// Nothing has been acknowledged in time: all that is in flight counts as lost, and slow start begins anew.
    pub(super) fn time_out(&mut self, transport: &Transport) {
        self.timeouts += 1;
        if self.segments.is_empty() {
            return;
        }
        // After the first timeout the window is one segment, so halving it again would lose the threshold.
        if self.timeouts == 1 {
            self.halve(transport);
        }
        self.congestion_window = transport.segment;
        self.suspects.clear();
        self.lost.clear();
        for index in 0..self.segments.len() {
            if self.segments[index].1 != Fate::Arrived {
                self.settle(index, Fate::Lost);
                self.lost.push_back(self.segments[index].0.start);
            }
        }
    }

    pub(super) fn measure(&mut self, sample: Duration) {
        // The weights of 1/8 and 1/4, and the first deviation of half the sample, are those of RFC 6298.
        self.round_trip = Some(self.round_trip.map_or((sample, sample / 2), |(mean, deviation)| {
            ((7 * mean + sample) / 8, (3 * deviation + mean.abs_diff(sample)) / 4)
        }));
    }

    pub(super) fn timeout(&self) -> Duration {
        let plain =
            self.round_trip.map_or(FIRST_TIMEOUT, |(mean, deviation)| mean + LEAST_MARGIN.max(4 * deviation));
        (plain * (1 << self.timeouts.min(10))).min(LONGEST_TIMEOUT.max(plain))
    }
}
