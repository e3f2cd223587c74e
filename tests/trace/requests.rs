//! Where a request spent its time, against what the model itself knows of that.

use std::cell::RefCell;
use std::collections::HashMap;
use std::pin::Pin;
use std::rc::Rc;
use std::time::Duration;

use futures::channel::oneshot;
use hybridsim::network::{Caller, Link};
use hybridsim::trace::diagnosis::{Requests, Spent, Waterfall};
use hybridsim::trace::{Awaited, Kind};
use proptest::prelude::*;

use super::*;

/// The work, the time in networks and the sleep of one request, which every part that it passes adds to.
type Bill = Rc<RefCell<[Duration; 3]>>;
type Service = Rc<dyn Fn(Bill) -> Pin<Box<dyn Future<Output = ()>>>>;

/// How a part of a system is reached.
#[derive(Clone, Copy, Debug)]
enum Style {
    Resource,
    Child,
    /// A server that takes one message at a time.
    Mailbox,
    /// A server across a network, with an entity for each request.
    Remote,
    Store,
    /// Two workers at a store of this size, which answer by message and then tidy up.
    Pool(usize),
    /// A worker at one store, which passes each job on to a worker at another.
    Pipeline,
}

fn length() -> Duration {
    Duration::from_nanos(rng().random_range(1_000_000..50_000_000))
}

async fn work(bill: &Bill) {
    let length = length();
    bill.borrow_mut()[0] += length;
    hold(length).await;
}

/// A part that works, calls `next`, sleeps, and works again.
fn part(style: Style, name: String, next: Option<Service>) -> Service {
    let body = Rc::new(async move |bill: Bill| {
        work(&bill).await;
        if let Some(next) = &next {
            next(bill.clone()).await;
        }
        let nap = length() / 10;
        bill.borrow_mut()[2] += nap;
        sleep(nap).await;
        work(&bill).await;
    });
    let cpu = Element::new(&name);
    fn service(call: impl AsyncFn(Bill) + 'static) -> Service {
        let call = Rc::new(call);
        Rc::new(move |bill| {
            let call = call.clone();
            Box::pin(async move { call(bill).await })
        })
    }
    match style {
        Style::Resource => {
            let units = Resource::new(2);
            service(async move |bill| {
                let _permit = units.acquire().await;
                body(bill).await
            })
        }
        Style::Child => service(async move |bill| {
            let body = body.clone();
            cpu.spawn(async move { body(bill).await }.named(name.clone())).await.unwrap()
        }),
        Style::Mailbox => {
            let (server, inbox) = mailbox::<(Bill, Addr<()>)>();
            let serve = async move {
                loop {
                    let (bill, reply) = inbox.recv().await;
                    body(bill).await;
                    reply.send(());
                }
            };
            cpu.spawn(serve.named(name));
            service(async move |bill| {
                let (me, replies) = mailbox();
                server.send((bill, me));
                replies.recv().await
            })
        }
        Style::Remote => {
            let (server, inbox) = mailbox::<(Bill, Addr<()>)>();
            let handler = format!("{name} handler");
            let serve = async move {
                loop {
                    let ((bill, reply), body) = (inbox.recv().await, body.clone());
                    spawn(async move { (body(bill).await, reply.send(())) }.named(handler.clone()));
                }
            };
            cpu.spawn(serve.named(name));
            let [there, back] = [0.003, 0.004].map(|latency| Link::new(f64::INFINITY).latency(latency));
            let caller = Caller::new(&there, &back);
            service(async move |bill| {
                bill.borrow_mut()[1] += Duration::from_millis(7);
                caller.call(server, |reply| (bill, reply)).await.unwrap()
            })
        }
        Style::Store => {
            let jobs = Store::<(Bill, oneshot::Sender<()>)>::new();
            let queue = jobs.clone();
            let serve = async move {
                loop {
                    let (bill, done) = queue.get().await;
                    body(bill).await;
                    done.send(()).unwrap();
                }
            };
            cpu.spawn(serve.named(name));
            service(async move |bill| {
                let (done, wait) = oneshot::channel();
                jobs.put((bill, done)).await;
                wait.await.unwrap()
            })
        }
        Style::Pool(_) | Style::Pipeline => {
            let jobs =
                Store::<(Bill, Addr<()>)>::bounded(if let Style::Pool(size) = style { size } else { 99 });
            let mut first = jobs.clone();
            if let Style::Pipeline = style {
                first = Store::new();
                let (first, jobs) = (first.clone(), jobs.clone());
                spawn(async move {
                    loop {
                        let job = first.get().await;
                        work(&job.0).await;
                        jobs.put(job).await;
                    }
                });
            }
            for _ in 0..2 {
                let (jobs, body) = (jobs.clone(), body.clone());
                let serve = async move {
                    loop {
                        let (bill, reply) = jobs.get().await;
                        body(bill).await;
                        reply.send(());
                        hold(length()).await;
                    }
                };
                cpu.spawn(serve.named(name.clone()));
            }
            service(async move |bill| {
                let (me, replies) = mailbox();
                first.put((bill, me)).await;
                replies.recv().await
            })
        }
    }
}

fn style() -> impl Strategy<Value = Style> {
    use Style::*;
    prop::sample::select(vec![Resource, Child, Mailbox, Remote, Store, Pool(0), Pool(1), Pool(99), Pipeline])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_split_of_every_request_is_what_the_model_has_counted(
        styles in prop::collection::vec(style(), 1..4),
        rate in 1.0..20.0,
        seed: u64,
    ) {
        let mut sim = Simulation::new(seed);
        let recording = Recorder::in_memory().attach(&sim).unwrap();
        let parts = styles.iter().zip(["alpha", "beta", "gamma"]);
        let front = parts.fold(None, |next, (&style, name)| Some(part(style, name.into(), next))).unwrap();
        let bills = Rc::new(RefCell::new(HashMap::new()));
        let noted = bills.clone();
        Workload::open("users", Exp::new(rate).unwrap()).limit(15).start(async move || {
            let bill = noted.borrow_mut().entry(now()).or_insert_with(Bill::default).clone();
            front(bill).await
        });
        sim.run().unwrap();

        let timeline = recording.timeline().unwrap();
        let all = Requests::of(&timeline).slowest("users", usize::MAX);
        prop_assert_eq!(all.len(), 15);
        prop_assert!(all.is_sorted_by(|a, b| a.duration() >= b.duration()));
        let queued = |all: &[Waterfall]| Vec::from_iter(all.iter().map(|request| request.time(Spent::Queueing)));
        let mut longest = queued(&all);
        longest.retain(|time| !time.is_zero());
        longest.sort_by(|a, b| b.cmp(a));
        longest.truncate(4);
        prop_assert_eq!(queued(&Requests::of(&timeline).most_queued("users", 4)), longest);
        for request in all {
            let bill = *bills.borrow()[&request.start].borrow();
            let found = [Spent::Work, Spent::Network, Spent::Waiting].map(|spent| request.time(spent));
            prop_assert_eq!(found, bill, "{}", request);
            prop_assert_eq!(request.time(Spent::Queueing), request.duration() - bill.iter().sum(), "{}", request);
        }
    }
}

fn seconds(timeline: &Timeline, kind: &str) -> Vec<[f64; 4]> {
    let all = Requests::of(timeline).slowest(kind, usize::MAX);
    let spent = [Spent::Work, Spent::Queueing, Spent::Network, Spent::Waiting];
    all.iter().map(|request| spent.map(|spent| request.time(spent).as_secs_f64())).collect()
}

#[test]
fn a_patient_who_gives_up_has_only_queued() {
    let timeline = record(|| {
        let bed = Resource::new(1).named("bed");
        for arrival in [0.0, 1.0, 4.0] {
            let bed = bed.clone();
            let patient = async move {
                if let Ok(_bed) = timeout(2.0, bed.acquire()).await {
                    hold(5.0).await;
                }
            };
            schedule(arrival, move || drop(spawn(patient.named("patient"))));
        }
    });
    assert_eq!(
        seconds(&timeline, "patient"),
        [[5.0, 1.0, 0.0, 0.0], [5.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0]]
    );
    let patients = Requests::of(&timeline).slowest("patient", 3);
    assert_eq!(Vec::from_iter(patients.iter().map(|it| it.outcome)), [None, None, Some("gave up")]);
}

#[test]
fn a_wait_for_an_item_of_a_pool_is_queueing() {
    let timeline = record(|| {
        let pool = Store::new().with_items([()]);
        for _ in 0..2 {
            let pool = pool.clone();
            spawn(observe::request("query", async move {
                pool.get().await;
                hold(3.0).await;
                pool.put(()).await;
            }));
        }
    });
    assert_eq!(seconds(&timeline, "query"), [[3.0, 3.0, 0.0, 0.0], [3.0, 0.0, 0.0, 0.0]]);
}

#[test]
fn a_request_that_times_out_in_a_mailbox_has_queued_and_its_pause_is_a_sleep() {
    let timeline = record(|| {
        let (server, inbox) = mailbox::<Addr<()>>();
        spawn(async move {
            loop {
                let _never_answered = inbox.recv().await;
                hold(100.0).await;
            }
        });
        server.send(mailbox().0);
        spawn(observe::request("get", async move {
            let (me, replies) = mailbox();
            server.send_after(1.0, me);
            assert!(timeout(3.0, replies.recv()).await.is_err());
            sleep(10.0).await;
            select! { () = replies.recv() => {}, () = sleep(0.0) => {} }
            sleep(20.0).await;
        }));
    });
    assert_eq!(seconds(&timeline, "get"), [[0.0, 2.0, 1.0, 30.0]]);
    assert_eq!(Requests::of(&timeline).slowest("get", 1)[0].stages.last().unwrap().what, "sleep");
    let is_receive = |record: &&Record| matches!(record.kind, Kind::Wait { what: Awaited::Message(_), .. });
    let longest = timeline.records().iter().filter(is_receive).map(Record::duration).max();
    assert_eq!(longest, Some(Duration::from_secs(3)));
}

#[test]
fn the_queue_of_an_overloaded_server_counts_what_is_never_read() {
    let timeline = record(|| {
        let (server, inbox) = mailbox();
        spawn(async move {
            loop {
                let () = inbox.recv().await;
                hold(30.0).await;
            }
        });
        spawn(async move { (0..10).for_each(|second| server.send_after(f64::from(second), ())) });
    });
    // All have come by 9 s. By 100 s only four of the ten have been read, the first at once.
    assert!(saved(&timeline, "svg").contains("most 9"));
}

#[test]
fn a_message_without_an_answer_is_a_request_until_it_is_handled() {
    assert_eq!(seconds(&record(request), "u32 to server"), [[0.5, 1.0, 2.0, 0.0]]);
}

#[test]
fn a_client_that_marks_nothing_has_round_trips() {
    let timeline = record(|| {
        let ((server, requests), (client, answers)) = (mailbox::<f64>(), mailbox());
        let ask = async move {
            for length in [1.0, 3.0] {
                server.send_after(0.5, length);
                answers.recv().await;
                sleep(10.0).await;
            }
        };
        spawn(ask.named("client"));
        spawn(async move {
            loop {
                hold(requests.recv().await).await;
                client.send_after(0.25, ());
            }
        });
    });
    assert_eq!(Vec::from_iter(Requests::of(&timeline).kinds()), ["round trip of client"]);
    assert_eq!(seconds(&timeline, "round trip of client"), [[3.0, 0.0, 0.75, 0.0], [1.0, 0.0, 0.75, 0.0]]);
}

#[test]
fn a_request_that_is_dropped_or_cut_off_says_so_and_one_outside_the_window_is_left_out() {
    let model = || {
        spawn(timeout(3.0, observe::request("job", hold(5.0))));
        spawn(async { (sleep(2.0).await, observe::request("job", sleep(f64::INFINITY)).await) });
        let aborted = spawn(async { (sleep(1.5).await, observe::request("job", hold(9.0)).await) });
        schedule(3.5, move || aborted.abort());
    };
    let outcomes = |timeline: Timeline| {
        let all = Requests::of(&timeline).slowest("job", 9);
        Vec::from_iter(all.iter().map(|it| (it.duration().as_secs(), it.outcome.unwrap())))
    };
    assert_eq!(outcomes(record(model)), [(98, "unfinished"), (3, "dropped"), (2, "dropped")]);
    assert_eq!(
        outcomes(run(Recorder::in_memory().between(1.0, 50.0), model).timeline().unwrap()),
        [(2, "dropped")]
    );
}

#[test]
fn a_span_inside_measured_code_has_the_times_at_which_that_is_played_out() {
    let timeline = record(|| {
        let code = || {
            charge(1.0);
            observe::open_span(1, &Note::new("parse", "INFO"));
            charge(2.0);
            observe::close_span(1);
            charge(1.0);
        };
        let worker = spawn(async move { compute(code).await }.named("worker")).entity();
        schedule(2.0, move || worker.suspend());
        schedule(12.0, move || worker.resume());
    });
    assert!(briefs(&timeline).contains(&"worker span 1-13".to_owned()), "{timeline}");
}
