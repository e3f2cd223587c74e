//! Routes between classes of hosts, and partitions of them.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::hash::BuildHasherDefault;
use std::rc::Rc;

use hybridsim_core::AsName;
use hybridsim_core::Element;
use hybridsim_core::hooks::{Identity, QuickHasher};
use hybridsim_core::stats::Report;

use super::borders::{Borders, Cut};
use super::carrier::{Carrier, Route};
use super::journeys::{Hop, Layout};
use super::packet::{Packet, Transit};
use super::traffic::{affect, named, report_of};
use crate::faults::Faulty;

/// It is only looked up, so its order cannot show.
type Map<K, V> = RefCell<HashMap<K, V, BuildHasherDefault<QuickHasher>>>;

/// A table of one-way routes between classes of hosts. Clones refer to the same table.
///
/// As a carrier it picks each packet's route by its hosts, and a missing route ends the run with an
/// error. A packet from a host to itself arrives at once.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let [ann, bob, db] = ["ann", "bob", "db"].map(Element::new);
/// let routes = Routes::new()
///     .class("desktops", [&ann, &bob])
///     .class("servers", [&db])
///     .route("desktops", "servers", &Link::new(1e6).then(&Router::new(1e-4)));
/// assert!(routes.find(&bob, &db).is_ok());
/// assert!(routes.find(&db, &bob).is_err());
/// ```
#[derive(Clone, Default)]
pub struct Routes(Rc<Borders>, Rc<Table>);

#[derive(Default)]
struct Table {
    classes: RefCell<BTreeMap<String, usize>>,
    hosts: Map<String, usize>,
    routes: Map<(usize, usize), Route>,
    /// Some route has a part that is not the library's.
    foreign: Cell<bool>,
}

impl Routes {
    /// An empty table.
    pub fn new() -> Routes {
        Routes::default()
    }

    /// Adds `hosts` to the class called `name`.
    ///
    /// # Panics
    /// If a host of the same name has been added already.
    #[must_use]
    #[track_caller]
    pub fn class<'a>(self, name: impl AsName, hosts: impl IntoIterator<Item = &'a Element>) -> Routes {
        let name = name.as_name();
        let next = self.1.classes.borrow().len();
        let class = *self.1.classes.borrow_mut().entry(name.to_owned()).or_insert(next);
        for host in hosts {
            let earlier = self.1.hosts.borrow_mut().insert(host.name().to_owned(), class);
            assert!(earlier.is_none(), "a host named `{}` is in a class already", host.name());
        }
        self
    }

    /// Packets from class `from` to class `to` go by `carrier`. The way back is another route.
    ///
    /// # Panics
    /// If a class is unknown, or this route has been given already.
    #[must_use]
    #[track_caller]
    pub fn route(self, from: &str, to: &str, carrier: &(impl Carrier + Clone)) -> Routes {
        let earlier =
            self.1.routes.borrow_mut().insert((self.index(from), self.index(to)), Route::of(carrier));
        assert!(earlier.is_none(), "there is a route from class `{from}` to class `{to}` already");
        self.1.foreign.update(|foreign| foreign || !carrier.is_of_library());
        self
    }

    #[track_caller]
    fn index(&self, class: &str) -> usize {
        let classes = self.1.classes.borrow();
        let Some(&index) = classes.get(class) else {
            panic!(
                "there is no class of hosts `{class}`: the classes are {:?}",
                Vec::from_iter(classes.keys())
            )
        };
        index
    }

    /// Like [`between`](Carrier::between), but a missing route is found now and not by the first packet.
    pub fn find(&self, source: &Element, destination: &Element) -> Result<Route, NoRoute> {
        self.look_up(source, destination).map(|_| self.between(source, destination))
    }

    /// `None` if the packet stays on its host.
    fn look_up(
        &self,
        source: &Element,
        destination: &Element,
    ) -> Result<Option<(usize, usize, Route)>, NoRoute> {
        let (source, destination) = (source.name(), destination.name());
        let error =
            |cause| NoRoute(format!("no route from host `{source}` to host `{destination}`: {cause}"));
        let class_of = |host| {
            self.1.hosts.borrow().get(host).copied().ok_or_else(|| error(format!("`{host}` is in no class")))
        };
        // The classes are looked up first, so a host that is in none is an error even when it sends to itself.
        let (from, to) = (class_of(source)?, class_of(destination)?);
        if source == destination {
            return Ok(None);
        }
        let route = self.1.routes.borrow().get(&(from, to)).cloned().ok_or_else(|| {
            let classes = self.1.classes.borrow();
            let [from, to] = [from, to]
                .map(|index| classes.iter().find(|(_, class)| **class == index).map_or("", |(name, _)| name));
            error(format!("none is given from class `{from}` to class `{to}`"))
        })?;
        Ok(Some((from, to, route)))
    }

    /// A partition that cuts `classes` off from all the others. It is in force while it has
    /// [failed](Faulty::fail).
    ///
    /// # Panics
    /// If a class is unknown.
    #[track_caller]
    pub fn partition(&self, classes: &[&str]) -> Partition {
        let side = classes.iter().map(|class| self.index(class)).collect();
        let name = format!("partition of {}", classes.join(", "));
        let cut = Rc::new(Cut { name, side, outages: Default::default(), home: Default::default() });
        self.0.cuts.borrow_mut().push(cut.clone());
        Partition(cut)
    }

    /// The [common statistics](super#statistics), over all its routes.
    pub fn report(&self) -> Report {
        report_of(&*self.0, Borders::report)
    }
}

impl Carrier for Routes {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        self.0.traffic.observe(&*self.0, packet.bytes(), async move {
            let (source, destination) = packet.ends_for("a table of routes");
            let found = self.look_up(source, destination).unwrap_or_else(|error| panic!("{error}"));
            let Some((from, to, route)) = found else { return Ok(()) };
            let passage = self.0.set_out((from, to))?;
            route.carry(packet).await?;
            self.0.arrive((from, to), passage)
        })
    }

    fn is_of_library(&self) -> bool {
        !self.1.foreign.get()
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.shared(&self.0);
    }

    /// Neither a host's class nor a route can be changed, so what is found now holds for every packet.
    fn add_hops(&self, layout: &mut Layout) -> bool {
        // Without hosts or a route, or inside another table, it falls back on `carry`, which also gives the errors.
        let ends = layout.ends.as_ref().filter(|_| !layout.in_table);
        let Some(Ok(found)) = ends.map(|(source, destination)| self.look_up(source, destination)) else {
            return false;
        };
        let classes = found.as_ref().map(|&(from, to, _)| (from, to));
        layout.hops.push(Hop::Enter(self.0.clone(), classes));
        layout.in_table = true;
        let laid_out = found.is_none_or(|(_, _, route)| route.add_hops(layout));
        layout.in_table = false;
        layout.hops.push(Hop::Leave(self.0.clone(), classes));
        laid_out
    }
}

named!(Routes);

/// A cut through a network, from [`Routes::partition`]. It loses the packets that are under way
/// across it, in either direction, at any time while it is in force.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::{faults::Faulty, network::*};
/// let mut sim = Simulation::new(1);
/// let [a, b] = ["a", "b"].map(Element::new);
/// let routes = Routes::new().class("east", [&a]).class("west", [&b]).route("east", "west", &Link::new(1e6));
/// routes.partition(&["west"]).fail();
/// assert_eq!(sim.block_on(routes.between(&a, &b).carry(Packet::new(100)))?, Err(Lost::Partitioned));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Partition(Rc<Cut>);

impl Faulty for Partition {
    fn fail(&self) {
        affect(&self.0, |cut| cut.outages.begin(&cut.name));
    }

    fn repair(&self) {
        affect(&self.0, |cut| cut.outages.end(&cut.name));
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

impl fmt::Debug for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Partition").field("in_force", &self.0.outages.is_down()).finish()
    }
}

/// There is no route between two hosts. Its text names them and says what is missing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoRoute(String);

impl fmt::Display for NoRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for NoRoute {}
