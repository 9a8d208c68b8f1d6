//! Reporting. A verdict goes in, with the runner's profile and the test's counts, and a [`Report`]
//! comes out, which prints as text or JSON.
//!
//! A pass lists its bounds and assumptions, and a [`Witness`] has all that it takes to see the
//! failure again. Text from the structure under test is escaped before it reaches a terminal.

mod events;
mod witness;

use std::fmt;

use lariat_history::{Call, History, Verdict};
use serde_json::{Value, json};

pub use self::witness::Witness;
use crate::describe::Recorded;
use crate::run::{MemoryModel, Profile, Tally};
use crate::support::{Error, text};

/// A verdict, with what was run to reach it. It prints as a report for people.
///
/// Generated scenarios give at best `sampled`. Fixed ones under a systematic search give
/// `exhaustive`, or `bounded` if preemptions were limited, a spin loop was cut, memory was weak, or
/// the object has state that the checker cannot see.
#[derive(Clone, Debug)]
#[must_use = "call `assert`, or look at the verdict"]
pub struct Report {
    pub(crate) verdict: Verdict<Witness>,
    pub(crate) profile: Profile,
    pub(crate) seed: u64,
    pub(crate) tally: Tally,
    pub(crate) histories: Vec<Recorded>,
}

impl Report {
    pub(crate) fn invalid(error: Error) -> Self {
        Self {
            verdict: Verdict::Unknown(error.to_string()),
            profile: Profile::new("no runner", MemoryModel::Native, 0),
            seed: 0,
            tally: Tally::default(),
            histories: Vec::new(),
        }
    }

    /// Panics with the report unless the verdict is `holds`; `unknown` fails too.
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict.holds(), "{self}");
    }

    /// The verdict.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }

    /// The witness, if the verdict is `violated`.
    pub fn witness(&self) -> Option<&Witness> {
        self.verdict.witness()
    }

    /// `threads`, `controlled`, `starve`, `stall`, `shuttle`, `freeze` or `loom`.
    pub fn runner(&self) -> &str {
        self.profile.name
    }

    /// The memory model of the runs.
    pub fn memory_model(&self) -> MemoryModel {
        self.profile.memory
    }

    /// The seed of the test.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How many scenarios ran, not counting those of shrinking.
    pub fn scenarios(&self) -> u64 {
        self.tally.scenarios
    }

    /// How many runs of them ended; for a stall test, how many freezes counted.
    pub fn runs(&self) -> u64 {
        self.tally.runs
    }

    /// In how many of those runs two calls were under way at once.
    pub fn overlapping_runs(&self) -> u64 {
        self.tally.overlapping
    }

    /// Some histories that passed. A failing one is in the [`Witness`].
    pub fn histories(&self) -> &[History<Call, Value>] {
        &self.histories
    }

    fn assumptions(&self) -> impl Iterator<Item = &str> {
        (self.profile.assumptions.iter().map(String::as_str)).chain(self.tally.unseen)
    }

    /// What was run and within which bounds, on one line.
    pub fn coverage(&self) -> String {
        let mut parts = vec![
            text::count(self.scenarios(), "scenario"),
            text::count(self.runs(), "run"),
        ];
        if self.profile.checks_histories {
            parts.push(format!("{} with overlapping calls", self.tally.overlapping));
        }
        parts.push(format!("{} memory", self.profile.memory));
        parts.extend(self.profile.bounds.iter().cloned());
        if self.verdict.holds() {
            parts.extend(self.assumptions().map(str::to_owned));
        } else {
            // What it orders is not known either, which may explain a failure.
            parts.extend(self.tally.unseen.map(str::to_owned));
        }
        format!("{}, seed {}", parts.join(", "), self.seed)
    }

    /// The object that `lariat test --json` prints.
    pub fn to_json(&self) -> Value {
        let usual = if self.profile.checks_histories {
            "linearizable"
        } else {
            "nonblocking"
        };
        let mut json = json!({
            "verdict": self.verdict.name(),
            "runner": self.runner(),
            "property": self.profile.property.map_or(usual.to_owned(), |property| property.to_string()),
            "scenarios": self.scenarios(),
            "runs": self.runs(),
            "overlapping_runs": self.overlapping_runs(),
            "bounds": {
                "memory_model": self.profile.memory.to_string(),
                "search": self.profile.bounds,
            },
            "seed": self.seed,
        });
        match &self.verdict {
            Verdict::Holds(scope) => {
                json["scope"] = json!(scope);
                json["bounds"]["assumptions"] = self.assumptions().collect();
            }
            Verdict::Violated(failure) => json["witness"] = failure.to_json(),
            Verdict::Unknown(reason) => json["reason"] = json!(reason),
        }
        json
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ran = format!("{}: {}", self.runner(), self.coverage());
        match &self.verdict {
            Verdict::Holds(scope) => write!(f, "holds ({scope})\n{ran}"),
            Verdict::Violated(failure) => {
                f.write_str("violated: ")?;
                failure.fmt(f)?;
                write!(f, "\n{ran}")
            }
            Verdict::Unknown(reason) => {
                write!(f, "unknown: {}", text::printable(reason))?;
                if self.scenarios() > 0 {
                    write!(f, "\n{ran}")?;
                }
                Ok(())
            }
        }
    }
}
