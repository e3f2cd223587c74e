//! The threads on which the elements of an operated simulation run code that is `Send`.
//!
//! The element's scheduler decides when a step begins. A thread cannot be paused or stopped, so a step that has
//! been preempted or abandoned keeps its own, and the element then starts one more.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::time::Instant;

use hybridsim_core::hooks::live::{Job, Threads};
use hybridsim_core::hooks::stack_size;

use super::cores::{Cores, Pinned};
use super::fake::{Membership, Role};
use super::wall::{Wakeup, Wall};

/// The most threads of one element.
const MOST: usize = 1024;

type Order = (Job, Option<Membership>);

struct Worker {
    orders: Sender<Order>,
    /// The jobs that it has been given and has not finished.
    load: Arc<AtomicUsize>,
}

/// Its threads end once it has been dropped and they have finished their jobs.
pub(super) struct Pool {
    wall: Wall,
    cores: Arc<Cores>,
    /// That of the simulation's thread.
    wakeup: Wakeup,
    elements: RefCell<BTreeMap<u32, Vec<Worker>>>,
}

impl Pool {
    pub(super) fn new(wall: Wall, cores: Arc<Cores>, wakeup: Wakeup) -> Pool {
        Pool { wall, cores, wakeup, elements: RefCell::default() }
    }

    fn start_worker(&self, takes_core: bool) -> std::io::Result<Worker> {
        let ((orders, queue), load) = (channel(), Arc::<AtomicUsize>::default());
        let (cores, wakeup, own_load) = (self.cores.clone(), self.wakeup.clone(), load.clone());
        let (place, logs) =
            (takes_core.then(|| cores.take()), tracing::dispatcher::get_default(Clone::clone));
        let work = move || {
            let _logs = tracing::dispatcher::set_default(&logs);
            drop(place.and_then(|place| cores.wait_style(place).core).map(Pinned::to));
            while let Some((job, membership)) = next_order(&queue, &cores, place) {
                let _membership = membership.map(Membership::take_up);
                // The job lowers the load itself, before its result can be seen. Otherwise the element's next step
                // could find this thread busy, and start another for nothing.
                job(&|| _ = own_load.fetch_sub(1, Ordering::SeqCst));
                wakeup.wake();
            }
        };
        std::thread::Builder::new().name("hybridsim step".to_owned()).stack_size(stack_size()).spawn(work)?;
        Ok(Worker { orders, load })
    }
}

fn next_order(queue: &Receiver<Order>, cores: &Cores, place: Option<usize>) -> Option<Order> {
    let (wait_style, since) =
        (place.map(|place| cores.wait_style(place)).unwrap_or_default(), Instant::now());
    loop {
        match queue.try_recv() {
            Err(TryRecvError::Empty) if since.elapsed() < wait_style.spin => std::hint::spin_loop(),
            Err(TryRecvError::Empty) => break,
            order => return order.ok(),
        }
    }
    let _pinned = wait_style.core.map(Pinned::to);
    queue.recv().ok()
}

impl Threads for Pool {
    fn start(&self, element: u32, cores: usize, job: Job) -> Option<String> {
        let (mut elements, mut problem) = (self.elements.borrow_mut(), None);
        let workers = elements.entry(element).or_default();
        let load = |worker: &&Worker| worker.load.load(Ordering::SeqCst);
        if workers.iter().all(|worker| load(&worker) != 0) {
            let hired = match workers.len() {
                MOST => Err(std::io::Error::other(format!("an element has at most {MOST}"))),
                // Threads beyond the element's cores exist only because a step was preempted or abandoned, and get
                // no core of their own.
                count => self.start_worker(count < cores).inspect(|_| {
                    let machine = self.cores.count;
                    if self.cores.of_elements() > machine && self.wall.is_real() {
                        problem = Some(format!(
                            "take turns with others, since the run has more steps at once than this machine's \
                             {machine} cores"
                        ));
                    }
                }),
            };
            match hired {
                Ok(worker) => workers.push(worker),
                Err(error) if workers.is_empty() => panic!("no thread could be started for a step: {error}"),
                Err(error) => problem = Some(format!("wait for each other, for lack of threads: {error}")),
            }
        }
        let worker = workers.iter().min_by_key(load).expect("the element has a thread");
        // A job that queues behind another must not keep a fake clock from ending that one.
        let is_idle = worker.load.fetch_add(1, Ordering::SeqCst) == 0;
        // The membership begins here, or the fake clock could jump before the step's thread had started.
        let membership =
            self.wall.as_fake().filter(|_| is_idle).and_then(|it| Membership::new(it, Role::Step));
        assert!(worker.orders.send((job, membership)).is_ok(), "a step's thread outlives its pool");
        problem
    }
}
