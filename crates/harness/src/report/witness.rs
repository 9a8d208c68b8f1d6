//! What went wrong in a test, and how to see it again.

use std::fmt;

use lariat_history::{Call, History};
use serde_json::{Value, json};

use super::table;
use crate::describe::{Plan, Recorded};
use crate::judge;
use crate::run::{Failure, TraceStep, Violation};
use crate::support::text;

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
    pub(crate) fn new(plan: &Plan, token_start: &str, found: Failure) -> Self {
        let Failure {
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
            let step = |step: &TraceStep| {
                let source = step.source();
                json!({ "process": step.thread, "text": step.text, "source": source })
            };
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
