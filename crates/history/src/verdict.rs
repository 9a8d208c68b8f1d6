//! The three answers that every check can give.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How much a [`Verdict::Holds`] covers, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scope {
    /// Random runs found nothing.
    Sampled,
    /// Everything within the stated bounds was explored.
    Bounded,
    /// Nothing was cut off for this input, client or set of processes.
    Exhaustive,
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sampled => "sampled",
            Self::Bounded => "bounded",
            Self::Exhaustive => "exhaustive",
        })
    }
}

/// The answer of a check, with a witness of type `W` when it fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict<W> {
    /// The property holds within this scope.
    Holds(Scope),
    /// The property is false, as the witness shows.
    Violated(W),
    /// The question is open, for this reason.
    Unknown(String),
}

impl<W> Verdict<W> {
    /// Whether the property holds, in any scope.
    pub fn holds(&self) -> bool {
        self.scope().is_some()
    }

    /// The scope of a pass.
    pub fn scope(&self) -> Option<Scope> {
        match self {
            Self::Holds(scope) => Some(*scope),
            _ => None,
        }
    }

    /// The witness of a violation.
    pub fn witness(&self) -> Option<&W> {
        match self {
            Self::Violated(witness) => Some(witness),
            _ => None,
        }
    }

    /// Why the question is open.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Unknown(reason) => Some(reason),
            _ => None,
        }
    }

    /// `holds`, `violated` or `unknown`, as in JSON output.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Holds(_) => "holds",
            Self::Violated(_) => "violated",
            Self::Unknown(_) => "unknown",
        }
    }

    /// Converts the witness.
    pub fn map<V>(self, convert: impl FnOnce(W) -> V) -> Verdict<V> {
        match self {
            Self::Holds(scope) => Verdict::Holds(scope),
            Self::Violated(witness) => Verdict::Violated(convert(witness)),
            Self::Unknown(reason) => Verdict::Unknown(reason),
        }
    }
}

impl<W: fmt::Display> fmt::Display for Verdict<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds(scope) => write!(f, "holds ({scope})"),
            Self::Violated(witness) => f.write_str("violated\n").and_then(|()| witness.fmt(f)),
            Self::Unknown(reason) => write!(f, "unknown: {reason}"),
        }
    }
}
