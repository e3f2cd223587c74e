//! Network links between pods, and the ports that they make.

use std::collections::BTreeMap;

use hybridsim_core::Simulation;
use hybridsim_resources::network::Link;

use super::context::Pod;
use super::model::Pods;
use super::outcome::PodId;
use super::plan::DeclaredLink;

/// Names a [link between two pods](Pods::link).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinkId(PodId, usize);

impl<'a> Pods<'a> {
    /// Joins `from` to `to` by the link that `make` gives, which also makes a [port](Pods::port) whose least delay
    /// is the link's latency. A message that crosses the link takes that latency once.
    ///
    /// The link belongs to `from`, whose builder gets it with [`Pod::link`]. `make` is called here to learn the
    /// latency, and again whenever that pod is built.
    ///
    /// The far pod learns of a packet a latency ahead. So the link must be the last part of a message's way, and a
    /// fault loses only the packets that have not yet left its near end. The run warns if that spares one.
    ///
    /// ```
    /// use hybridsim_core::mailbox;
    /// use hybridsim_parallel::Pods;
    /// use hybridsim_resources::network::{Carrier, Link};
    ///
    /// let mut pods = Pods::new(1);
    /// let (shop, depot) = (pods.pod("shop"), pods.pod("depot"));
    /// let wan = pods.link(shop, depot, || Link::new(1e6).latency(0.040));
    /// let orders = pods.address::<u32>(depot);
    /// pods.build(shop, move |pod| pod.link(wan).to(orders, 1250).send(12));
    /// pods.build(depot, move |pod| {
    ///     let (addr, inbox) = mailbox();
    ///     pod.bind(orders, addr);
    ///     pod.output(move || inbox.len());
    /// });
    /// let outcome = pods.run()?;
    /// assert_eq!((outcome.end().as_secs_f64(), outcome.output::<usize>(depot)), (0.050, 1));
    /// # Ok::<(), hybridsim_parallel::PodError>(())
    /// ```
    pub fn link(&mut self, from: PodId, to: PodId, make: impl Fn() -> Link + Sync + 'a) -> LinkId {
        self.require(from != to, |pods| {
            format!("a link inside pod `{}` is made by its builder", pods.name(to))
        });
        // A link needs a simulation in order to be named.
        let latency = Simulation::new(0).enter(|| make().join_pods());
        let links = &mut self.pods[from.0 as usize].links;
        links.push(DeclaredLink { to: to.0, latency, make: Box::new(make) });
        LinkId(from, links.len() - 1)
    }

    /// The least delay of every port, whether it was declared or is made by links.
    pub(super) fn least_delays(&self) -> Result<BTreeMap<(u32, u32), u128>, String> {
        let mut ports = self.ports.clone();
        for (from, pod) in (0..).zip(&self.pods) {
            for link in &pod.links {
                let (ends, latency) = ((from, link.to), link.latency.as_nanos());
                if self.ports.get(&ends).is_some_and(|&least| least > latency) {
                    return Err(format!(
                        "the port from pod `{}` to `{}` is slower than the link between them, whose latency is \
                         {:?}. Leave the port out: the link makes one",
                        pod.name,
                        self.name(PodId(link.to)),
                        link.latency
                    ));
                }
                // Two pods have one port however many links join them, and it must allow for the quickest.
                ports.entry(ends).and_modify(|least| *least = latency.min(*least)).or_insert(latency);
            }
        }
        Ok(ports)
    }
}

impl Pod {
    /// A link that [leads out of this pod](Pods::link).
    ///
    /// # Panics
    /// If it leads out of another.
    #[track_caller]
    pub fn link(&self, LinkId(from, index): LinkId) -> Link {
        let link = self.links.get().filter(|links| links.0 == from.0).and_then(|links| links.1.get(index));
        link.expect("a link can be used only in the pod that it leads out of").clone()
    }
}
