//! Failed replications grouped by their cause, so that a report tells of each cause once.

use std::collections::{BTreeMap, BTreeSet};

use super::results::{DesignPoint, Failure, Results};

const CAUSES_SHOWN: usize = 5;
const DESIGNS_NAMED: usize = 8;

/// The words that two messages share if they have one cause.
///
/// One fault strikes at another time, in another entity and with other values in each replication, so times and
/// numbers are left out. A deadlock's cycle may begin anywhere and have any length, so the order of the words is
/// left out too, and so are the later lines, which list whoever else was waiting. A place in the source stays.
fn cause(message: &str) -> BTreeSet<&str> {
    const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
    let tokens = message.lines().next().unwrap_or("").split_whitespace();
    let words =
        tokens.flat_map(|token| token.split(move |c: char| !c.is_alphabetic() && !token.contains(".rs:")));
    // A lone `e` is what is left of a number such as 1e-9.
    words.filter(|word| !matches!(*word, "" | "e") && !WEEKDAYS.contains(word)).collect()
}

/// The failures of one cause at one design point.
struct Share<'a> {
    point: &'a DesignPoint,
    failures: Vec<&'a Failure>,
}

/// A sentence or two for each cause of failure at `points`, in the order in which the causes first occur. `label`
/// tells a design point from the others, and is empty if there is only one.
fn accounts(points: &[DesignPoint], label: impl Fn(&DesignPoint) -> String) -> Vec<String> {
    let (mut places, mut causes) = (BTreeMap::new(), Vec::<Vec<Share>>::new());
    for (point, failure) in points.iter().flat_map(|point| point.failures.iter().map(move |it| (point, it))) {
        let place = *places.entry(cause(&failure.message)).or_insert(causes.len());
        causes.resize_with(causes.len().max(place + 1), Vec::new);
        match causes[place].last_mut().filter(|share| std::ptr::eq(share.point, point)) {
            Some(share) => share.failures.push(failure),
            None => causes[place].push(Share { point, failures: vec![failure] }),
        }
    }
    let mut accounts = Vec::from_iter(causes.iter().take(CAUSES_SHOWN).map(|shares| account(shares, &label)));
    let others: usize = causes.iter().skip(CAUSES_SHOWN).flatten().map(|share| share.failures.len()).sum();
    accounts.extend((others > 0).then(|| {
        format!("{others} more failed for other causes. `Results::save_replications` lists every failure")
    }));
    accounts
}

fn account(shares: &[Share], label: impl Fn(&DesignPoint) -> String) -> String {
    let (first, own_label) = (shares[0].failures[0], label(shares[0].point));
    let tried = |share: &Share| share.point.ran as usize + share.point.failures.len();
    let designs = |name: &dyn Fn(&Share) -> String| {
        let mut names = Vec::from_iter(shares.iter().take(DESIGNS_NAMED).map(name));
        let others = shares.len() - names.len();
        names.extend((others > 0).then(|| format!("and {others} more designs")));
        names.join("; ")
    };
    let count: usize = shares.iter().map(|share| share.failures.len()).sum();
    // A design that is invalid fails whatever the seed, so no replication is worth naming.
    let is_invalid = |share: &Share| {
        share.failures.len() == tried(share) && share.failures.iter().all(|it| it.message == first.message)
    };
    if own_label.is_empty() && count > 1 {
        format!("{count} replications failed in the same way. The first: {first}")
    } else if own_label.is_empty() {
        first.to_string()
    } else if shares.iter().all(is_invalid) {
        format!("{}: every replication failed: {}", designs(&|share| label(share.point)), first.message)
    } else if count > 1 {
        let each = designs(&|it| format!("{} of {} at {}", it.failures.len(), tried(it), label(it.point)));
        format!("{count} replications failed in the same way ({each}). The first, at {own_label}: {first}")
    } else {
        format!("{own_label}: {first}")
    }
}

impl DesignPoint {
    /// An account of each cause for which its replications failed.
    pub(super) fn causes_of_failure(&self) -> Vec<String> {
        accounts(std::slice::from_ref(self), |_| String::new())
    }
}

impl Results {
    /// An account of each cause for which replications failed, over all the design points.
    pub(crate) fn causes_of_failure(&self) -> Vec<String> {
        let varied = self.varied();
        accounts(&self.points, |point| point.label(&varied))
    }
}
