//! The parallel rule for forks and joins that do not nest: all the links in progress advance together,
//! until the first of their stages ends.

use super::crowd::{Crowd, Member};
use super::presence::Presence;
use super::profile::{Spread, Stage, TIE, shortened};
use crate::graph::segments::Skeleton;

const MOST_WORK: usize = 1_000_000_000;
/// All speeds are worked out again once one in this many of the links in progress has changed.
const STALE: usize = 32;
/// The stages that may pile up before they are shortened.
const PILE: usize = 256;

/// A link in progress.
struct Running {
    link: usize,
    /// Its stage, whose time is what it has left if it runs alone, and the number of that stage.
    stage: Stage,
    number: usize,
}

/// The sum of independent counts. Most are steady, which saves convolving them.
fn joint<'a>(spreads: impl Iterator<Item = &'a Spread>, work: &mut usize) -> Spread {
    let (mut steady, mut varying) = (0, Spread::at(0));
    for spread in spreads {
        *work += 1 + (spread.0.len() - 1) * varying.0.len();
        match spread.0[..] {
            [(count, _)] => steady += count,
            _ => varying = varying.plus(spread),
        }
    }
    varying.plus(&Spread::at(steady))
}

/// The mean time of the `count` soonest `ends`, and the last of them.
fn soonest(mut ends: Vec<f64>, count: usize) -> (f64, f64) {
    let last = *ends.select_nth_unstable_by(count - 1, f64::total_cmp).1;
    (ends[..count].iter().sum::<f64>() / count as f64, last)
}

/// The stages of a graph whose links have `parts`. `None` if it is too large even for this.
///
/// If their times are `drawn`, the links of a wide graph end several at a time, which keeps the work in
/// proportion to their number when all their times differ. The draws then stand for the spread of the counts
/// too.
pub(super) fn stages(
    skeleton: &Skeleton,
    parts: &[Vec<Stage>],
    drawn: bool,
    crowd: &mut Crowd,
) -> Option<Vec<Stage>> {
    let (leaving, entering) = skeleton.ends();
    let mut awaited = Vec::from_iter(entering.iter().map(Vec::len));
    // A link, and the number of the stage that it comes to.
    let mut coming = Vec::from_iter(leaving[0].iter().map(|&link| (link, 0)));
    let (mut running, mut members) = (Vec::<Running>::new(), Vec::<Member>::new());
    let (mut stages, mut changed) = (Vec::new(), 0);
    loop {
        while let Some((link, number)) = coming.pop() {
            let to = skeleton.links[link].to;
            if let Some(stage) = parts[link].get(number).map(Stage::thinned) {
                members.push(crowd.enter(&stage.presences));
                running.push(Running { link, stage, number });
                changed += 1;
            } else {
                awaited[to] -= 1;
                coming.extend(leaving[to].iter().filter(|_| awaited[to] == 0).map(|&link| (link, 0)));
            }
        }
        if running.is_empty() {
            return Some(shortened(stages));
        } else if changed * STALE >= running.len() {
            changed = 0;
            crowd.settle(&mut members);
            if stages.len() >= PILE {
                stages = shortened(stages);
            }
            let mut sum = |of: fn(&Stage) -> &Spread| {
                let spreads = running.iter().map(|link| of(&link.stage));
                if drawn {
                    Spread::around(spreads.map(Spread::mean).sum())
                } else {
                    joint(spreads, &mut crowd.work)
                }
            };
            stages.push(Stage {
                time: 0.0,
                tasks: sum(|stage| &stage.tasks),
                customers: sum(|stage| &stage.customers),
                presences: Presence::gather(members.iter().flat_map(Member::presences)),
            });
        }

        let ends = running.iter().zip(&members).map(|(link, member)| link.stage.time / member.speed);
        let (time, last) = soonest(ends.collect(), if drawn { (running.len() / STALE).max(1) } else { 1 });
        crowd.work += running.len();
        if crowd.work > MOST_WORK || !time.is_finite() {
            return None;
        }
        // Between two updates of the speeds, the open stage simply grows longer.
        stages.last_mut()?.time += time;
        // Going backwards keeps `swap_remove` from moving a link that has not been looked at.
        for place in (0..running.len()).rev() {
            let done = time * members[place].speed;
            let due = running[place].stage.time / members[place].speed <= last;
            running[place].stage.time -= done;
            if due || running[place].stage.time <= done * TIE {
                let Running { link, number, .. } = running.swap_remove(place);
                crowd.leave(&members.swap_remove(place));
                coming.push((link, number + 1));
                changed += 1;
            }
        }
    }
}
