//! One replication: which it is, and what came of it.

use std::collections::{BTreeMap, BTreeSet};

use hybridsim_core::stats::Snapshots;
use serde::{Deserialize, Serialize};

/// Which replication is to run, and at which design point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// The place of its design point among the study's, from zero.
    pub point: usize,
    /// Its number at that point, from zero.
    pub number: u64,
    /// The seed of its simulation.
    pub seed: u64,
}

/// Pilot runs are numbered from here, which keeps their seeds apart from the replications'.
pub(super) const FIRST_PILOT: u64 = 1 << 63;

impl Trial {
    /// Whether it is one of the extra runs that find the [warm-up](crate::Study::find_warm_up) or the
    /// [length](crate::Study::find_length).
    pub fn is_pilot(&self) -> bool {
        self.number >= FIRST_PILOT
    }
}

/// The warm-up of a design point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct WarmUp {
    pub(super) seconds: f64,
    /// A metric that was still changing late in the pilot runs.
    pub(super) unfinished: Option<String>,
    /// The horizon, if the pilots found that too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) horizon: Option<f64>,
}

/// For each metric, its means over successive equal parts of a run.
pub(super) type PartMeans = BTreeMap<String, Vec<f64>>;

/// All that came of one replication. It is `Send`, and serde can store it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// The fingerprint of its study.
    pub(super) study: u64,
    pub(super) trial: Trial,
    pub(super) warm_up: WarmUp,
    pub(super) course: PartMeans,
    /// The parameters that the model asked for.
    pub(super) read: BTreeSet<String>,
    /// Whether its measurements were disturbed. Stored only if so.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) noisy: bool,
    /// How many replications its design point was to have when it was saved, or zero if that is unknown.
    #[serde(default)]
    pub(super) planned: u64,
    pub(super) outcome: Result<Snapshots, String>,
}

impl Record {
    /// Which replication it was.
    pub fn trial(&self) -> Trial {
        self.trial
    }

    /// Its statistics, or why it failed.
    pub fn outcome(&self) -> Result<&Snapshots, &str> {
        self.outcome.as_ref().map_err(String::as_str)
    }
}

/// SplitMix64's output function. It is one to one, so a study's replications never share a seed.
pub(super) fn mix(seed: u64, number: u64) -> u64 {
    let scramble = |mut bits: u64| {
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    };
    scramble(scramble(seed).wrapping_add(number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}
