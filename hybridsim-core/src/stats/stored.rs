//! The stored form of snapshots, in all its versions. `Snapshots` lists the fields.
//!
//! Version 2 adds one field at the end of a snapshot, and one entry at the end of a list. Version 3 adds another
//! field after that. So the earlier ones can be read from a format that does not name its fields, too.

use std::borrow::Cow;
use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::basis::Over;
use super::batches::BatchMean;
use super::dimension::{Dimension, Shown};
use super::frequencies::Frequencies;
use super::points::Points;
use super::run_info::{Endings, RunInfo};
use super::runs::{Listed, Pooling, Runs};
use super::sketch::Sections;
use super::snapshot::{Kind, Snapshot};
use super::snapshots::Snapshots;
use super::summary::Summary;

const FIELDS: &[&str] = &[
    "version",
    "kind",
    "runs",
    "summary",
    "range",
    "batch_means",
    "frequencies",
    "sections",
    "reported",
    "points",
    "added",
    "shown",
];

/// The one that is written. Reading any but it and those before it fails.
const VERSION: u8 = 3;

struct Version(u8);

impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.to_string())
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Version, D::Error> {
        let text = String::deserialize(deserializer)?;
        (1..=VERSION).find(|version| version.to_string() == text).map(Version).ok_or_else(|| {
            Error::custom(format_args!(
                "a snapshot has format version {}, and this hybridsim reads versions 1 to {VERSION}",
                text.escape_debug()
            ))
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Added<'a> {
    pooling: Cow<'a, Pooling>,
    /// Only in the entry for the runs as a whole.
    endings: Option<Cow<'a, Endings>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Snapshot")]
struct Stored<'a> {
    version: Version,
    kind: Kind,
    runs: Cow<'a, Listed>,
    summary: Option<Summary>,
    range: Option<(f64, f64)>,
    batch_means: Cow<'a, [BatchMean]>,
    frequencies: Option<Cow<'a, Frequencies>>,
    sections: Cow<'a, Sections>,
    reported: Cow<'a, [f64]>,
    points: Cow<'a, Points>,
    #[serde(default)]
    added: Option<Added<'a>>,
    #[serde(default)]
    shown: Option<Shown>,
}

impl<'a> Stored<'a> {
    fn of(snapshot: &'a Snapshot, endings: Option<&'a Endings>) -> Stored<'a> {
        Stored {
            version: Version(VERSION),
            kind: snapshot.kind,
            runs: Cow::Borrowed(&snapshot.runs.listed),
            summary: snapshot.summary,
            range: snapshot.range,
            batch_means: Cow::Borrowed(&snapshot.batch_means),
            frequencies: snapshot.frequencies.as_ref().map(Cow::Borrowed),
            sections: Cow::Borrowed(&snapshot.sections),
            reported: Cow::Borrowed(&snapshot.reported),
            points: Cow::Borrowed(&snapshot.points),
            added: Some(Added {
                pooling: Cow::Borrowed(&snapshot.runs.pooling),
                endings: endings.map(Cow::Borrowed),
            }),
            shown: Some(snapshot.runs.pooling.shown),
        }
    }

    fn open(self) -> Entry {
        let listed = self.runs.into_owned();
        let (mut runs, endings) = match self.added {
            Some(Added { pooling, endings }) => (Runs { listed, pooling: pooling.into_owned() }, endings),
            None => (Runs::of_version_1(listed, self.kind.over()), None),
        };
        // Before version 3, a bare metric does not say whether it has been scaled since it was a time or a rate.
        let dimension = match self.kind {
            Kind::Metric => Dimension::Unknown,
            Kind::Rate => Dimension::Rate,
            _ if runs.pooling.of_times || runs.pooling.over == Over::Onsets => Dimension::Time,
            _ => Dimension::Unknown,
        };
        runs.pooling.shown = self.shown.unwrap_or(Shown { dimension, unit: None });
        let snapshot = Snapshot {
            kind: self.kind,
            runs,
            summary: self.summary,
            range: self.range,
            batch_means: self.batch_means.into_owned(),
            frequencies: self.frequencies.map(Cow::into_owned),
            sections: self.sections.into_owned(),
            reported: self.reported.into_owned(),
            points: self.points.into_owned(),
        };
        Entry(snapshot, endings.map(Cow::into_owned))
    }
}

/// A snapshot, or the entry for the runs as a whole.
struct Entry(Snapshot, Option<Endings>);

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Entry, D::Error> {
        deserializer.deserialize_struct("Snapshot", FIELDS, AnyVersion).map(Stored::open)
    }
}

struct AnyVersion;

impl<'de> Visitor<'de> for AnyVersion {
    type Value = Stored<'static>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a snapshot")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Stored::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        fn next<'de, A: SeqAccess<'de>, T: Deserialize<'de>>(fields: &mut A) -> Result<T, A::Error> {
            fields.next_element()?.ok_or_else(|| Error::custom("a snapshot is cut short"))
        }
        let fields = &mut fields;
        let Version(version) = next(fields)?;
        Ok(Stored {
            version: Version(version),
            kind: next(fields)?,
            runs: next(fields)?,
            summary: next(fields)?,
            range: next(fields)?,
            batch_means: next(fields)?,
            frequencies: next(fields)?,
            sections: next(fields)?,
            reported: next(fields)?,
            points: next(fields)?,
            added: if version >= 2 { next(fields)? } else { None },
            shown: if version >= 3 { next(fields)? } else { None },
        })
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::of(self, None).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Snapshot, D::Error> {
        Entry::deserialize(deserializer).map(|entry| entry.0)
    }
}

impl Serialize for Snapshots {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // What is known of the runs as a whole goes in a last entry with no name, so that the list keeps the shape
        // of version 1.
        let mut idle = Snapshot { runs: self.run_info.idle.clone(), ..Snapshot::new(Kind::Level, None) };
        idle.runs.pooling.shown.unit = self.run_info.unit;
        let named = self.all.iter().map(|(name, snapshot)| (name.as_str(), Stored::of(snapshot, None)));
        serializer.collect_seq(named.chain([("", Stored::of(&idle, Some(&self.run_info.endings)))]))
    }
}

impl<'de> Deserialize<'de> for Snapshots {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Snapshots, D::Error> {
        let (mut all, mut run_info) = (Vec::new(), None);
        for (name, Entry(snapshot, endings)) in Vec::<(String, Entry)>::deserialize(deserializer)? {
            match endings {
                Some(endings) => {
                    let mut idle = snapshot.runs;
                    run_info = Some(RunInfo { unit: idle.pooling.shown.unit.take(), idle, endings });
                }
                None => all.push((name, snapshot)),
            }
        }
        let run_info = run_info.unwrap_or_else(|| guess_run_info(&all));
        Ok(Snapshots { all, run_info })
    }
}

/// Version 1 does not say how long its runs were. Any level or rate of a single run does.
fn guess_run_info(all: &[(String, Snapshot)]) -> RunInfo {
    let runs = all.iter().map(|(_, it)| it.runs.count().max(1)).max().unwrap_or(0);
    let timed = all.iter().filter(|(_, it)| runs == 1 && it.kind.is_zero_until_touched());
    let seconds = timed.map(|(_, it)| it.weight()).fold(0.0, f64::max);
    RunInfo {
        idle: if seconds > 0.0 { Runs::idle(seconds) } else { Runs::blank(runs) },
        ..RunInfo::default()
    }
}
