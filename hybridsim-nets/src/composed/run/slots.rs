//! The live tokens, and the unfinished calls that they belong to.

use std::cell::{Cell, RefCell};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use hybridsim_core::Time;
use hybridsim_core::wait::Waiter;

use super::list::Links;
use crate::composed::plan::NONE;
use crate::composed::token::Token;

/// A live token. While it is in a transition it also stands for that firing.
///
/// The fields are in this order so that those which every firing touches share a line of the cache.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Slot {
    pub node: u32,
    /// Its unfinished children.
    pub pending: u32,
    /// The token behind it, while it waits.
    pub next: u32,
    /// Whether a child has failed in this firing.
    pub lost: bool,
    pub depth: u16,
    /// The source and the destination of the message that it is, or serves.
    pub ends: (u32, u32),
    pub handle: Handle,
    pub token: Token,
    /// What last had the message: its station on a shared medium.
    pub sender: u32,
    /// For a client, the server that it calls.
    pub peer: u32,
    /// For a server, the call that its reply ends.
    pub reply_to: Handle,
    pub family: Option<Rc<Family>>,
    /// When it entered its place or transition, if that is monitored.
    pub since: Time,
}

impl Slot {
    pub fn new(token: Token) -> Slot {
        Slot {
            token,
            node: NONE,
            handle: Handle::NONE,
            ends: (NONE, NONE),
            sender: NONE,
            depth: 0,
            pending: 0,
            next: NONE,
            peer: NONE,
            reply_to: Handle::NONE,
            lost: false,
            family: None,
            since: Time::ZERO,
        }
    }
}

/// One firing of a fork, within those that came before it.
pub(super) struct Family {
    pub fork: u32,
    pub serial: u64,
    pub outer: Option<Rc<Family>>,
}

impl Family {
    /// The firing of `fork` that a token comes from.
    pub fn find(family: &Option<Rc<Family>>, fork: u32) -> Option<&Rc<Family>> {
        std::iter::successors(family.as_ref(), |family| family.outer.as_ref()).find(|it| it.fork == fork)
    }

    /// What came before the token last passed `fork`, so that a loop builds no endless chain.
    pub fn without(family: &Option<Rc<Family>>, fork: u32) -> Option<Rc<Family>> {
        Family::find(family, fork).map_or(family, |found| &found.outer).clone()
    }
}

/// A long chain is dropped in a loop, since recursion could overflow the stack.
impl Drop for Family {
    fn drop(&mut self) {
        let mut next = self.outer.take();
        while let Some(mut family) = next.and_then(Rc::into_inner) {
            next = family.outer.take();
        }
    }
}

/// Names a call. A fork copies it, and only the first token to end the call finds it still open.
#[derive(Clone, Copy)]
pub(super) struct Handle {
    frame: u32,
    generation: u32,
}

impl Handle {
    pub const NONE: Handle = Handle { frame: NONE, generation: 0 };
}

/// Who waits for the end of a call.
pub(super) enum Caller {
    /// A firing, for its resource.
    Parent(u32),
    /// A server's firing, for the token that it put out.
    Server(u32),
    /// A client's firing, for its peer's reply.
    Client(u32),
    Entity(Rc<Reply>),
}

#[derive(Default)]
pub(super) struct Reply {
    pub token: RefCell<Option<Token>>,
    pub waiter: Cell<Option<Waiter>>,
}

impl Reply {
    pub fn give(&self, token: Token) {
        self.token.replace(Some(token));
        self.waiter.take().into_iter().for_each(Waiter::wake);
    }
}

#[derive(Default)]
pub(super) struct Slots {
    slots: Vec<Slot>,
    free: Vec<u32>,
    frames: Vec<(u32, Option<Caller>)>,
    free_frames: Vec<u32>,
}

impl Slots {
    pub fn live(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    /// The most that have been live at once.
    pub fn peak(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn insert(&mut self, slot: Slot) -> u32 {
        // The slot that was freed last is reused first, since it is the likeliest to be in the cache.
        if let Some(id) = self.free.pop() {
            self.slots[id as usize] = slot;
            return id;
        }
        self.slots.push(slot);
        self.slots.len() as u32 - 1
    }

    #[inline]
    pub fn remove(&mut self, id: u32) {
        let slot = &mut self[id];
        // A free slot may not be reused for a long time, so the user's data is dropped now.
        (slot.token.data, slot.family) = (None, None);
        self.free.push(id);
    }

    #[inline]
    pub fn open(&mut self, caller: Caller) -> Handle {
        let frame = self.free_frames.pop().unwrap_or_else(|| {
            self.frames.push((0, None));
            self.frames.len() as u32 - 1
        });
        let (generation, waiting) = &mut self.frames[frame as usize];
        *waiting = Some(caller);
        Handle { frame, generation: *generation }
    }

    pub fn has_open_calls(&self) -> bool {
        self.frames.iter().any(|frame| frame.1.is_some())
    }

    /// The firing that injected the token `id`, if one did and still waits for it.
    pub fn parent(&self, id: u32) -> Option<&Slot> {
        let Handle { frame, generation } = self[id].handle;
        match self.frames.get(frame as usize)? {
            &(current, Some(Caller::Parent(parent))) if current == generation => Some(&self[parent]),
            _ => None,
        }
    }

    /// Ends a call, unless it has ended already.
    #[inline]
    pub fn close(&mut self, handle: Handle) -> Option<Caller> {
        // Frames are reused, so the generation tells a late copy of an old handle from the call that has the
        // frame now.
        let frame =
            self.frames.get_mut(handle.frame as usize).filter(|frame| frame.0 == handle.generation)?;
        // A frame whose generations are used up is retired, so that no old handle can match again.
        frame.0 += 1;
        if frame.0 != u32::MAX {
            self.free_frames.push(handle.frame);
        }
        frame.1.take()
    }
}

impl Links for Slots {
    #[inline]
    fn next(&mut self, id: u32) -> &mut u32 {
        &mut self[id].next
    }
}

impl Index<u32> for Slots {
    type Output = Slot;

    #[inline]
    fn index(&self, id: u32) -> &Slot {
        &self.slots[id as usize]
    }
}

impl IndexMut<u32> for Slots {
    #[inline]
    fn index_mut(&mut self, id: u32) -> &mut Slot {
        &mut self.slots[id as usize]
    }
}
