//! Running a model twice and comparing its events.
//!
//! The first run's events go to a nameless temporary file, which the second reads as it goes.

use std::cell::RefCell;
use std::fmt::Debug;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::rc::Rc;

use hybridsim_core::observe::Event;
use hybridsim_core::{Simulation, Time};

use super::difference::{DeterminismError, Difference, Version};
use crate::sentences::{Describer, Measuring};

/// Runs `model` on two simulations with this seed, and returns its result if they did the same.
///
/// It compares every step, wait, wake-up, message, holding and labelled level, and then the results.
/// It cannot see inside messages or tallies, so return the numbers that matter. Memory does not grow
/// with the run's length, but a temporary file does, by about 100 bytes an event.
///
/// A hold of another length shows only when it ends, so the cause may lie before the line that is named. If measured
/// steps are the cause, the error says so. Two runs can agree by chance, as half do over a map of two keys.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_trace::diagnosis::check_determinism;
///
/// let outcome = check_determinism(1, |mut sim| {
///     for job in std::collections::HashSet::<u32>::from_iter(0..50) {
///         sim.spawn(async { hold(1.0).await }.named(format!("job {job}")));
///     }
///     sim.run()
/// });
/// assert!(outcome.unwrap_err().to_string().contains("spawns job"));
/// ```
///
/// # Errors
/// The first [`Difference`], or the failure of the temporary file.
pub fn check_determinism<T: PartialEq + Debug>(
    seed: u64,
    mut model: impl FnMut(Simulation) -> T,
) -> Result<T, DeterminismError> {
    let storage = |cause| DeterminismError::Storage { directory: std::env::temp_dir(), cause };
    let writer = BufWriter::new(tempfile::tempfile().map_err(storage)?);
    let (first, writer, _) =
        run(seed, &mut model, writer, |writer, entry| entry.write(writer)).map_err(storage)?;
    let mut file = writer.into_inner().map_err(|error| storage(error.into_error()))?;
    file.rewind().map_err(storage)?;

    let comparison = Comparison { first: BufReader::new(file), alike: 0, found: None };
    let (second, comparison, time) = run(seed, &mut model, comparison, Comparison::next).map_err(storage)?;
    let difference = comparison.found.or_else(|| {
        let versions = [&first, &second].map(|result| Entry::last(time, format!("gives {result:?}")).version);
        // A NaN is unequal to itself, but prints alike.
        let differs = first != second && versions[0] != versions[1];
        differs.then_some(Difference { alike: comparison.alike, versions, measured: false })
    });
    difference.map_or(Ok(first), |difference| Err(DeterminismError::Differs(Box::new(difference))))
}

/// Gives `sink` each event of one run, and then one that marks the end, whose time it returns.
fn run<T, S: 'static>(
    seed: u64,
    model: impl FnOnce(Simulation) -> T,
    sink: S,
    take: fn(&mut S, Entry) -> io::Result<()>,
) -> io::Result<(T, S, Time)> {
    let shared = Rc::new(RefCell::new((Ok(sink), Time::ZERO)));
    let (sim, state, mut describer) = (Simulation::new(seed), shared.clone(), Describer::default());
    sim.observe(move |time: Time, actor: u32, event: &Event<'_>| {
        let (outcome, latest) = &mut *state.borrow_mut();
        if let Ok(sink) = outcome
            && let Some(sentence) = describer.describe(actor, event)
        {
            *latest = time;
            let source = sentence.source.map(|site| format!("{}:{}", site.file(), site.line()));
            let version = Version { time, entity: sentence.entity, what: sentence.what, source };
            if let Err(error) = take(sink, Entry { version, actor, measuring: sentence.measuring }) {
                *outcome = Err(error);
            }
        }
    });
    let result = model(sim);
    // The model may have kept its simulation, whose observer then finds no sink.
    let (sink, time) = shared.replace((Err(io::ErrorKind::Other.into()), Time::ZERO));
    let mut sink = sink?;
    take(&mut sink, Entry::last(time, "has no more events".to_owned()))?;
    Ok((result, sink, time))
}

#[derive(PartialEq)]
struct Entry {
    version: Version,
    /// Entities can share a name.
    actor: u32,
    measuring: Measuring,
}

impl Entry {
    fn last(time: Time, what: String) -> Entry {
        let version = Version { time, entity: "the model".to_owned(), what, source: None };
        Entry { version, actor: 0, measuring: Measuring::No }
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Version { time, entity, what, source } = &self.version;
        out.write_all(&time.as_nanos().to_le_bytes())?;
        out.write_all(&self.actor.to_le_bytes())?;
        out.write_all(&[self.measuring as u8])?;
        [entity, what, source.as_deref().unwrap_or("")].into_iter().try_for_each(|text: &str| {
            out.write_all(&u32::try_from(text.len()).map_err(io::Error::other)?.to_le_bytes())?;
            out.write_all(text.as_bytes())
        })
    }

    fn read(file: &mut impl Read) -> io::Result<Entry> {
        fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
            let mut bytes = [0; N];
            file.read_exact(&mut bytes).map(|()| bytes)
        }
        let time = Time::from_nanos(u128::from_le_bytes(bytes(file)?));
        let (actor, [measuring]) = (u32::from_le_bytes(bytes(file)?), bytes(file)?);
        let measuring = [Measuring::No, Measuring::Timed, Measuring::Plain][usize::from(measuring)];
        let mut text = || {
            let mut text = vec![0; u32::from_le_bytes(bytes(file)?) as usize];
            file.read_exact(&mut text)?;
            String::from_utf8(text).map_err(io::Error::other)
        };
        let (entity, what, source) = (text()?, text()?, Some(text()?).filter(|source| !source.is_empty()));
        Ok(Entry { version: Version { time, entity, what, source }, actor, measuring })
    }
}

struct Comparison {
    first: BufReader<File>,
    alike: u64,
    found: Option<Difference>,
}

impl Comparison {
    fn next(&mut self, second: Entry) -> io::Result<()> {
        if self.found.is_some() {
            return Ok(());
        }
        let first = Entry::read(&mut self.first)?;
        if first == second {
            self.alike += 1;
            return Ok(());
        }
        let mut both = [first, second];
        let [first, second] = &both;
        let earlier = if first.version.time < second.version.time { first } else { second };
        let measured = (first.version.time != second.version.time && earlier.measuring == Measuring::Timed)
            || both.iter().any(|entry| entry.measuring == Measuring::Plain);
        if first.version == second.version {
            both.iter_mut().for_each(|entry| entry.version.entity += &format!(" (entity {})", entry.actor));
        }
        self.found =
            Some(Difference { alike: self.alike, versions: both.map(|entry| entry.version), measured });
        Ok(())
    }
}
