//! An entity for each instance of a task and each packet, which queues at each station on its route.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use hybridsim_core::stats::{Level, level, tally};
use hybridsim_core::{IntoEntity, Time, draw, now, schedule, spawn};

use super::error::ExecutionError;
use super::place::Place;
use crate::graph::machine::{Customer, pick};
use crate::graph::metrics::{self, Shares};
use crate::graph::model::Model;
use crate::graph::mva::Centre;
use crate::graph::program::{Sends, Tokens};

const MOST_PRESENT: u64 = 1_000_000;
const MOST_TASKS: u64 = 100_000_000;

pub(super) struct Run {
    model: Model,
    began: Cell<Time>,
    places: Vec<Place>,
    tokens: RefCell<Vec<u64>>,
    /// The tasks that have been enabled and have not ended.
    present: Cell<u64>,
    parallelism: Level,
    shares: Shares,
    share_levels: Vec<Level>,
    /// The packets on their way.
    in_flight: Cell<u64>,
    started: Cell<u64>,
    /// For each class.
    pub ended: Vec<Cell<u64>>,
    packets: Cell<u64>,
    pub run_time: Cell<Option<f64>>,
    pub failure: RefCell<Option<ExecutionError>>,
}

/// Arcs, and the tokens that each gets.
type Parcel = Vec<(usize, u64)>;

impl Tokens for Vec<u64> {
    fn count(&self, arc: usize) -> u64 {
        self[arc]
    }

    fn remove(&mut self, arc: usize, count: u64) {
        self[arc] -= count;
    }
}

fn draw_outputs(sends: &Sends, times: u64, parcel: &mut Parcel) {
    match sends {
        Sends::Arc(arc) => parcel.push((*arc, times)),
        Sends::Times(count, part) => draw_outputs(part, times * count, parcel),
        Sends::All(parts) => parts.iter().for_each(|part| draw_outputs(part, times, parcel)),
        Sends::OneOf(parts) => {
            // Each copy makes its own choice.
            let drawn = (0..times).filter_map(|_| pick(parts.iter().map(|(chance, part)| (*chance, part))));
            drawn.for_each(|part| draw_outputs(part, 1, parcel));
        }
    }
}

impl Run {
    pub fn start(whole: &Model) -> Rc<Run> {
        let model = &*whole.0;
        let station = |(name, centre): (&String, &Centre)| Place::new(name, *centre);
        let shares = Shares::new(model);
        let run = Rc::new(Run {
            model: whole.clone(),
            began: Cell::default(),
            places: model
                .layout
                .stations
                .all
                .keys()
                .zip(&model.demands.network.centres)
                .map(station)
                .collect(),
            tokens: RefCell::new(vec![0; model.wiring.arcs.len()]),
            present: Cell::new(0),
            parallelism: level(metrics::PARALLELISM),
            share_levels: shares.names().map(|name| level(&name)).collect(),
            shares,
            in_flight: Cell::new(0),
            started: Cell::new(0),
            ended: vec![Cell::new(0); model.layout.classes.all.len()],
            packets: Cell::new(0),
            run_time: Cell::new(None),
            failure: RefCell::new(None),
        });
        // An execution that is cut short then reports it as empty.
        tally(metrics::RUN_TIME);
        let first = run.clone();
        schedule(0.0, move || {
            first.began.set(now());
            first.model.0.wiring.start.iter().for_each(|&(task, count)| first.enable(task, count));
        });
        run
    }

    pub fn has_failed(&self) -> bool {
        self.failure.borrow().is_some()
    }

    fn set_present(&self, tasks: u64) {
        for (count, value) in [(self.present.replace(tasks), 0.0), (tasks, 1.0)] {
            self.shares.place(count).into_iter().for_each(|place| self.share_levels[place].set(value));
        }
        self.parallelism.set(tasks as f64);
    }

    fn enable(self: &Rc<Run>, task: usize, count: u64) {
        if count == 0 || self.has_failed() {
            return;
        }
        let name = self.model.0.task_name(task).to_owned();
        if self.present.get() + self.in_flight.get() + count > MOST_PRESENT {
            self.failure.replace(Some(ExecutionError::TooManyPresent { task: name, limit: MOST_PRESENT }));
        } else if self.started.get() + count > MOST_TASKS {
            self.failure.replace(Some(ExecutionError::TooManyTasks { task: name, limit: MOST_TASKS }));
        } else {
            self.started.update(|started| started + count);
            self.set_present(self.present.get() + count);
            // Spawned by no entity, an instance has the same stream whichever task enabled it. That
            // keeps the runs of two designs in step.
            let run = self.clone();
            schedule(0.0, move || {
                (0..count).for_each(|_| drop(spawn(run.clone().instance(task).named(name.clone()))))
            });
        }
    }

    async fn travel(&self, customer: &Customer, name: &str) {
        let layout = &self.model.0.layout;
        for (station, time, factor) in layout.walk(customer).take_while(|_| !self.has_failed()) {
            self.places[station].visit(name, factor * draw(&time.amount)).await;
        }
    }

    async fn instance(self: Rc<Run>, task: usize) {
        let (model, mut outputs) = (&*self.model.0, Parcel::new());
        self.travel(&model.customers[task], model.task_name(task)).await;
        if self.has_failed() {
            return;
        }
        model.customers[task].class.iter().for_each(|&class| self.ended[class].update(|ended| ended + 1));
        self.set_present(self.present.get() - 1);
        draw_outputs(&model.wiring.nodes[task].sends, 1, &mut outputs);
        if model.memories.is_empty() {
            return self.deliver(&outputs);
        }
        let mut parcels = BTreeMap::<usize, Parcel>::new();
        for (arc, count) in outputs {
            parcels.entry(model.memories[model.wiring.arcs[arc].to]).or_default().push((arc, count));
        }
        for (memory, parcel) in parcels {
            self.in_flight.update(|packets| packets + 1);
            let name = format!("{} to {}", model.task_name(task), model.layout.packets.sites.name(memory));
            spawn(self.clone().packet(memory, name.clone(), parcel).named(name));
        }
        self.end_if_idle();
    }

    async fn packet(self: Rc<Run>, memory: usize, name: String, parcel: Parcel) {
        self.travel(&Customer::packet(memory), &name).await;
        self.in_flight.update(|packets| packets - 1);
        self.packets.update(|packets| packets + 1);
        self.deliver(&parcel);
    }

    fn deliver(self: &Rc<Run>, parcel: &Parcel) {
        let (wiring, tokens) = (&self.model.0.wiring, &mut *self.tokens.borrow_mut());
        // All the tokens arrive before any rule is tried, as they do in the solver's states.
        parcel.iter().for_each(|&(arc, count)| tokens[arc] += count);
        for task in parcel.iter().map(|&(arc, _)| wiring.arcs[arc].to) {
            self.enable(task, wiring.nodes[task].needs.fire(tokens));
        }
        self.end_if_idle();
    }

    fn end_if_idle(&self) {
        if self.present.get() + self.in_flight.get() > 0 || self.has_failed() {
            return;
        }
        let (model, run_time) = (&*self.model.0, now().secs_since(self.began.get()));
        self.run_time.set(Some(run_time));
        // No share of time may go on growing once the program has ended.
        self.share_levels[0].set(0.0);
        tally(metrics::RUN_TIME).record_time(run_time);
        tally(metrics::TASKS).record(self.started.get() as f64);
        for (class, name) in metrics::class_counts(model) {
            tally(&name).record(self.ended[class].get() as f64);
        }
        if !model.memories.is_empty() {
            tally(metrics::PACKETS).record(self.packets.get() as f64);
        }
    }
}
