//! The result of a test.

use std::fmt;

use lariat_history::{Call, History, Verdict};
use serde_json::{Value, json};

use crate::job::Tally;
use crate::{Error, Witness, text};

/// What a runner lets a load see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryModel {
    /// Whatever this processor does.
    Native,
    /// Every access is `SeqCst`, whatever ordering it was given.
    SequentiallyConsistent,
    /// Orderings count, and a load may see an old value.
    Weak,
}

impl fmt::Display for MemoryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Native => "native",
            Self::SequentiallyConsistent => "sequentially consistent",
            Self::Weak => "weak",
        })
    }
}

/// How a runner describes itself.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) runner: &'static str,
    pub(crate) memory: MemoryModel,
    pub(crate) bounds: Vec<String>,
    /// What a pass rests on, unchecked.
    pub(crate) assumptions: Vec<&'static str>,
    pub(crate) checks_histories: bool,
}

impl Setting {
    pub(crate) fn new(runner: &'static str, memory: MemoryModel) -> Self {
        Self {
            runner,
            memory,
            bounds: Vec::new(),
            assumptions: Vec::new(),
            checks_histories: true,
        }
    }
}

/// A verdict, with what was run to reach it. It prints as a report for people.
///
/// Generated scenarios give at best `sampled`. Fixed ones under a systematic search give
/// `exhaustive`, or `bounded` if preemptions were limited, a spin loop was cut, memory was weak, or
/// the object has state that the checker cannot see.
#[derive(Clone, Debug)]
#[must_use = "call `assert`, or look at the verdict"]
pub struct Report {
    verdict: Verdict<Witness>,
    setting: Setting,
    seed: u64,
    tally: Tally,
}

impl Report {
    pub(crate) fn new(
        verdict: Verdict<Witness>,
        setting: Setting,
        seed: u64,
        tally: Tally,
    ) -> Self {
        Self {
            verdict,
            setting,
            seed,
            tally,
        }
    }

    pub(crate) fn invalid(error: Error) -> Self {
        let setting = Setting::new("no runner", MemoryModel::Native);
        Self::new(
            Verdict::Unknown(error.to_string()),
            setting,
            0,
            Tally::default(),
        )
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

    /// `threads`, `stall`, `shuttle`, `freeze` or `loom`.
    pub fn runner(&self) -> &str {
        self.setting.runner
    }

    /// The memory model of the runs.
    pub fn memory_model(&self) -> MemoryModel {
        self.setting.memory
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
        &self.tally.histories
    }

    fn assumptions(&self) -> impl Iterator<Item = &str> {
        (self.setting.assumptions.iter().copied()).chain(self.tally.unseen)
    }

    /// What was run and within which bounds, on one line.
    pub fn coverage(&self) -> String {
        let mut parts = vec![
            text::count(self.scenarios(), "scenario"),
            text::count(self.runs(), "run"),
        ];
        if self.setting.checks_histories {
            parts.push(format!("{} with overlapping calls", self.tally.overlapping));
        }
        parts.push(format!("{} memory", self.setting.memory));
        parts.extend(self.setting.bounds.iter().cloned());
        if self.verdict.holds() {
            parts.extend(self.assumptions().map(str::to_owned));
        }
        format!("{}, seed {}", parts.join(", "), self.seed)
    }

    /// The object that `lariat test --json` prints.
    pub fn to_json(&self) -> Value {
        let mut json = json!({
            "verdict": self.verdict.name(),
            "runner": self.runner(),
            "property": if self.setting.checks_histories { "linearizable" } else { "nonblocking" },
            "scenarios": self.scenarios(),
            "runs": self.runs(),
            "overlapping_runs": self.overlapping_runs(),
            "bounds": {
                "memory_model": self.setting.memory.to_string(),
                "search": self.setting.bounds,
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
            Verdict::Violated(failure) => write!(f, "violated: {failure}\n{ran}"),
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
