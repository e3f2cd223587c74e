//! A program on a machine.

use std::sync::Arc;

use hybridsim_files::file::FileError;
use rustc_hash::FxHashMap;

use super::machine::{Allocation, Customer, DEFAULT_CLASS, Demands, Layout, Machine};
use super::program::{self, MOST_OUTCOMES, Program, Task, UNBOUNDED, Wiring};
use super::segments::{self, Shape, Tangle, Tree};
use super::written::Written;

/// A [`Program`] on a [`Machine`], checked and ready to be solved or simulated. Cloning is cheap, and
/// threads can share it.
///
/// ```
/// # use hybridsim_analytic::graph::Model;
/// # use hybridsim_files::file::Document;
/// let text = r#"
///     version = 1
///     machine = { stations.cpu = "exp(2 s)", route = ["cpu"] }
///     program.tasks = { first = "second", second = {} }
/// "#;
/// let model = Model::read(&Document::parse("two.toml", text)?, &[])?;
/// assert_eq!(model.solve()?.report().get("run_time").unwrap().mean, 4.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model(pub(crate) Arc<Parts>);

#[derive(Debug)]
pub(crate) struct Parts {
    pub layout: Layout,
    pub program: Program,
    pub wiring: Wiring,
    /// For each task. The second is empty if synchronisation is centralised.
    pub customers: Vec<Customer>,
    pub memories: Vec<usize>,
    pub demands: Demands,
    /// The class of each chain of tasks. The chains after these are of packets.
    pub classes: Vec<usize>,
    /// Its nodes are the tasks, and then the packets.
    pub tree: Tree,
    /// For each node, its chain and the most instances of it in one execution.
    pub chains: Vec<usize>,
    pub instances: Vec<u64>,
}

/// Gives each task its class and its site.
fn customers(layout: &Layout, program: &Program) -> Result<Vec<Customer>, FileError> {
    let mut dealt = vec![0; layout.classes.all.len()];
    let customer = |(name, task): &(Written, Task)| {
        let class = match &task.class {
            Some(class) => layout.classes.find(class)?,
            None => layout.classes.all.get_index_of(DEFAULT_CLASS).ok_or_else(|| {
                let message =
                    format!("`{}` has no class, and only classes have routes on this machine", name.text);
                name.origin.error(message).suggest("", layout.classes.all.keys())
            })?,
        };
        let sites = &layout.classes.all[class].sites;
        let site = match (layout.allocation, &task.site) {
            (Allocation::Dynamic, _) => None,
            (Allocation::Static, Some(site)) => Some(sites.find(site)?),
            (Allocation::Static, None) => Some(deal(&mut dealt[class], sites.all.len())),
        };
        task.cost.iter().try_for_each(|cost| cost.check(|| format!("the cost of `{}`", name.text)))?;
        Ok(Customer { class: Some(class), site, cost: task.cost.clone() })
    };
    program.tasks.iter().map(customer).collect()
}

fn deal(dealt: &mut usize, hands: usize) -> usize {
    *dealt += 1;
    (*dealt - 1) % hands
}

fn memories(layout: &Layout, program: &Program, customers: &[Customer]) -> Result<Vec<usize>, FileError> {
    let (memories, mut dealt) = (&layout.packets.sites, 0);
    let memory = |((_, task), customer): (&(Written, Task), &Customer)| {
        let site =
            customer.class.zip(customer.site).map(|(class, site)| layout.classes.all[class].sites.name(site));
        match (&task.memory, site.and_then(|site| memories.all.get_index_of(site))) {
            (Some(memory), _) => memories.find(memory),
            (None, Some(near)) => Ok(near),
            (None, None) => Ok(deal(&mut dealt, memories.all.len())),
        }
    };
    program.tasks.iter().zip(customers).filter(|_| layout.memories() > 0).map(memory).collect()
}

impl Model {
    /// The model, and the refusal of a loop in it that is endless unless a join starves it.
    pub(super) fn assemble(
        machine: &Machine,
        program: &Program,
    ) -> Result<(Model, Option<FileError>), FileError> {
        let layout = Layout::new(machine)?;
        let wiring = program::connect(program)?;
        let endless = program::check(program, &wiring)?;
        let customers = customers(&layout, program)?;
        let memories = memories(&layout, program, &customers)?;

        let (mut demands, mut known) = (layout.demands(), FxHashMap::default());
        let (mut chains, mut classes) = (Vec::new(), Vec::new());
        for (customer, (name, _)) in customers.iter().zip(&program.tasks) {
            let who = || format!("the task `{}`", name.text);
            customer.cost.iter().for_each(|cost| demands.note(cost, || format!("the cost of {}", who())));
            // Tasks with the same class, site and mean cost are one kind of customer. The cost of mean value
            // analysis grows exponentially with the kinds, so they are shared wherever possible.
            let key = (
                customer.class,
                customer.site,
                customer.cost.as_ref().map(|cost| cost.amount.mean().to_bits()),
            );
            let chain = *known.entry(key).or_insert(classes.len());
            if chain == classes.len() {
                demands.add(&layout, customer, &who).map_err(|error| error.at(name.origin.clone()))?;
                classes.extend(customer.class);
            }
            chains.push(chain);
        }
        for (memory, (name, ..)) in machine.memories.iter().enumerate() {
            let who = || format!("a packet for `{}`", name.text);
            demands
                .add(&layout, &Customer::packet(memory), &who)
                .map_err(|error| error.at(name.origin.clone()))?;
        }

        let expanded = (!memories.is_empty()).then(|| program::with_packets(&wiring, &memories)).transpose();
        // The simulation draws its packets as it goes, so this limit only makes the model unsolvable.
        let expanded = expanded.unwrap_or_else(|task| {
            let Written { text, origin } = &program.tasks[task].0;
            let message = format!("the packets of `{text}` can fall in more than {MOST_OUTCOMES} ways");
            demands
                .unsolvable
                .get_or_insert(origin.error(message).help("give it fewer weights, or simulate it"));
            None
        });
        chains
            .extend(expanded.iter().flat_map(|(_, memories)| memories).map(|memory| classes.len() + memory));
        let nodes = expanded.as_ref().map_or(&wiring, |(nodes, _)| nodes);
        let (tree, instances) = (segments::find(nodes), program::bounds(nodes).instances);
        let program = program.clone();
        let parts =
            Parts { layout, program, wiring, customers, memories, demands, classes, tree, chains, instances };
        Ok((Model(Arc::new(parts)), endless))
    }

    /// How many stations, classes, memories, tasks, arcs and segments it has, each with its noun.
    pub fn counts(&self) -> Vec<(&'static str, usize)> {
        let Parts { layout, wiring, .. } = &*self.0;
        vec![
            ("stations", layout.stations.all.len()),
            ("classes", layout.classes.all.len()),
            ("memories", layout.memories()),
            ("tasks", wiring.nodes.len()),
            ("arcs", wiring.arcs.len()),
            ("segments", self.0.labels().iter().flatten().count()),
        ]
    }
}

impl Parts {
    pub fn task_name(&self, task: usize) -> &str {
        &self.program.tasks[task].0.text
    }

    /// Whether some node may run any number of times.
    pub fn repeats(&self) -> bool {
        self.instances.contains(&UNBOUNDED)
    }

    /// At most how many of the nodes below `nodes` are present at once. In a mixed graph, that is only
    /// bounded by all that ever run.
    pub fn width(&self, nodes: usize) -> f64 {
        let all = self.instances.iter().take(nodes);
        let all: f64 = all.map(|&most| if most == UNBOUNDED { f64::INFINITY } else { most as f64 }).sum();
        // Parts that run side by side add their widths. Of parts that run one at a time, only the widest
        // counts.
        let widths = self.tree.fold(|shape, parts: &[f64]| match shape {
            Shape::Task(node) => f64::from(*node < nodes),
            Shape::Copies(count) => *count as f64 * parts[0],
            shape if shape.tangle() == Some(Tangle::Mixed) => all,
            shape if shape.is_concurrent() => parts.iter().sum(),
            _ => parts.iter().copied().fold(0.0, f64::max),
        });
        widths[0]
    }

    /// What each segment is called, such as `parallel 7 … 11`. A task has no label, and neither has a
    /// sequence of one task and its packets.
    pub fn labels(&self) -> Vec<Option<String>> {
        let spans = self.tree.spans(self.customers.len());
        let label = |(segment, span): (&segments::Segment, &Option<(usize, usize)>)| {
            let (first, last) = (*span)?;
            let noun = segment.shape.noun();
            match segment.shape {
                Shape::Task(_) => None,
                Shape::Sequence if first == last => None,
                _ if first == last => Some(format!("{noun} {}", self.task_name(first))),
                _ => Some(format!("{noun} {} … {}", self.task_name(first), self.task_name(last))),
            }
        };
        self.tree.segments.iter().zip(&spans).map(label).collect()
    }
}
