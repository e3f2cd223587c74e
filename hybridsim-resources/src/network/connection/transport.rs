//! The settings of a connection.

/// The settings of a reliable byte stream, which follows TCP. By default they are those of Ethernet and Linux.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let [there, back] = [(); 2].map(|()| Link::new(f64::INFINITY).latency(0.010));
/// let port = Port::new();
/// let listener = port.listen();
/// sim.spawn(async move {
///     let connection = listener.accept().await;
///     let line = connection.read_until(b"\n").await?;
///     connection.write(&line.to_ascii_uppercase()).await
/// });
/// let reply = sim.block_on(async {
///     let connection = Transport::new().connect(&port, &there, &back).await?;
///     connection.write(b"hello\n").await?;
///     connection.read_to_end().await
/// })??;
/// assert_eq!((&reply[..], sim.now().as_secs_f64()), (&b"HELLO\n"[..], 0.040));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # How it follows TCP
///
/// - **Handshake.** It takes one round trip for the caller, and half a round trip more for the listener. An
///   unanswered call is repeated after 1, 3 and 7 seconds and so on, and fails after 127 seconds.
/// - **Segments.** Each segment is acknowledged at once, and none is held back to be filled.
/// - **Slow start.** The congestion window doubles in each round trip, and shrinks again after a silence.
/// - **Loss.** A segment is sent again when three later segments have arrived, or the last one that was sent. The
///   congestion window then halves. Otherwise the segment is sent again after a timeout, which is the round trip plus
///   at least 200 ms and doubles each time. The connection fails after 15 such retries.
///
/// Transfer times agree to the nanosecond with the formulas for slow start and for a full link. Where the window
/// limits the throughput, the throughput is within 12% of the window divided by the round trip. At losses of 0.2% and
/// 1%, it is within 15% of the formula of Mathis and others for TCP under random loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transport {
    pub(super) segment: u64,
    pub(super) header: usize,
    pub(super) window: u64,
    pub(super) initial_window: u64,
}

impl Default for Transport {
    fn default() -> Transport {
        Transport { segment: 1460, header: 40, window: 2 << 20, initial_window: 10 }
    }
}

#[track_caller]
fn counted(what: &str, number: usize) -> u64 {
    assert!(
        (1..=1 << 30).contains(&number),
        "the {what} of a transport must be from 1 to 2^30, not {number}"
    );
    number as u64
}

impl Transport {
    /// Segments of 1,460 bytes with 40 of header, ten of them at first, and a window of 2 MiB.
    pub fn new() -> Transport {
        Transport::default()
    }

    /// The most bytes of data in a packet.
    ///
    /// # Panics
    /// If that is not from 1 to 2^30.
    #[must_use]
    #[track_caller]
    pub fn segment(self, bytes: usize) -> Transport {
        Transport { segment: counted("segment", bytes), ..self }
    }

    /// The bytes that every packet has beside its data.
    #[must_use]
    pub fn header(self, bytes: usize) -> Transport {
        Transport { header: bytes, ..self }
    }

    /// The most bytes that can have been sent and not yet read. Beyond those, the writer's buffer has room for
    /// twice as many.
    ///
    /// # Panics
    /// If that is not from 1 to 2^30.
    #[must_use]
    #[track_caller]
    pub fn window(self, bytes: usize) -> Transport {
        Transport { window: counted("window", bytes), ..self }
    }

    /// The number of segments with which slow start begins.
    ///
    /// # Panics
    /// If that is not from 1 to 2^30.
    #[must_use]
    #[track_caller]
    pub fn initial_window(self, segments: usize) -> Transport {
        Transport { initial_window: counted("initial window", segments), ..self }
    }
}
