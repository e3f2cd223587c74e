//! Studies: replications, precision, warm-up, sweeps, failures and saved results.

mod counters;
mod coverage;
mod decisions;
mod designs;
mod details;
mod failures;
mod models;
mod pooling;
mod reruns;
mod saved;
mod settling;
mod shards;
mod units;
mod verdicts;
