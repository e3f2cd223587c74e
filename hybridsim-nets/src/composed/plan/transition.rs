//! Transitions, and the links to their resources.

use std::ops::Range;

use super::place::Outlet;
use crate::composed::describe::MakeCode;
use crate::composed::value::Draw;

/// The objects that a message goes from and to.
pub(in crate::composed) type Ends = (u32, u32);

/// A transition. What most firings do not need is boxed, to keep large nets in the cache.
pub(in crate::composed) struct Node {
    pub inputs: Range<u32>,
    pub outputs: Range<u32>,
    pub form: Form,
    pub exit: bool,
    /// Whether its tokens come through an [`Outlet::Line`].
    pub has_line: bool,
    pub priority: i16,
    pub cost: Cost,
    pub resource: Resource,
    pub extra: Option<Box<Extra>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::composed) enum Form {
    Plain,
    /// Part of a route. A lost message goes no further.
    Hop,
    Client,
    Server,
    /// Its firing is a use of its instance's component.
    Component,
    /// It gives a server back to its instance's allocator.
    Release,
}

pub(in crate::composed) enum Cost {
    /// It uses no resource.
    Free,
    /// It uses its resource, with a cost of nothing.
    Unstated,
    Token,
    Fixed(Draw),
    Part(Draw),
    Split(Draw),
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::composed) enum Resource {
    Time,
    Link(u32),
}

#[derive(Default)]
pub(in crate::composed) struct Extra {
    pub scale: Option<Draw>,
    pub overhead: Option<Draw>,
    /// The ends of its message. For a client the second is its peer's, and a server has only the first.
    pub ends: (Option<Side>, Option<Side>),
    pub peer: Option<Peer>,
    pub updates: Vec<Update>,
    /// Whether a join waits for the tokens that one of its firings makes.
    pub forks: bool,
    pub monitors: Vec<u32>,
    pub code: Option<MakeCode>,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::composed) enum Side {
    Object(u32),
    Source,
    Destination,
}

#[derive(Clone, Copy)]
pub(in crate::composed) enum Peer {
    Fixed(u32),
    Reference(usize),
}

pub(in crate::composed) enum Update {
    SetCost(Draw),
    AddCost(Draw),
    SetCount(Draw),
    AddCount(Draw),
    SetFailed(bool),
    Refer(usize, u32),
}

/// A chain of mappings, as one linear map.
#[derive(Clone, Copy)]
pub(in crate::composed) struct Link {
    pub scale: f64,
    pub overhead: f64,
    /// Whether the scale is a plain number other than 1, which measured time cannot follow.
    pub rescales: bool,
    pub target: Target,
}

impl Link {
    pub const TIME: Link = Link { scale: 1.0, overhead: 0.0, rescales: false, target: Target::Time };
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::composed) enum Target {
    Time,
    Entry(u32),
    Routes,
    /// A resource of the message's source or destination, by its place in `end_links`.
    End {
        source: bool,
        kind: u32,
    },
}

/// What is said of a transition in errors and pictures, and what only the first token of a firing needs.
pub(in crate::composed) struct Label {
    /// `instance.transition`.
    pub name: String,
    pub instance: u32,
    /// Where an injected token goes, if it is an entry.
    pub inlet: Option<Outlet>,
    /// Its number of servers, if its tokens wait in an [`Outlet::Line`].
    pub servers: u32,
    /// Its role, and its cost in words.
    pub details: String,
    /// Places, and the tokens for each.
    pub from: Vec<(u32, u32)>,
    pub to: Vec<(u32, u32)>,
}

impl Side {
    #[inline]
    pub fn among(self, ends: Ends) -> u32 {
        match self {
            Side::Object(object) => object,
            Side::Source => ends.0,
            Side::Destination => ends.1,
        }
    }
}

impl Node {
    /// The ends of the message that it sends: those of its places, or else its token's.
    #[inline]
    pub fn ends(&self, token: Ends) -> Ends {
        match self.extra.as_ref().map(|extra| extra.ends) {
            Some((Some(source), Some(destination))) => (source.among(token), destination.among(token)),
            _ => token,
        }
    }

    /// Whether a firing can take time.
    pub fn is_timed(&self) -> bool {
        let is_code = || self.extra.as_ref().is_some_and(|extra| extra.code.is_some());
        !matches!(self.cost, Cost::Free) || !matches!(self.form, Form::Plain | Form::Release) || is_code()
    }

    pub fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }
}
