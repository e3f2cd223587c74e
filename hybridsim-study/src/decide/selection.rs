//! Choosing the best of a study's designs, by a fully sequential procedure.
//!
//! The first replications give the variance of each pair's difference, which common random numbers make small.
//! A design is then dropped as soon as it trails another by a margin that shrinks as replications are added.
//! Looking after each tenth more, and not after each one, keeps the guarantee.

use std::fmt;

use hybridsim_core::stats::{Estimate, Report};

use crate::experiment::{DesignPoint, Linear, Results, Sampler, Study, StudyError};
use crate::report::{Document, Section};

/// The margins of all pairs are kept.
const MOST_DESIGNS: usize = 2000;

/// Which end of a metric is best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The least, as of a delay.
    Least,
    /// The greatest, as of a throughput.
    Greatest,
}

/// The outcome of [`Study::best`]. It prints as its [`document`](Selection::document).
#[derive(Clone, Debug)]
pub struct Selection {
    metric: String,
    goal: Goal,
    indifference: f64,
    results: Results,
    /// The designs that were never dropped, the best first.
    contenders: Vec<usize>,
    decided: bool,
    /// For each design that could not take part, why.
    excluded: Vec<Option<String>>,
}

impl Study<'_> {
    /// Finds the design point with the best `metric`. With the study's [`confidence`](Study::confidence), the
    /// choice is right if the best leads every other by `indifference`, in the metric's units.
    ///
    /// Each design starts with the study's [`replications`](Study::replications), and may reach its
    /// [`budget`](Study::budget). A design that is overloaded, deadlocks, strands work or has a failed replication
    /// takes no part. Other doubts about the metric become warnings. A choice cannot be saved or run in shards, and
    /// its results do not keep single replications.
    ///
    /// The first replications give the variance of each pair's difference. A design is then dropped once it trails
    /// another by a margin that shrinks as replications are added. This procedure supposes that a replication's
    /// result is about normal. It warns if the choice rests on a design whose results were all zero.
    ///
    /// ```
    /// # use hybridsim_core::{rng, stats::tally};
    /// # use hybridsim_study::{Goal, Study};
    /// # use rand::RngExt;
    /// let study = Study::new(1.0, |_, p| tally("cost").record((p.get("size") - 3.0).abs() + rng().random::<f64>()));
    /// let selection = study.sweep("size", 1..=5).best("cost", Goal::Least, 0.1)?;
    /// assert_eq!(selection.best().unwrap().parameters().get("size"), 3.0);
    /// # Ok::<(), hybridsim_study::StudyError>(())
    /// ```
    pub fn best(&self, metric: &str, goal: Goal, indifference: f64) -> Result<Selection, StudyError> {
        let (mut sampler, designs) = (Sampler::new(self, "a choice of the best")?, self.points().len());
        if !(2..=MOST_DESIGNS).contains(&designs) {
            return Err(StudyError::Invalid(format!(
                "a choice needs from 2 to {MOST_DESIGNS} designs, not {designs}"
            )));
        }
        if !(indifference > 0.0 && indifference.is_finite()) {
            return Err(StudyError::Invalid(format!(
                "the difference that matters must be positive, not {indifference}"
            )));
        }
        let mut alive =
            self.points().iter().map(|point| sampler.add(point.clone())).collect::<Result<Vec<_>, _>>()?;
        let (mut excluded, mut count, mut last_counts) = (vec![None; designs], self.replications, None);
        // With this sign, less is always better below.
        let sign = if goal == Goal::Least { 1.0 } else { -1.0 };
        let decided = loop {
            sampler.run(&alive, count)?;
            let mut linears = vec![None; designs];
            for (&design, point) in alive.iter().zip(sampler.results(alive.iter().copied())?.points()) {
                linears[design] = point.linear(metric).ok().flatten();
                excluded[design] = exclusion(point, metric, linears[design].is_some());
            }
            // No design has data. If that is because the metric's name is wrong, this gives the error that
            // lists the names.
            if count == self.replications && linears.iter().all(Option::is_none) {
                let results = sampler.results(0..designs)?;
                results
                    .points()
                    .iter()
                    .filter(|point| point.ran() != 0)
                    .try_for_each(|it| it.linear(metric).map(drop))?;
            }
            alive.retain(|&design| excluded[design].is_none());
            let cost = |design: usize| sign * linears[design].as_ref().map_or(f64::NAN, |it| it.value);
            alive.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
            // A quantile may need more than the first replications to have a variance at all.
            last_counts = last_counts.or_else(|| self.last_counts(&linears, &alive, count, indifference));
            if let Some(last_counts) = &last_counts {
                // The procedure's margin for a pair. It shrinks as replications are added, and is zero from the
                // pair's last count on.
                let margin = |a: usize, b: usize| {
                    indifference / 2.0 * (last_counts[a][b] / count as f64 - 1.0).max(0.0)
                };
                // Each design is compared with all that began this round, so the order of dropping does not
                // matter.
                let before = alive.clone();
                alive.retain(|&a| before.iter().all(|&b| cost(a) <= cost(b) + margin(a, b)));
                // With no margin left, those that remain are tied. A lone design ends here too.
                if alive.iter().all(|&a| alive.iter().all(|&b| margin(a, b) == 0.0)) {
                    break !alive.is_empty();
                }
            }
            if count == self.budget {
                break false;
            }
            count = (count + if last_counts.is_some() { count.div_ceil(10) } else { count }).min(self.budget);
        };
        let (metric, results) = (metric.to_owned(), sampler.results(0..designs)?);
        Ok(Selection { metric, goal, indifference, results, contenders: alive, decided, excluded })
    }

    /// For each pair of designs, the number of replications at which their margin has shrunk to nothing.
    fn last_counts(
        &self,
        linears: &[Option<Linear>],
        alive: &[usize],
        count: u64,
        indifference: f64,
    ) -> Option<Vec<Vec<f64>>> {
        let mut last_counts = vec![vec![0.0; linears.len()]; linears.len()];
        // The best design must survive a comparison with each of the others, so they share the risk equally.
        let risk = (1.0 - self.confidence) / (alive.len().max(2) - 1) as f64;
        for (&a, &b) in alive.iter().flat_map(|a| alive.iter().map(move |b| (a, b))).filter(|(a, b)| a < b) {
            let difference = linears[a].as_ref()?.minus(linears[b].as_ref()?);
            let degrees = difference.units.saturating_sub(1) as f64;
            // This is h² in the fully sequential procedure of Kim and Nelson. It grows as the variance is known
            // less well.
            let h_squared = degrees * ((2.0 * risk).powf(-2.0 / degrees) - 1.0);
            let variance = count as f64 * difference.standard_error().powi(2);
            let last_count = Some(h_squared * variance / indifference.powi(2)).filter(|it| it.is_finite())?;
            (last_counts[a][b], last_counts[b][a]) = (last_count, last_count);
        }
        Some(last_counts)
    }
}

/// Why a design's estimate is no ground to choose it, if it is not.
fn exclusion(point: &DesignPoint, metric: &str, has_data: bool) -> Option<String> {
    let fatal =
        point.warnings().iter().find(|warning| warning.doubt().is_some_and(|doubt| doubt.is_general()));
    fatal.map(ToString::to_string).or_else(|| (!has_data).then(|| format!("`{metric}` has no data")))
}

impl Selection {
    /// The best design, unless the budget ran out first or none could take part.
    pub fn best(&self) -> Option<&DesignPoint> {
        self.contenders().next().filter(|_| self.decided)
    }

    /// The designs that were not shown to be worse than another, with the best estimate first.
    pub fn contenders(&self) -> impl Iterator<Item = &DesignPoint> {
        self.contenders.iter().map(|&design| &self.results.points()[design])
    }

    /// Every design's metrics, from the replications that it had when it was dropped.
    pub fn results(&self) -> &Results {
        &self.results
    }

    /// Reasons to doubt the choice, and the designs that could not take part.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter((!self.decided && !self.contenders.is_empty()).then(|| {
            format!(
                "the budget ran out with {} designs left: allow a larger difference",
                self.contenders.len()
            )
        }));
        for (design, (point, excluded)) in self.results.points().iter().zip(&self.excluded).enumerate() {
            // A rare value would raise the mean, which matters if that could overturn the design's fate.
            let is_at_stake =
                excluded.is_none() && self.contenders.contains(&design) == (self.goal == Goal::Least);
            let estimate = point.everything().1.get(&self.metric).filter(|it| is_at_stake && it.mean == 0.0);
            warnings.extend(estimate.and_then(|it| it.unseen_chance()).map(|_| {
                format!(
                    "{}: `{}` was zero in all {} replications, so a rare large value could change the choice. Start \
                     with more replications",
                    point.parameters(),
                    self.metric,
                    point.ran()
                )
            }));
            let own = point.warnings().iter().filter(|it| excluded.is_none() && it.concerns(&self.metric));
            warnings.extend(own.map(|warning| format!("{}: {warning}", point.parameters())));
            warnings.extend(
                excluded.as_ref().map(|why| format!("{} takes no part, because {why}", point.parameters())),
            );
        }
        warnings
    }

    /// The choice, and each design's estimate and its difference from the leader's, to print or save.
    pub fn document(&self) -> Document {
        let (Selection { metric, indifference, results, .. }, leader) = (self, self.contenders().next());
        let (varied, confidence) = (results.varied(), results.points()[0].confidence());
        let extreme = if self.goal == Goal::Least { "least" } else { "greatest" };
        let like = leader.and_then(|it| it.everything().1.get(metric)).filter(|it| it.time_unit().is_some());
        let lead =
            like.map_or(indifference.to_string(), |it| Estimate::exact(*indifference).like(it).to_string());
        let answer = match self.best() {
            Some(best) => format!(
                "{} has the {extreme} {metric}. With {}% confidence the choice is right, if the best design leads by \
                 {lead} or more.",
                best.parameters(),
                Estimate::exact(100.0 * confidence)
            ),
            None => "No design could be chosen.".to_owned(),
        };
        let rows = results.points().iter().enumerate().map(|(design, point)| {
            let fate = match self.contenders.iter().position(|&it| it == design) {
                _ if self.excluded[design].is_some() => "takes no part",
                Some(0) if self.decided => "best",
                Some(_) if self.decided => "as good",
                Some(_) => "undecided",
                None => "dropped",
            };
            let gap = leader
                .and_then(|leader| point.minus(leader, metric).ok().filter(|_| !std::ptr::eq(point, leader)));
            let [value, gap] = [point.everything().1.get(metric), gap.map(|it| it.difference)]
                .map(|it| it.map(|it| it.to_string()));
            [
                point.label(&varied),
                fate.to_owned(),
                point.ran().to_string(),
                value.unwrap_or_default(),
                gap.unwrap_or_default(),
            ]
        });
        let header = ["design", "outcome", "replications", metric, "less the leader's"];
        let chosen = self.best().into_iter().flat_map(|best| {
            let parameters = best.parameters().iter().filter(|it| varied.contains(it.0));
            parameters
                .map(|(name, value)| (name, Some(Estimate::exact(value))))
                .chain([(&**metric, best.everything().1.get(metric))])
        });
        let title = if results.name().is_empty() { "Selection" } else { results.name() };
        Document::new(title, results.seed())
            .parameter("confidence", confidence)
            .parameter("indifference", indifference)
            .warnings(self.warnings())
            .section(Section::intervals("The best design", &Report::from_iter(chosen)).note(answer))
            .section(Section::table("Designs", header, rows))
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.document().fmt(f)
    }
}
