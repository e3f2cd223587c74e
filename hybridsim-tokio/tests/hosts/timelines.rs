//! Following a request through hosts and their tasks, against what the programs are known to cost.

use std::io;

use axum::Router;
use axum::routing::get;
use hybridsim::prelude::*;
use hybridsim::trace::diagnosis::{Requests, Spent, Waterfall};
use hybridsim::trace::{Kind, Recorder, Timeline, logs};
use hybridsim_tokio::Network;
use hybridsim_tokio::http::Request;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tracing::Instrument;

use crate::common::*;

fn record(seed: u64, build: impl FnOnce(&Network)) -> Timeline {
    let mut sim = exact(seed);
    let recording = Recorder::in_memory().attach(&sim).unwrap();
    build(&Network::new().latency(0.001));
    sim.run_until(10.0).unwrap();
    recording.timeline().unwrap()
}

fn split(request: &Waterfall) -> [Duration; 4] {
    [Spent::Work, Spent::Queueing, Spent::Network, Spent::Waiting].map(|spent| request.time(spent))
}

/// Works 2 ms, has the database work 3 ms, sleeps, and works 1 ms more.
async fn front(db: String, nap: Duration) -> io::Result<()> {
    let listener = TcpListener::bind("0.0.0.0:7").await?;
    loop {
        let ((mut client, _), db) = (listener.accept().await?, db.clone());
        tokio::spawn(async move {
            let byte = client.read_u8().await?;
            charge(ms(2));
            ask(&mut TcpStream::connect(db).await?, 3).await?;
            if !nap.is_zero() {
                tokio::time::sleep(nap).await;
            }
            charge(ms(1));
            client.write_u8(byte).await
        });
    }
}

#[test]
fn under_load_each_request_has_its_own_work_and_not_that_of_others() {
    for (seed, cores, nap) in (0..12).map(|seed| (seed, 1 + seed as usize % 3, ms(seed % 2 * 4))) {
        let timeline = record(seed, |network| {
            for name in ["front", "db"].into_iter().filter(|_| cores > 1) {
                network.host(name).cores(cores);
            }
            // To look a name up is to wait for a blocking task, so that too is left to the cases with a timer.
            let db = if nap.is_zero() { format!("{}:7", network.host("db").ip()) } else { "db:7".to_owned() };
            network.host("front").start(move || front(db.clone(), nap));
            network.host("db").start(work_server);
            let client = network.host("client");
            Workload::open("users", Exp::new(250.0 * cores as f64).unwrap()).limit(60).start(
                async move || {
                    let request = async { ask(&mut TcpStream::connect("front:7").await?, 0).await };
                    client.run(request).await.unwrap();
                },
            );
        });
        let all = Requests::of(&timeline).slowest("users", 100);
        assert_eq!(all.len(), 60);
        assert!(
            all.iter().any(|request| request.time(Spent::Queueing) > ms(1)),
            "some request must have queued"
        );
        for request in all {
            // Two handshakes, two requests and two answers cross the network eight times. Without a timer, all
            // the rest is queueing.
            let waiting = if nap.is_zero() { nap } else { request.time(Spent::Waiting).max(nap) };
            let expected = [ms(6), (request.duration() - ms(14)).saturating_sub(waiting), ms(8), waiting];
            assert_eq!(split(&request), expected, "seed {seed}: {request}");
        }
    }
}

#[test]
fn a_request_is_followed_through_hyper_s_tasks_and_has_its_spans() {
    let subscriber = logs::subscriber("info", io::sink);
    let _guard = tracing::subscriber::set_default(subscriber);
    let timeline = record(1, |network| {
        let serve =
            |routes: Router| async { axum::serve(TcpListener::bind("0.0.0.0:80").await?, routes).await };
        network.host("back").start(move || serve(Router::new().route("/", get(async || charge(ms(5))))));
        network.host("front").start(move || {
            let client = reqwest::Client::builder().no_proxy().build().unwrap();
            let handler = async move || {
                charge(ms(1));
                client.get("http://back/").send().instrument(tracing::info_span!("fetch")).await.unwrap();
                tokio::task::spawn_blocking(|| charge(ms(4))).await.unwrap();
                tracing::info_span!("render").in_scope(|| charge(ms(2)));
            };
            serve(Router::new().route("/", get(handler)))
        });
        let users = network.host("users");
        Workload::open("users", Uniform::new(1.0, 1.1).unwrap()).limit(3).start(async move || {
            Request::get("/").send(&users.connect("front:80").await.unwrap()).await.unwrap();
        });
    });
    let requests = Requests::of(&timeline);
    assert_eq!(
        Vec::from_iter(requests.kinds()),
        ["users", "call to front:80", "call to back:80", "fetch", "render"]
    );
    // Only the first has to connect to the back end.
    let quickest = requests.slowest("users", 3).pop().unwrap();
    assert_eq!(split(&quickest), [ms(12), ms(0), ms(6), ms(0)], "{quickest}");
    assert!(
        quickest
            .stages
            .iter()
            .any(|stage| stage.place.starts_with("back task") && stage.end - stage.start == ms(5))
    );
    let spans = quickest.spans.iter().map(|span| &timeline.records()[span.1]);
    let spans = Vec::from_iter(spans.map(|span| (span.kind.label().into_owned(), span.duration())));
    assert_eq!(spans, [("fetch".to_owned(), ms(7)), ("render".to_owned(), ms(2))]);
}

#[test]
fn a_slow_request_names_the_span_and_the_outage_that_held_it_up() {
    let _guard = tracing::subscriber::set_default(logs::subscriber("info", io::sink));
    let timeline = record(1, |network| {
        let db = network.host("db");
        db.start(work_server);
        // This program costs nothing, so only its spans and its messages show that the request has passed it.
        network.host("front").start(async || {
            let (mut client, _) = TcpListener::bind("0.0.0.0:7").await?.accept().await?;
            let byte = client.read_u8().await?;
            tokio::time::sleep(ms(20)).instrument(tracing::info_span!("pool")).await;
            let query = async { ask(&mut TcpStream::connect("db:7").await?, 3).await };
            query.instrument(tracing::info_span!("query")).await?;
            client.write_u8(byte).await
        });
        let (client, paused) = (network.host("client"), db.clone());
        schedule(0.5, move || paused.pause());
        schedule(2.0, move || db.resume());
        Workload::open("users", Uniform::new(1.0, 1.1).unwrap()).limit(1).start(async move || {
            client.run(async { ask(&mut TcpStream::connect("front:7").await?, 0).await }).await.unwrap();
        });
    });
    let request = Requests::of(&timeline).slowest("users", 1).remove(0);
    let longest = request.stages.iter().max_by_key(|stage| stage.end - stage.start).unwrap();
    assert!(longest.what.ends_with("and db was down"), "{request}");
    assert!(request.stages.iter().any(|stage| stage.what == "waits in pool"), "{request}");
    let spans = request.spans.iter().map(|span| timeline.records()[span.1].kind.label());
    assert_eq!(Vec::from_iter(spans), ["pool", "query"]);
}

#[test]
fn a_write_is_one_message_and_a_datagram_to_a_crashed_host_is_lost() {
    let timeline = record(1, |network| {
        let server = network.host("server");
        server.start(|| async {
            let _socket = UdpSocket::bind("0.0.0.0:9").await?;
            let (mut stream, _) = TcpListener::bind("0.0.0.0:7").await?.accept().await?;
            stream.read_exact(&mut vec![0; 50_000]).await?;
            std::future::pending::<io::Result<()>>().await
        });
        network.host("client").start(|| async {
            let mut stream = TcpStream::connect("server:7").await?;
            stream.write_all(&pattern(50_000)).await?;
            tokio::time::sleep(ms(2000)).await;
            UdpSocket::bind("0.0.0.0:0").await?.send_to(b"ping", "server:9").await
        });
        schedule(1.0, move || server.crash());
    });
    let messages = timeline.records().iter().filter(|record| matches!(record.kind, Kind::Message { .. }));
    let messages = Vec::from_iter(messages.map(|it| (it.kind.label().into_owned(), it.outcome())));
    let expected = [("handshake", None), ("50000 bytes", None), ("4 bytes", Some("lost"))];
    assert_eq!(messages, expected.map(|(label, outcome)| (label.to_owned(), outcome)));
}
