//! Middleware, segmentation, and the networks themselves.
//!
//! The first two are nets, so that any model can stand below them.

use super::arguments::Arguments;
use super::services::around;
use crate::composed::component::Component;
use crate::composed::describe::{COMMUNICATE, Fragment, Name, Place, Test, Transition};
use crate::composed::value::Value;
use crate::file::{Amount, FileError, Quantity, Unit};

fn bytes(count: f64) -> Amount {
    Quantity::new(count, Unit::bytes()).into()
}

/// Work on the processor of `role`, with a fixed part and a part for each byte. With neither, the
/// message does not queue for that processor.
fn at_end(arguments: &Arguments, role: &str, work: &str) -> Result<Transition, FileError> {
    let (transition, fixed) = (Transition::new().role(role), arguments.get(work)?);
    let Some(per_byte) = arguments.get(&format!("{work}_per_byte"))? else {
        return Ok(fixed.map_or(Transition::new(), |fixed| transition.cost(fixed.clone())));
    };
    let (fixed, mut per_byte) = (arguments.cost(work)?, per_byte.clone());
    // A plain factor would leave the cost in bytes, so it is given the unit of the fixed part for each byte.
    if per_byte.0.amount()?.unit().is_none() {
        let fixed = fixed.0.amount()?;
        let unit = if fixed.unit().is_none() { Unit::seconds() } else { fixed.unit().clone() };
        per_byte = per_byte.0.amount_in(&(&unit / &Unit::bytes()))?.into();
    }
    Ok(transition.token_cost().scale(per_byte).overhead(fixed))
}

pub(super) fn middleware(arguments: &Arguments) -> Result<Fragment, FileError> {
    let header = bytes(arguments.cost("header")?.0.value_in(&Unit::bytes())?);
    let carry = Transition::new().role("network").uses(COMMUNICATE).token_cost().overhead(header);
    Ok(Fragment::new("")
        .optional_role("network", "routes")
        .optional_role("source", "source")
        .optional_role("destination", "destination")
        .transition("marshal", at_end(arguments, "source", "marshal")?.entry().to(["marshalled"]))
        .transition("carry", carry.from(["marshalled"]).to(["carried"]))
        .place("carried", Place::new().test(Test::failed(), ["lose"], ["unmarshal"]))
        .transition("lose", Transition::new().exit().from(["carried"]))
        .transition("unmarshal", at_end(arguments, "destination", "unmarshal")?.exit().from(["carried"])))
}

pub(super) fn segmenter(arguments: &Arguments) -> Result<Fragment, FileError> {
    let given = arguments.require("mtu")?;
    let (mtu, header) =
        (given.0.value_in(&Unit::bytes())?, arguments.cost("header")?.0.value_in(&Unit::bytes())?);
    if header >= mtu {
        return Err(given
            .0
            .error(format!("a header of {header} B leaves no room for data in an MTU of {mtu} B")));
    }
    let carry = Transition::new().entry().exit().role("network").uses(COMMUNICATE);
    // The MTU includes the header, so each segment has that much less room for data.
    let carry = carry.split(bytes(mtu - header)).overhead(bytes(header));
    Ok(Fragment::new("").optional_role("network", "routes").transition("carry", carry))
}

/// In bits a second.
fn bandwidth(arguments: &Arguments, most: f64) -> Result<f64, FileError> {
    let Value(given) = arguments.require("bandwidth")?;
    // A plain number would count in bytes a second, where many people mean bits.
    if given.amount()?.unit().is_none() {
        return Err(given
            .error("a bandwidth needs its unit")
            .help("write it as `\"10 Mbit/s\"` or `\"1.25 MB/s\"`"));
    }
    Ok(8.0 * arguments.within("bandwidth", &(&Unit::bytes() / &Unit::seconds()), 1e-3..=most / 8.0)?)
}

fn loss(arguments: &Arguments) -> Result<f64, FileError> {
    arguments.within("loss", &Unit::NONE, 0.0..=1.0)
}

fn carrier(component: Component<Name>) -> Result<Fragment, FileError> {
    Ok(around("carry", component, Unit::bytes()))
}

fn wire(arguments: &Arguments, shared: bool) -> Result<Fragment, FileError> {
    let (bandwidth, latency) = (bandwidth(arguments, 8e15)?, arguments.seconds("latency", 0.0)?);
    carrier(Component::Wire { shared, bandwidth, latency, loss: loss(arguments)? })
}

pub(super) fn fifo(arguments: &Arguments) -> Result<Fragment, FileError> {
    wire(arguments, true)
}

pub(super) fn link(arguments: &Arguments) -> Result<Fragment, FileError> {
    wire(arguments, false)
}

pub(super) fn csma_cd(arguments: &Arguments) -> Result<Fragment, FileError> {
    carrier(Component::CsmaCd {
        bandwidth: bandwidth(arguments, 32e9)?,
        propagation: arguments.seconds("propagation", 0.0)?,
        persistent: arguments.get("persistent")?.map_or(Ok(false), |given| given.0.boolean())?,
        loss: loss(arguments)?,
    })
}

pub(super) fn router(arguments: &Arguments) -> Result<Fragment, FileError> {
    carrier(Component::Router {
        per_packet: arguments.seconds("per_packet", 0.0)?,
        per_byte: arguments.within("per_byte", &(&Unit::seconds() / &Unit::bytes()), 0.0..=1e9)?,
        queue_limit: arguments.count("queue_limit", 0)?,
        loss: loss(arguments)?,
    })
}
