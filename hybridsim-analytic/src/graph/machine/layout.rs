//! A machine that has been checked, with all its parts numbered.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybridsim_files::file::FileError;

use super::builder::{Allocation, Class, Machine};
use super::path::{Path, Visit, chances, pick};
use super::route::Route;
use super::station::Station;
use crate::graph::mva::{Load, Network};
use crate::graph::written::{Length, Named, Written};

/// The class of a task that names none.
pub(crate) const DEFAULT_CLASS: &str = "task";
/// The visits on the routes of all chains together.
const MOST_VISITS: usize = 10_000_000;

#[derive(Debug)]
pub(crate) struct Site {
    chance: f64,
    path: Path,
    /// The mean number of visits over which a task's cost is spread.
    processings: f64,
}

#[derive(Debug)]
pub(crate) struct Kind {
    pub sites: Arc<Named<Site>>,
    times: BTreeMap<usize, Length>,
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub stations: Named<Station>,
    pub classes: Named<Kind>,
    /// Its sites are the memories.
    pub packets: Kind,
    pub allocation: Allocation,
}

/// What decides the service of a task or a packet.
#[derive(Clone, Debug)]
pub(crate) struct Customer {
    /// `None` for a packet.
    pub class: Option<usize>,
    /// `None` if it draws one.
    pub site: Option<usize>,
    pub cost: Option<Length>,
}

impl Customer {
    pub fn packet(memory: usize) -> Customer {
        Customer { class: None, site: Some(memory), cost: None }
    }
}

fn sites(
    noun: &'static str,
    routes: &[(Written, f64, Route)],
    stations: &Named<Station>,
) -> Result<Arc<Named<Site>>, FileError> {
    let mut sites = Named::new(noun);
    let Some((first, ..)) = routes.first() else { return Ok(Arc::new(sites)) };
    let chances =
        chances(routes.iter().map(|site| site.1)).map_err(|error| error.at(first.origin.clone()))?;
    for ((name, _, route), chance) in routes.iter().zip(chances) {
        // A plain `route` is stored as a site with no name.
        if name.text.is_empty() && routes.len() > 1 {
            return Err(name.origin.error("give either one `route` or named sites"));
        }
        let (path, mut visits) = (Path::new(route, stations)?, Vec::new());
        path.visits(1.0, &mut visits);
        // A visit with a time of its own ignores the cost, so it takes no share of it.
        visits.retain(|(visit, _)| visit.time.is_none() && stations.all[visit.station].speed.is_some());
        let processings = visits.iter().map(|visit| visit.1).sum();
        sites.add(name, Site { chance, path, processings })?;
    }
    Ok(Arc::new(sites))
}

impl Layout {
    pub fn new(machine: &Machine) -> Result<Layout, FileError> {
        let mut stations = Named::new("station");
        for (name, station) in &machine.stations {
            station.check(name)?;
            stations.add(name, station.clone())?;
        }
        let common = sites("site", &machine.common.sites, &stations)?;
        let mut classes = Named::new("class");
        let default = (Written::from(DEFAULT_CLASS), Class::new());
        // The class `task` exists without being declared, but only if the machine has a route for it to take.
        let implied = !common.all.is_empty() && machine.classes.iter().all(|it| it.0.text != DEFAULT_CLASS);
        for (name, class) in implied.then_some(&default).into_iter().chain(&machine.classes) {
            let own = sites("site", &class.sites, &stations)?;
            let mut kind = Kind { sites: own, times: BTreeMap::new() };
            if kind.sites.all.is_empty() {
                kind.sites = common.clone();
            }
            if kind.sites.all.is_empty() {
                let error = name.origin.error(format!("the class `{}` has no route", name.text));
                return Err(error.help("give it, or the machine, a `route` or `sites`"));
            }
            for (station, time) in &class.times {
                time.check(|| format!("the time of `{}` at `{}`", name.text, station.text))?;
                kind.times.insert(stations.find(station)?, time.clone());
            }
            classes.add(name, kind)?;
        }
        if classes.all.is_empty() {
            return Err(FileError::new("the machine has no route")
                .help("list the stations that a task visits as its `route`, or give it `sites`"));
        }
        let packets = Kind { sites: sites("memory", &machine.memories, &stations)?, times: BTreeMap::new() };
        Ok(Layout { stations, classes, packets, allocation: machine.allocation })
    }

    pub fn memories(&self) -> usize {
        self.packets.sites.all.len()
    }

    fn kind(&self, customer: &Customer) -> &Kind {
        customer.class.map_or(&self.packets, |class| &self.classes.all[class])
    }

    /// The time of a visit, and the factor on it.
    fn service<'a>(
        &'a self,
        customer: &'a Customer,
        site: &Site,
        visit: &'a Visit,
    ) -> Option<(&'a Length, f64)> {
        let station = &self.stations.all[visit.station];
        match (&visit.time, customer.cost.as_ref().zip(station.speed)) {
            (Some(own), _) => Some((own, 1.0)),
            // Dividing by the mean number of visits makes the mean total equal to the cost, however the route
            // branches.
            (None, Some((cost, speed))) => Some((cost, (speed * site.processings).recip())),
            (None, None) => {
                Some((self.kind(customer).times.get(&visit.station).or(station.time.as_ref())?, 1.0))
            }
        }
    }

    /// The stations of one passage, each with its time and the factor on it. Choices are drawn from
    /// the running entity's stream.
    pub fn walk<'a>(&'a self, customer: &'a Customer) -> impl Iterator<Item = (usize, &'a Length, f64)> {
        let sites = &self.kind(customer).sites.all;
        let site = customer.site.map(|site| &sites[site]);
        let site = site.or_else(|| pick(sites.values().map(|site| (site.chance, site))));
        site.into_iter().flat_map(move |site| {
            site.path.walk().filter_map(move |visit| {
                self.service(customer, site, visit).map(|(time, factor)| (visit.station, time, factor))
            })
        })
    }

    pub fn demands(&self) -> Demands {
        let centres = self.stations.all.values().map(Station::centre).collect();
        Demands { network: Network { centres, chains: Vec::new() }, unsolvable: None, visits: 0 }
    }
}

/// The network of the chains that have been added.
#[derive(Debug)]
pub(crate) struct Demands {
    pub network: Network,
    /// Why the network can only be simulated.
    pub unsolvable: Option<FileError>,
    visits: usize,
}

impl Demands {
    /// Adds the chain of `customer`. `who` stands for it in errors.
    pub fn add(
        &mut self,
        layout: &Layout,
        customer: &Customer,
        who: &dyn Fn() -> String,
    ) -> Result<usize, FileError> {
        let sites = &layout.kind(customer).sites.all;
        let (mut loads, mut visits) = (Vec::new(), Vec::new());
        for site in sites[customer.site.map_or(0..sites.len(), |site| site..site + 1)].values() {
            if customer.cost.is_some() && site.processings == 0.0 {
                return Err(FileError::new(format!("{} has a cost, but its route has no processor", who()))
                    .help("give the station that runs it a `speed`"));
            }
            site.path.visits(if customer.site.is_some() { 1.0 } else { site.chance }, &mut visits);
            self.visits += visits.len();
            for (visit, count) in visits.drain(..) {
                let name = || layout.stations.name(visit.station);
                let (time, factor) = layout.service(customer, site, visit).ok_or_else(|| {
                    FileError::new(format!("{} has no time at the station `{}`", who(), name()))
                        .help("give the station a `time`, or give it a `speed` and the task a `cost`")
                })?;
                self.note(time, || format!("the time of {} at `{}`", who(), name()));
                let demand = count * time.amount.mean() * factor;
                loads.push(Load { station: visit.station, visits: count, demand, even: true });
            }
        }
        let loads = Load::gather(loads);
        if self.visits > MOST_VISITS {
            return Err(FileError::new(format!(
                "the routes of all the tasks have over {MOST_VISITS} visits"
            ))
            .help("let more tasks have the same cost, or make like stations one with several servers"));
        // It would have an infinite throughput, which no Markov chain can hold.
        } else if !loads.iter().map(|load| load.demand).sum::<f64>().is_normal() {
            return Err(FileError::new(format!("{} takes no time", who()))
                .help("give it some; forks and joins need no task of their own"));
        }
        self.network.chains.push(loads);
        Ok(self.network.chains.len() - 1)
    }

    /// Keeps the first time that is not exponential.
    pub fn note(&mut self, Length { amount, origin }: &Length, owner: impl FnOnce() -> String) {
        // The error is kept and not returned, because the model can still be simulated.
        if self.unsolvable.is_none() && !amount.is_exponential() && amount.mean() != 0.0 {
            let error = origin.error(format!("{} is not exponential: it is `{amount}`", owner()));
            let mean = amount.mean() as f32;
            self.unsolvable = Some(error.help(format!("write `exp({mean} s)` to solve it, or simulate it")));
        }
    }
}
