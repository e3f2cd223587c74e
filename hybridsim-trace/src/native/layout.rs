//! The constants that the reader and the writer share.

use hybridsim_core::observe::{StepKind, StepState};

pub(super) const MAGIC: &[u8; 8] = b"\x89HSTL\r\n\x1a";
/// The one that is written.
pub(super) const VERSION: u8 = 3;
/// The table of strings starts afresh at this size, which bounds the memory of both sides.
pub(super) const TABLE_SIZE: usize = 4096;

pub(super) const STEP_KINDS: [StepKind; 3] = [StepKind::Simulated, StepKind::Measured, StepKind::Plain];
pub(super) const STEP_STATES: [StepState; 3] = [StepState::Queued, StepState::Running, StepState::Paused];

/// The first byte of each item.
pub(super) mod tag {
    pub(crate) const BEGIN: u8 = 1;
    pub(crate) const ELEMENT: u8 = 2;
    pub(crate) const ENTITY: u8 = 3;
    pub(crate) const RETIRED: u8 = 4;
    pub(crate) const FAILURE: u8 = 5;
    pub(crate) const END: u8 = 6;
    pub(crate) const STYLE: u8 = 7;
    pub(crate) const POD: u8 = 8;
    pub(crate) const IN_POD: u8 = 9;
    pub(crate) const STEP: u8 = 16;
    pub(crate) const WAIT: u8 = 17;
    pub(crate) const HANDLER: u8 = 18;
    pub(crate) const SUSPENDED: u8 = 19;
    pub(crate) const MESSAGE: u8 = 20;
    pub(crate) const HOLDING: u8 = 21;
    pub(crate) const FAULT: u8 = 22;
    pub(crate) const LEVEL: u8 = 23;
    pub(crate) const SPAN: u8 = 24;
    pub(crate) const EVENT: u8 = 25;
    pub(crate) const REQUEST: u8 = 26;
}
