//! Makes the Rust blocks of the manual run as doctests. Those that need hosts are in `hybridsim-tokio`.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {
        $(#[doc = include_str!(concat!("../", $path))] mod $name {})*
    };
}

pages! {
    tutorial: "docs/tutorial.md",
    tutorial_operations: "docs/tutorial-operations.md",
    time: "docs/time.md",
    entities: "docs/entities.md",
    messages: "docs/messages.md",
    steps: "docs/steps.md",
    other_async: "docs/async.md",
    refinement: "docs/refinement.md",
    interrupts: "docs/interrupts.md",
    resources: "docs/resources.md",
    rosters: "docs/rosters.md",
    processors: "docs/processors.md",
    calendars: "docs/calendars.md",
    deadlines: "docs/deadlines.md",
    details: "docs/details.md",
    networks: "docs/networks.md",
    nets: "docs/nets.md",
    stochastic_nets: "docs/stochastic-nets.md",
    net_measures: "docs/net-measures.md",
    faults: "docs/faults.md",
    pods: "docs/pods.md",
    mpi: "docs/mpi.md",
    real_time: "docs/real-time.md",
    real_links: "docs/real-links.md",
    randomness: "docs/randomness.md",
    statistics: "docs/statistics.md",
    rare_events: "docs/rare-events.md",
    reports: "docs/reports.md",
    decisions: "docs/decisions.md",
    sensitivity: "docs/sensitivity.md",
    solving: "docs/solving.md",
    studies: "docs/studies.md",
    stores: "docs/stores.md",
    data_files: "docs/data-files.md",
    fitting: "docs/fitting.md",
    viewer: "docs/viewer.md",
    timelines: "docs/timelines.md",
    debugging: "docs/debugging.md",
    simpy: "docs/simpy.md",
}
