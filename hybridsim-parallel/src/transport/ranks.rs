//! Workers that are the ranks of an MPI job.
//!
//! Ranks talk in pairs and not by collectives, so that one that leaves or falls silent can be named. No call
//! blocks: a large message needs both ranks to take part, so even a send could wait for ever on a frozen one.

use std::hash::{DefaultHasher, Hasher};
use std::time::{Duration, Instant};

use mpi::environment::Universe;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};

use super::interface::{Transport, TransportError};

const DATA: i32 = 0;
/// A rank's last message. It says why.
const FAREWELL: i32 = 1;
/// A shorter wait is spent spinning.
const SPIN: Duration = Duration::from_millis(2);

/// This process's place in an MPI job. Dropping it tells the other ranks, and waits until they have
/// dropped theirs, however long they work on.
pub struct Mpi {
    world: SimpleCommunicator,
    /// Why each rank has left, if it has.
    gone: Vec<Option<String>>,
    patience: Duration,
    _universe: Universe,
}

impl Mpi {
    /// Joins the job that `mpirun` or `srun` has started. Only this thread may use the result.
    ///
    /// # Errors
    /// If MPI has been started before, or the ranks are not all the same program.
    pub fn join() -> Result<Mpi, TransportError> {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| TransportError::new(0, "cannot start MPI a second time"))?;
        let world = universe.world();
        let gone = vec![None; world.size() as usize];
        let mut this = Mpi { world, gone, patience: Duration::from_secs(3600), _universe: universe };

        // Messages carry no description of the protocol's own types, so only identical binaries are sure to read
        // each other's bytes.
        let mut hasher = DefaultHasher::new();
        hasher.write(&std::env::current_exe().and_then(std::fs::read).unwrap_or_default());
        let programs = this.exchange(vec![hasher.finish().to_le_bytes().to_vec(); this.workers()])?;
        match programs.iter().position(|program| *program != programs[0]) {
            Some(rank) => Err(TransportError::new(rank, "runs another program than the first")),
            None => Ok(this),
        }
    }

    /// Ends the job if a rank says nothing for this long while another waits. The default is an hour.
    #[must_use]
    pub fn patience(mut self, patience: Duration) -> Mpi {
        self.patience = patience;
        self
    }

    /// Ends every rank at once. Messages are under way, so there is no orderly way out.
    fn abort(&self, rank: usize, reason: String) -> ! {
        eprintln!("error: {}", TransportError::new(rank, reason));
        self.world.abort(1)
    }

    /// Sends `outgoing[n]` to each other rank `n`, and takes one message from each that has not left. A farewell is
    /// noted, and gives no bytes. All of it goes on at once, so that a rank which waits never holds up a third.
    fn trade(&mut self, outgoing: &[Vec<u8>], tag: i32, patience: Duration) -> Vec<Vec<u8>> {
        let (this, start) = (self.worker(), Instant::now());
        if let Some(big) = outgoing.iter().find(|bytes| i32::try_from(bytes.len()).is_err()) {
            self.abort(
                this,
                format!("has {} bytes for one rank in one round, and MPI takes 2 GiB", big.len()),
            );
        }
        let (mut incoming, mut leaving) = (vec![Vec::new(); self.workers()], Vec::new());
        scope(|scope| {
            let process = |rank: usize| self.world.process_at_rank(rank as i32);
            let others = outgoing.iter().enumerate().filter(|other| other.0 != this);
            let mut sends =
                Vec::from_iter(others.map(|(rank, bytes)| {
                    (rank, process(rank).immediate_send_with_tag(scope, &bytes[..], tag))
                }));
            let is_present = |rank: usize| rank != this && self.gone[rank].is_none();
            let mut unheard = Vec::from_iter(incoming.iter_mut().enumerate().filter(|it| is_present(it.0)));
            let mut receives = Vec::new();
            loop {
                for (rank, bytes) in std::mem::take(&mut unheard) {
                    // A probe gives the length, so no separate message has to announce it. MPI keeps the messages of
                    // a pair in order, so this one belongs to the present round.
                    let Some((message, status)) = process(rank).immediate_matched_probe() else {
                        unheard.push((rank, bytes));
                        continue;
                    };
                    leaving.extend((status.tag() == FAREWELL).then_some(rank));
                    bytes.resize(status.count(u8::equivalent_datatype()) as usize, 0);
                    receives.push((rank, message.immediate_matched_receive_into(scope, &mut bytes[..])));
                }
                for requests in [&mut receives, &mut sends] {
                    let tested = std::mem::take(requests).into_iter();
                    requests.extend(tested.filter_map(|(rank, request)| Some((rank, request.test().err()?))));
                }
                let slow = receives.iter().chain(&sends).map(|it| it.0);
                let Some(rank) = slow.chain(unheard.iter().map(|it| it.0)).next() else { break };
                match start.elapsed() {
                    waited if waited > patience => {
                        self.abort(rank, format!("has said nothing for {patience:?}"))
                    }
                    // Sleeping for a hundredth of the wait so far frees the core, and adds little to the wait.
                    waited if waited > SPIN => std::thread::sleep((waited / 100).clamp(SPIN / 20, SPIN * 5)),
                    _ => std::thread::yield_now(),
                }
            }
        });
        for rank in leaving {
            self.gone[rank] = Some(String::from_utf8_lossy(&std::mem::take(&mut incoming[rank])).into());
        }
        incoming
    }

    fn first_loss(&self) -> Result<(), TransportError> {
        let loss = self
            .gone
            .iter()
            .enumerate()
            .find_map(|(rank, why)| Some(TransportError::new(rank, why.clone()?)));
        loss.map_or(Ok(()), Err)
    }
}

impl Transport for Mpi {
    fn worker(&self) -> usize {
        self.world.rank() as usize
    }

    fn workers(&self) -> usize {
        self.gone.len()
    }

    fn exchange(&mut self, mut outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, TransportError> {
        self.first_loss()?;
        let this = self.worker();
        let own = std::mem::take(&mut outgoing[this]);
        let mut incoming = self.trade(&outgoing, DATA, self.patience);
        incoming[this] = own;
        self.first_loss().map(|()| incoming)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // The others may have work of their own after the run. After a panic the job has failed in any case.
        let (why, patience) = match std::thread::panicking() {
            true => ("has panicked", self.patience),
            false => ("has left before the end of the run", Duration::MAX),
        };
        self.trade(&vec![why.into(); self.workers()], FAREWELL, patience);
        // Another rank may have sent a round's data before it learnt of this one's leaving. All of that must be
        // received before MPI is finalised.
        while self.gone.iter().flatten().count() + 1 < self.workers() {
            self.trade(&[], FAREWELL, patience);
        }
    }
}

impl std::fmt::Debug for Mpi {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.worker(), self.workers())
    }
}
