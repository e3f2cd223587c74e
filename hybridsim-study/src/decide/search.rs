//! Searching for the least or greatest value of a parameter that meets specifications.
//!
//! It is a bisection whose tests may give no answer. With a given number of replications it narrows the bracket
//! from both ends as far as those can tell, and only then doubles them. So a value that lies on the boundary
//! costs no more than its neighbours, and values far from it get few.

use std::collections::BTreeMap;

use hybridsim_core::stats::{Doubt, Report};

use super::boundary::{Boundary, Probe};
use super::grid::{Grid, SearchRange};
use crate::experiment::{DesignPoint, Sampler, Study, StudyError};
use crate::refine::{Spec, Verdict};

/// How many values are tried across a range whose end fails.
const SPREAD: i64 = 24;

/// A search for the least or greatest value of a parameter that meets specifications. It supposes that they
/// are met on one side of a boundary and not on the other.
///
/// The search bisects the range with the study's [`replications`](Study::replications), and doubles them only when
/// they cannot narrow the bracket. So values near the boundary get the most replications, up to the
/// [`budget`](Study::budget). Each test takes a share of the risk of error, which makes it stricter than a plain
/// verdict. A search cannot be saved or run in shards, and its results do not keep single replications.
///
/// | Case | Outcome |
/// |---|---|
/// | A value is overloaded, deadlocks, strands work or has a failed replication | The value fails. If it is an end of the bracket, a warning says so |
/// | A limited metric leaves out much unfinished work | The value fails in the same way |
/// | A limited metric has another [doubt](Doubt), such as a skew | The value is undecided, and gets more replications |
/// | The far end of the range fails, as when two limits pull opposite ways | Up to 24 values are tried across the range, and the search goes on from the first that meets. A narrower window is missed |
/// | None of those values meets the specifications | [`Boundary::value`] is `None`, and the verdict is violated |
/// | The whole range meets them | [`Boundary::failing`] is `None` |
/// | The budget runs out, as when a whole value lies on the limit | The bracket is wider, and the verdict is undecided |
///
/// ```
/// # use hybridsim_core::{rng, stats::tally};
/// # use hybridsim_study::{Study, refine::Spec};
/// # use rand::RngExt;
/// let study = Study::new(1.0, |_, p| tally("cost").record(90.0 / p.get("workers") + rng().random::<f64>()));
/// let boundary = study.least("workers", 1..=100, &[Spec::under("cost", 10.0)]).run()?;
/// assert_eq!((boundary.failing(), boundary.value()), (Some(9.0), Some(10.0)));
/// # Ok::<(), hybridsim_study::StudyError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Search<'m> {
    study: Study<'m>,
    parameter: String,
    range: SearchRange,
    greatest: bool,
    specs: Vec<Spec>,
    tolerance: Option<f64>,
}

impl<'m> Study<'m> {
    /// A search for the least value of `parameter` in `range` that meets all of `specs`. Each value starts
    /// with the study's [`replications`](Study::replications), and may reach its [`budget`](Study::budget).
    pub fn least(self, parameter: &str, range: impl Into<SearchRange>, specs: &[Spec]) -> Search<'m> {
        let (parameter, range, specs) = (parameter.to_owned(), range.into(), specs.to_vec());
        Search { study: self, parameter, range, greatest: false, specs, tolerance: None }
    }

    /// As [`least`](Study::least), for the greatest value.
    pub fn greatest(self, parameter: &str, range: impl Into<SearchRange>, specs: &[Spec]) -> Search<'m> {
        Search { greatest: true, ..self.least(parameter, range, specs) }
    }
}

/// A search under way. Places are those of its grid.
struct Progress<'s, 'm> {
    search: &'s Search<'m>,
    grid: Grid,
    sampler: Sampler<'m>,
    /// The greatest place that fails and the least that meets. They start just outside the grid.
    failing: i64,
    meeting: i64,
    /// For each place that has been tried, its design point and its latest test.
    tried: BTreeMap<i64, (usize, Probe)>,
    /// The design point at the failing end, if that has been run to learn the names of rare events.
    worst: Option<usize>,
    tests: u32,
}

impl Search<'_> {
    /// Stops at a bracket this wide. The default is 1 for whole numbers, and otherwise a hundredth of the range.
    pub fn tolerance(self, width: f64) -> Self {
        Search { tolerance: Some(width), ..self }
    }

    /// Runs it. The result is the same on any number of threads.
    pub fn run(&self) -> Result<Boundary, StudyError> {
        let (study, sampler) = (&self.study, Sampler::new(&self.study, "a search")?);
        if self.specs.is_empty() || study.points().len() != 1 {
            return Err(StudyError::Invalid(
                "a search needs a specification, and a study of one design point".into(),
            ));
        }
        let grid = Grid::new(self.range, self.tolerance, self.greatest)?;
        let (meeting, tried) = (grid.last + 1, BTreeMap::new());
        let mut progress =
            Progress { search: self, grid, sampler, failing: -1, meeting, tried, worst: None, tests: 0 };
        // Each pass of the loop learns all that `count` replications can tell, and only then pays for more.
        let mut count = study.replications;
        loop {
            while let Some(place) = progress.next_place(count) {
                progress.test(place, count)?;
            }
            if progress.look_elsewhere()? {
                continue;
            }
            progress.require_the_metrics(count)?;
            if progress.is_done() || count == study.budget {
                return progress.finish();
            }
            count = count.saturating_mul(2).min(study.budget);
        }
    }
}

impl Progress<'_, '_> {
    fn is_done(&self) -> bool {
        let (width, has_ends) =
            (self.meeting - self.failing, self.failing >= 0 && self.meeting <= self.grid.last);
        // While an end still lies outside the grid, a narrow bracket is not enough: the range's own end must be
        // tested.
        width == 1 || (has_ends && width <= self.grid.slack)
    }

    /// The place to test with `count` replications, unless so many can tell no more.
    fn next_place(&self, count: u64) -> Option<i64> {
        if self.is_done() {
            return None;
        }
        let inside = || self.tried.range(self.failing + 1..self.meeting);
        // These places were left undecided by this many replications. The boundary is probably among them, so
        // the next test goes into the wider of the two gaps beside them.
        let open = || inside().filter(|(_, (_, probe))| probe.replications == count).map(|(&place, _)| place);
        let (low, high) = match open().next().zip(open().next_back()) {
            None => (self.failing, self.meeting),
            Some((first, last)) if first - self.failing > self.meeting - last => (self.failing, first),
            Some((_, last)) => (last, self.meeting),
        };
        // Trimming a small part off the bracket is not worth a test, except with the last replications.
        let least = (self.meeting - self.failing) / if count == self.search.study.budget { 6 } else { 3 };
        if high - low <= least.max(1) {
            return None;
        }
        // A place near the middle that has some replications already is cheaper than a new one.
        let (middle, near) = (low.midpoint(high), (high - low) / 4);
        let known = inside().map(|(&place, _)| place).filter(|place| (place - middle).abs() <= near);
        Some(
            known
                .filter(|place| (low + 1..high).contains(place))
                .min_by_key(|it| (it - middle).abs())
                .unwrap_or(middle),
        )
    }

    /// Bisection passes over a window between two limits, and over the far end if the parameter works the other
    /// way. So before no value is said to meet, some are tried across the range. Returns whether one does.
    fn look_elsewhere(&mut self) -> Result<bool, StudyError> {
        let last = self.grid.last;
        if self.failing != last {
            return Ok(false);
        }
        for place in (0..SPREAD).map(|part| part * last / SPREAD) {
            if !self.tried.contains_key(&place) {
                self.test(place, self.search.study.replications)?;
            }
            if self.meeting <= last {
                // Bisection goes on between the value that meets and the nearest failure before it.
                let failing = self.tried.range(..place).rev().find(|it| it.1.1.verdict == Verdict::Violated);
                self.failing = failing.map_or(-1, |(&place, _)| place);
                return Ok(true);
            }
        }
        // The tests above have moved the failing end, though none of them found a value that meets.
        self.failing = last;
        Ok(false)
    }

    fn test(&mut self, place: i64, count: u64) -> Result<(), StudyError> {
        let Search { study, parameter, specs, .. } = self.search;
        let value = self.grid.value(place).expect("a place inside the bracket is on the grid");
        let point = match self.tried.get(&place) {
            Some(tried) => tried.0,
            None => self.sampler.add(study.points()[0].clone().with(parameter, value))?,
        };
        self.sampler.run(&[point], count)?;
        // The tests' shares of the risk add up to one, however many there are. A test can err in one direction
        // only, and each specification can make it fail.
        let tests = f64::from(self.tests);
        let risk = (1.0 - study.confidence) * 8.0 / ((tests + 8.0) * (tests + 9.0));
        // The interval is two-sided and only one side can mislead, hence the factor of two.
        let level = (1.0 - 2.0 * risk / specs.len() as f64).clamp(0.5, 0.999_999);
        self.tests += 1;
        let (verdict, by_limit, reason) = judge(specs, &self.complete_point(point)?, level);
        match verdict {
            Verdict::Met => self.meeting = place,
            Verdict::Violated => self.failing = place,
            Verdict::Undecided => {}
        }
        self.tried.insert(place, (point, Probe { value, verdict, replications: count, reason, by_limit }));
        Ok(())
    }

    /// A design point with a zero for each level or rate that it never touched. That a name is such a statistic
    /// shows only where it is touched, which is likeliest at the failing end of the range.
    fn complete_point(&mut self, point: usize) -> Result<DesignPoint, StudyError> {
        let (Search { study, parameter, specs, .. }, own) = (self.search, self.sampler.point(point));
        if specs.iter().all(|spec| own.everything().1.iter().any(|row| row.0 == spec.metric())) {
            return Ok(own);
        }
        if let (None, Some(value)) = (self.worst, self.grid.value(0)) {
            let worst = self.sampler.add(study.points()[0].clone().with(parameter, value))?;
            self.sampler.run(&[*self.worst.insert(worst)], study.replications)?;
        }
        Ok(self.sampler.point(point))
    }

    /// A rate of rare events has no name until a run touches it, so the first replications prove nothing. But
    /// if both halves of the range have been tried, the name is likelier to be wrong.
    fn require_the_metrics(&self, count: u64) -> Result<(), StudyError> {
        let study = &self.search.study;
        if count < study.replications.saturating_mul(4).min(study.budget) && !self.is_done() {
            return Ok(());
        }
        let results = self.sampler.results(self.tried.values().map(|tried| tried.0).chain(self.worst))?;
        let rows = results.points().iter().flat_map(|point| point.everything().1.iter());
        let known = std::collections::BTreeSet::from_iter(rows.map(|row| row.0.to_owned()));
        match self.search.specs.iter().find(|spec| !known.contains(spec.metric())) {
            Some(spec) => {
                Err(StudyError::UnknownMetric(spec.metric().to_owned(), known.into_iter().collect()))
            }
            None => Ok(()),
        }
    }

    fn finish(self) -> Result<Boundary, StudyError> {
        let Search { study, parameter, greatest, specs, .. } = self.search;
        let mut tried = Vec::from_iter(self.tried.values().cloned());
        tried.sort_by(|a, b| a.1.value.total_cmp(&b.1.value));
        Ok(Boundary {
            parameter: parameter.clone(),
            greatest: *greatest,
            specs: specs.clone(),
            confidence: study.confidence,
            failing: self.grid.value(self.failing),
            meeting: self.grid.value(self.meeting),
            settled: self.is_done(),
            results: self.sampler.results(tried.iter().map(|tried| tried.0))?,
            probes: tried.into_iter().map(|tried| tried.1).collect(),
        })
    }
}

/// The verdict at a confidence, whether that follows from the limits themselves, and why.
fn judge(specs: &[Spec], point: &DesignPoint, level: f64) -> (Verdict, bool, String) {
    let report: Report = point.everything().1.clone().at_confidence(level);
    let worst =
        // `max_by_key` takes the last of equals, so the reversal makes it the first specification that is
        // worst.
        specs.iter().rev().max_by_key(|spec| spec.verdict(&report)).expect("there is a specification");
    let verdict = worst.verdict(&report);
    // More replications cure none of these, and a design with any of them is not one to choose.
    let is_fatal =
        |doubt: Doubt, about_a_limit| doubt.is_general() || (doubt == Doubt::Unfinished && about_a_limit);
    let fatal = point.warnings().iter().find(|warning| {
        warning
            .doubt()
            .is_some_and(|doubt| is_fatal(doubt, specs.iter().any(|spec| warning.concerns(spec.metric()))))
    });
    // Where a limit is violated as well, that is the more useful reason to give.
    match fatal.filter(|_| verdict != Verdict::Violated) {
        Some(warning) => (
            Verdict::Violated,
            false,
            point
                .failures()
                .first()
                .map_or_else(|| warning.to_string(), |it| format!("{warning}: {}", it.message)),
        ),
        None => (verdict, true, worst.evidence(point.everything().1)),
    }
}
