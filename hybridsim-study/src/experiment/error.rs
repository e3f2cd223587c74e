//! Why a study gave no results.

use std::fmt;

/// Why a study gave no results. `Debug` prints the same text as `Display`.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub enum StudyError {
    /// A setting is out of range, or does not fit the others. It holds the explanation.
    Invalid(String),
    /// The model read the parameter of this name, which has no value.
    MissingParameter(String),
    /// No replication read the parameter of this name.
    UnusedParameter(String),
    /// No replication gave the metric of this name. The names that they gave follow.
    UnknownMetric(String, Vec<String>),
    /// Every replication failed. It holds the first failure's account.
    AllFailed(String),
    /// The file at this path cannot be used, for the reason that follows.
    File(std::path::PathBuf, String),
    /// Records or shards are missing, repeated or foreign. It holds the explanation.
    Merge(String),
    /// Another process that shares the study has failed, differs or is lost. It holds the explanation.
    Team(String),
    /// A replication that [ran again](crate::Rerun) gave other metrics or another failure. It holds the explanation.
    NotRepeated(String),
    /// A replication's timeline could not be recorded. It holds the explanation.
    Timeline(String),
}

impl fmt::Display for StudyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            StudyError::Invalid(why)
            | StudyError::Team(why)
            | StudyError::NotRepeated(why)
            | StudyError::Timeline(why) => f.write_str(why),
            StudyError::MissingParameter(name) => {
                write!(f, "the model reads the parameter `{name}`, but the study gives it no value")
            }
            StudyError::UnusedParameter(name) => {
                write!(f, "the study sets the parameter `{name}`, but the model never reads it")
            }
            StudyError::UnknownMetric(name, known) => {
                write!(f, "the model gives no metric `{name}`; it gives [{}]", known.join(", "))
            }
            StudyError::AllFailed(first) => write!(f, "every replication failed. The first: {first}"),
            StudyError::File(path, why) => write!(f, "{}: {why}", path.display()),
            StudyError::Merge(why) => write!(f, "cannot merge: {why}"),
        }
    }
}

impl fmt::Debug for StudyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for StudyError {}
