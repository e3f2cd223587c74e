//! Randomness that follows from the seed.
//!
//! Every stream has a *key*, from which its generator is seeded. A named stream's key comes from the seed and the
//! name. An entity's key comes from its creator's key, its name and the number of its elder siblings with that
//! name. No key depends on the order of unrelated events, so a change to one part of a model leaves the other
//! parts' draws alone.

pub(crate) mod generator;
pub(crate) mod streams;
