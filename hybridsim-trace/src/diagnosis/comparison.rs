//! Two runs of one model, compared step by step.

use std::fmt;
use std::time::Duration;

use hybridsim_core::observe::{StepKind, StepState};
use rustc_hash::FxHashMap;

use super::requests::Requests;
use crate::lengths::{brief, figure};
use crate::names::kind_of;
use crate::printable::Printable;
use crate::record::{Kind, Source};
use crate::timeline::Timeline;

/// Two runs, such as an estimated and a measured one, with each step of one beside its fellow in the other. It prints
/// as a table, and [saves](Comparison::save) as a page that shows both runs.
///
/// Steps are fellows if entities of one name make them, and they have the same name. Steps without names are paired by
/// their line of source, and those that remain by the order of their lines. So a `hold` and the `compute` that has
/// replaced it find each other, but it is surer to name them.
///
/// ```
/// # use hybridsim_core::*;
/// use hybridsim_trace::Recorder;
/// use hybridsim_trace::diagnosis::Comparison;
///
/// let run = |seconds: f64| {
///     let mut sim = Simulation::new(1);
///     let recording = Recorder::in_memory().attach(&sim).unwrap();
///     sim.block_on(hold(seconds).named("sort")).unwrap();
///     recording.timeline().unwrap()
/// };
/// let (estimated, measured) = (run(2.0), run(3.0));
/// let comparison = Comparison::of(&estimated, &measured);
/// assert_eq!(comparison.steps()[0].ratio(), Some(1.5));
/// ```
#[derive(Clone, Debug)]
pub struct Comparison<'a> {
    pub(crate) runs: [(&'a Timeline, String); 2],
    steps: Vec<Pair>,
    requests: Vec<Pair>,
}

/// One kind of step or of request, in both runs of a [`Comparison`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The name of the entities that make the step, without their numbers. It is empty for a request.
    pub entity: String,
    /// Its name, or its line of source if it has none.
    pub name: String,
    /// The lengths in each run. Those of steps are their times at work, in the order in which they began. Steps and
    /// requests that did not finish are left out.
    pub lengths: [Vec<Duration>; 2],
    /// The time that the steps have spent queued or paused in each run, in all.
    pub queued: [Duration; 2],
}

impl Pair {
    /// The mean length in each run that has any.
    pub fn means(&self) -> [Option<Duration>; 2] {
        self.lengths.each_ref().map(|all| mean(all.iter().sum(), all.len()))
    }

    /// The second run's mean over the first's, if both have one and the first is not zero.
    pub fn ratio(&self) -> Option<f64> {
        let [first, second] = self.means();
        Some(second?.div_duration_f64(first.filter(|first| !first.is_zero())?))
    }

    /// By how much the runs differ in the time that they spend on it.
    fn difference(&self) -> Duration {
        let [first, second] = self.lengths.each_ref().map(|all| all.iter().sum::<Duration>());
        first.abs_diff(second)
    }
}

fn mean(total: Duration, count: usize) -> Option<Duration> {
    let nanos = total.as_nanos().checked_div(count as u128)?;
    Some(Duration::from_nanos_u128(nanos))
}

/// The steps of one run that have one entity's name and one name or line.
#[derive(Default)]
struct Site<'a> {
    entity: String,
    name: Option<&'a str>,
    source: Option<&'a Source>,
    lengths: Vec<Duration>,
    queued: Duration,
}

fn sites(timeline: &Timeline) -> Vec<Site<'_>> {
    /// A step's site, its times at work and in the queue, and whether all its parts have finished.
    type Step = (usize, Duration, Duration, bool);
    let (mut sites, mut steps) = (Vec::<Site<'_>>::new(), Vec::<Step>::new());
    let (mut site_of, mut step_of) = (FxHashMap::default(), FxHashMap::<u64, usize>::default());
    for record in timeline.records() {
        let Kind::Step { step, kind, state, name, dropped } = &record.kind else { continue };
        let Some(entity) = record.entity.and_then(|id| timeline.entity(id)) else { continue };
        let at = *step_of.entry(*step).or_insert_with(|| {
            // Plain code has no line of its own in the model.
            let name = name.as_deref().or((*kind == StepKind::Plain).then_some("code"));
            let source = record.source.as_ref().filter(|_| name.is_none());
            // Numbered hosts such as api-1 and api-2 stay apart, since their steps have their names.
            let site =
                *site_of.entry((entity.pod, kind_of(&entity.name), name, source)).or_insert_with(|| {
                    let entity = timeline.in_pod(entity.pod, kind_of(&entity.name));
                    sites.push(Site { entity, name, source, ..Site::default() });
                    sites.len() - 1
                });
            steps.push((site, Duration::ZERO, Duration::ZERO, true));
            steps.len() - 1
        });
        let (_, work, queued, is_whole) = &mut steps[at];
        *(if *state == StepState::Running { work } else { queued }) += record.duration();
        *is_whole &= !record.unfinished && !dropped;
    }
    for (site, work, queued, _) in steps.into_iter().filter(|step| step.3) {
        sites[site].lengths.push(work);
        sites[site].queued += queued;
    }
    sites.retain(|site| !site.lengths.is_empty());
    sites.sort_by_cached_key(|site| {
        (site.entity.clone(), site.name, site.source.map(|it| (it.file.to_string(), it.line)))
    });
    sites
}

fn pair_up([first, mut second]: [Vec<Site<'_>>; 2]) -> Vec<Pair> {
    let mut take =
        |is_fellow: &dyn Fn(&Site<'_>) -> bool| second.iter().position(is_fellow).map(|at| second.remove(at));
    let exact = first
        .iter()
        .map(|site| take(&|it| (&it.entity, it.name, it.source) == (&site.entity, site.name, site.source)));
    let mut fellows = Vec::from_iter(exact);
    for (site, fellow) in
        first.iter().zip(&mut fellows).filter(|(site, fellow)| site.name.is_none() && fellow.is_none())
    {
        *fellow = take(&|it| it.entity == site.entity && it.name.is_none());
    }
    let both =
        first.into_iter().map(Some).zip(fellows).chain(second.into_iter().map(|site| (None, Some(site))));
    let pair = |(first, second): (Option<Site<'_>>, Option<Site<'_>>)| {
        let line = |site: &Site<'_>| site.name.map(str::to_owned).or(site.source.map(ToString::to_string));
        let mut names = Vec::from_iter([&first, &second].into_iter().flatten().filter_map(line));
        names.dedup();
        let entity = first.as_ref().or(second.as_ref()).map(|site| site.entity.clone()).unwrap_or_default();
        let sites = [first, second].map(Option::unwrap_or_default);
        let queued = sites.each_ref().map(|site| site.queued);
        Pair { entity, name: names.join(" and "), lengths: sites.map(|site| site.lengths), queued }
    };
    both.map(pair).collect()
}

impl<'a> Comparison<'a> {
    /// Compares the runs. They are called `first` and `second`, or `estimated` and `measured` if only one has a
    /// measured step.
    pub fn of(first: &'a Timeline, second: &'a Timeline) -> Comparison<'a> {
        let mut steps = pair_up([first, second].map(sites));
        steps.sort_by_key(|pair| std::cmp::Reverse(pair.difference()));

        let found = [first, second].map(Requests::of);
        let only_in_second = found[1].kinds().filter(|&kind| found[0].kinds().all(|other| other != kind));
        let requests = found[0].kinds().chain(only_in_second).map(|kind| Pair {
            entity: String::new(),
            name: kind.to_owned(),
            lengths: found.each_ref().map(|found| found.durations(kind)),
            queued: Default::default(),
        });

        let measures =
            |run: &Timeline| run.records().iter().any(|record| record.kind.category() == "measured");
        let [one, other] = match [first, second].map(measures) {
            [false, true] => ["estimated", "measured"],
            [true, false] => ["measured", "estimated"],
            _ => ["first", "second"],
        };
        Comparison {
            runs: [(first, one.into()), (second, other.into())],
            steps,
            requests: requests.collect(),
        }
    }

    /// Gives the runs other names.
    #[must_use]
    pub fn named(mut self, first: impl Into<String>, second: impl Into<String>) -> Comparison<'a> {
        (self.runs[0].1, self.runs[1].1) = (first.into(), second.into());
        self
    }

    /// The steps, first those in whose total time the runs differ most.
    pub fn steps(&self) -> &[Pair] {
        &self.steps
    }

    /// The kinds of [request](Requests).
    pub fn requests(&self) -> &[Pair] {
        &self.requests
    }

    /// A row for each step and then for each kind of request: its title, each run's figures, and the ratio.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&Pair, [String; 4])> {
        let style = self.runs[0].0.time_style().or(self.runs[1].0.time_style());
        self.steps.iter().chain(&self.requests).map(move |pair| {
            let [first, second] = [0, 1].map(|run| {
                let count = pair.lengths[run].len();
                let Some(length) = pair.means()[run] else { return "none".to_owned() };
                let queued = mean(pair.queued[run], count).filter(|queued| !queued.is_zero());
                let queued =
                    queued.map(|queued| format!(", queued {}", brief(queued, style))).unwrap_or_default();
                format!("{count} × {}{queued}", brief(length, style))
            });
            let title =
                format!("{}: {}", if pair.entity.is_empty() { "request" } else { &pair.entity }, pair.name);
            (pair, [title, first, second, pair.ratio().map_or("-".to_owned(), figure)])
        })
    }
}

impl fmt::Display for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = ["count × mean", &self.runs[0].1, &self.runs[1].1, "ratio"].map(str::to_owned);
        let rows = [head].into_iter().chain(self.rows().map(|row| row.1));
        let rows = Vec::from_iter(rows.map(|row| row.map(|cell| Printable(&cell).to_string())));
        let [a, b, c] =
            [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        rows.iter().enumerate().try_for_each(|(index, [title, first, second, ratio])| {
            write!(f, "{}{title:a$}  {first:b$}  {second:c$}  {ratio}", if index == 0 { "" } else { "\n" })
        })
    }
}
