//! What went wrong in a test, and how to see it again.

use std::fmt;
use std::panic::Location;

use lariat_history::{Call, History};
use serde::Serialize;
use serde_json::{Value, json};

use crate::judge::{self, Recorded};
use crate::plan::Plan;
use crate::supervisor::Found;
use crate::{table, text};

/// What a [`Witness`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Violation {
    /// No order of the calls explains their results.
    NotLinearizable,
    /// The structure panicked.
    Panic,
    /// Every unfinished thread waits for a lock or a notification.
    Deadlock,
    /// No call returned for a long time.
    Hang,
    /// No call returned within the limit on steps. That is a limit reached, not a cycle proved.
    StepLimit,
    /// One thread stopped, and the others could not go on.
    Blocking,
    /// Two accesses to plain data, one of them a write, that nothing orders.
    DataRace,
    /// A null dereference, use after free or double free in `Memory`.
    MemoryFault,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NotLinearizable => "not linearizable",
            Self::Panic => "panic",
            Self::Deadlock => "deadlock",
            Self::Hang => "hang",
            Self::StepLimit => "step limit reached",
            Self::Blocking => "blocking",
            Self::DataRace => "data race",
            Self::MemoryFault => "memory fault",
        })
    }
}

/// A call, a return or an access.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    pub(crate) thread: usize,
    pub(crate) text: String,
    pub(crate) location: Option<&'static Location<'static>>,
}

impl TraceStep {
    /// The thread that took it, by its number in the history.
    pub fn process(&self) -> usize {
        self.thread
    }

    /// The step in words.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file and line of an access.
    pub fn source(&self) -> Option<String> {
        self.location
            .map(|at| format!("{}:{}", at.file(), at.line()))
    }
}

/// A failing run of a shrunk scenario.
#[derive(Clone, Debug)]
pub struct Witness {
    violation: Violation,
    summary: String,
    scenario: String,
    calls: usize,
    history: Recorded,
    /// The history as calls and returns.
    events: Vec<TraceStep>,
    trace: Vec<TraceStep>,
    token: String,
}

impl Witness {
    pub(crate) fn new(plan: &Plan, token_start: &str, found: Found) -> Self {
        let Found {
            scenario,
            kind,
            message,
            run,
        } = found;
        let text = scenario.text(plan);
        Self {
            violation: kind,
            summary: message,
            token: format!("{token_start}/{text}"),
            scenario: text,
            calls: scenario.calls.len(),
            history: judge::history(plan, &scenario, &run.record),
            events: table::events(plan, &scenario, &run.record),
            trace: run.trace,
        }
    }

    /// What it shows.
    pub fn violation(&self) -> Violation {
        self.violation
    }

    /// What happened, in words.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The scenario, as [`Test::scenario`](crate::Test::scenario) takes it.
    pub fn scenario(&self) -> &str {
        &self.scenario
    }

    /// The number of calls in the scenario.
    pub fn calls(&self) -> usize {
        self.calls
    }

    /// The history up to the failure. Calls that had not returned are pending.
    pub fn history(&self) -> &History<Call, Value> {
        &self.history
    }

    /// The run access by access. It is empty on real threads.
    pub fn trace(&self) -> &[TraceStep] {
        &self.trace
    }

    /// What [`Test::replay`](crate::Test::replay) takes.
    pub fn token(&self) -> &str {
        &self.token
    }

    pub(crate) fn to_json(&self) -> Value {
        let steps = |steps: &[TraceStep]| -> Value {
            let step = |step: &TraceStep| json!({ "process": step.thread, "text": step.text, "source": step.source() });
            steps.iter().map(step).collect()
        };
        json!({
            "violation": { "type": self.violation },
            "summary": self.summary,
            "scenario": self.scenario,
            "history": steps(&self.events),
            "trace": steps(&self.trace),
            "token": self.token,
        })
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = format!("{}\n{}\n\n", self.violation, self.summary.trim_end());
        out += &format!("scenario: {}\n", self.scenario);
        for (title, steps) in [("history", &self.events), ("trace", &self.trace)] {
            if !steps.is_empty() {
                out += &format!("\n{title}:\n{}", table::render(steps));
            }
        }
        out += &format!("\nreplay: {:?}", self.token);
        f.write_str(&text::printable(&out))
    }
}
