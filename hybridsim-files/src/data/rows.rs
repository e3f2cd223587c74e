//! The checked rows of a file, and how they drive a model.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use hybridsim_core::{Addr, IntoEntity, Time, now, sleep_until, spawn, stream};
use rand::RngExt;

use super::options::Kind;
use super::scale::Origin;
use super::spread::Spread;
use super::store::{Layout, Store, Value};
use super::summary::Summary;
use super::units;

/// One row of a data file.
#[derive(Clone)]
pub struct Row {
    time: Time,
    values: Vec<Value>,
    layout: Layout,
}

impl Row {
    /// Its time, counted from the earliest row. Zero if no time column was chosen.
    pub fn time(&self) -> Time {
        self.time
    }

    fn named(&self, column: &str) -> impl Iterator<Item = &Value> {
        self.layout
            .iter()
            .zip(&self.values)
            .filter(move |((name, ..), _)| name == column)
            .map(|(_, value)| value)
    }

    /// The value in a column.
    ///
    /// # Panics
    /// Unless this name was given to [`cost`](super::DataFile::cost), [`count`](super::DataFile::count) or
    /// [`number`](super::DataFile::number).
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        for value in self.named(column) {
            if let Value::Number(number) = value {
                return *number;
            }
        }
        panic!("the column {column:?} was not chosen with `DataFile::cost` or `DataFile::number`")
    }

    /// The text in a column, without the spaces around it.
    ///
    /// # Panics
    /// Unless this name was given to [`text`](super::DataFile::text).
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        for value in self.named(column) {
            if let Value::Text(text) = value {
                return text;
            }
        }
        panic!("the column {column:?} was not chosen with `DataFile::text`")
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row").field("time", &self.time).field("values", &self.values).finish()
    }
}

/// The rows of a data file, all checked, in order of time. Ties keep the order of the file.
///
/// There is at least one. Clones are cheap, and any number of runs and threads can replay the rows at once.
///
/// ```
/// # use hybridsim_core::{Simulation, hold};
/// # use hybridsim_files::data::DataFile;
/// let rows = DataFile::new("jobs.csv").time("at_s").cost("work").read_from(&b"at_s,work\n12,1\n10,5\n"[..])?;
/// let mut sim = Simulation::new(1);
/// sim.spawn(rows.spawn_each(async |row| hold(row.number("work")).await));
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 5.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Rows {
    store: Store,
    /// How a row stands for several arrivals, if it does.
    spread: Option<Spread>,
    summary: Arc<Summary>,
}

impl Rows {
    pub(super) fn new(store: Store, spread: Option<Spread>, summary: Summary) -> Rows {
        Rows { store, spread, summary: Arc::new(summary) }
    }

    /// The number of rows, or of the arrivals that a [`count_column`](super::DataFile::count_column) makes of them.
    pub fn count(&self) -> u64 {
        self.summary.arrivals()
    }

    /// What was skipped, defaulted or guessed in reading them that could change a result, each in a sentence.
    pub fn notes(&self) -> &[String] {
        &self.summary.notes
    }

    /// How many there are, over how long, and in which units. A wrong unit shows here at a glance.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Whether a column's numbers are seconds for certain, as lengths such as `00:02:23` and differences of times are.
    pub fn is_in_seconds(&self, column: &str) -> bool {
        self.store.layout.iter().any(|(name, _, settled)| name == column && settled.is_seconds)
    }

    /// The time that a 1 in a column stands for, if the file tells: a second if it [is in seconds](Self::is_in_seconds),
    /// or the unit in a name such as `duration_ms`. [`Row::number`] gives such a column as it is written.
    pub fn unit(&self, column: &str) -> Option<Duration> {
        let mut columns = self.store.layout.iter().filter(|(_, kind, _)| *kind != Kind::Time);
        let (name, _, settled) = columns.find(|(name, ..)| name == column)?;
        units::of_column(name, settled)
    }

    /// What the times were counted from in the file, and the nanoseconds from there to the earliest row.
    #[doc(hidden)]
    pub fn origin(&self) -> Option<(Origin, i128)> {
        let settled = self.store.times()?;
        Some((settled.counted_from, settled.start()?))
    }

    /// The rows, from the first.
    ///
    /// # Panics
    /// If the temporary file that holds them fails, since a run must not go on with some of them.
    pub fn iter(&self) -> impl Iterator<Item = Row> + Send + use<> {
        self.iter_with(|| 0)
    }

    /// As [`iter`](Self::iter), within a simulation. Arrivals from a [`count_column`](super::DataFile::count_column)
    /// draw their places from its stream `name`, so that they differ among replications.
    pub fn iter_on_stream(&self, name: &str) -> impl Iterator<Item = Row> + Send + use<> {
        self.iter_with(|| stream(name).random())
    }

    fn iter_with<S: FnOnce() -> u64>(&self, seed: S) -> Box<dyn Iterator<Item = Row> + Send> {
        let (layout, rows) = (self.store.layout.clone(), self.store.iter());
        let row =
            move |(nanos, values)| Row { time: Time::from_nanos(nanos), values, layout: layout.clone() };
        match &self.spread {
            // Only counts draw a seed, so a file of plain rows uses no random stream.
            Some(spread) => Box::new(spread.arrivals(rows, seed()).map(row)),
            None => Box::new(rows.map(row)),
        }
    }

    /// A future that calls `arrive` at each row's time, counted from its own start, and ends at the last.
    pub fn replay<F: FnMut(Row)>(&self, mut arrive: F) -> impl Future<Output = ()> + use<F> {
        let rows = self.clone();
        async move {
            let start = now();
            for row in rows.iter_on_stream("data.arrivals") {
                let due = start + (row.time - Time::ZERO);
                // Rows of one instant arrive together, without an event for each.
                if due > now() {
                    sleep_until(due).await;
                }
                arrive(row);
            }
        }
    }

    /// Like [`replay`](Self::replay), and spawns an entity for each row.
    ///
    /// Each entity runs on a clone of the closure, so it can use the resources that the closure holds.
    pub fn spawn_each<F>(&self, entity: F) -> impl Future<Output = ()> + use<F>
    where
        F: AsyncFnOnce(Row) + Clone + 'static,
    {
        self.replay(move |row| {
            let entity = entity.clone();
            spawn(async move { entity(row).await }.named("row"));
        })
    }

    /// Like [`replay`](Self::replay), and sends a message made from each row.
    pub fn send_each<M: 'static, A: Into<Addr<M>>, F: FnMut(Row) -> M>(
        &self,
        to: A,
        mut message: F,
    ) -> impl Future<Output = ()> + use<M, A, F> {
        let to = to.into();
        self.replay(move |row| to.send(message(row)))
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("count", &self.count()).finish_non_exhaustive()
    }
}
