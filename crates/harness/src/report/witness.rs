//! What went wrong in a test, and how to see it again.

use std::fmt;

use lariat_history::{Call, History};
use lariat_trace::{Trace, to_json, wrap};
use serde_json::{Value, json};

use super::events::events;
use crate::describe::{Plan, Recorded};
use crate::judge;
use crate::run::{Failure, Starvation, TraceStep, Violation};
use crate::support::text;

/// A failing run of a shrunk scenario. It displays with some steps folded; `{:#}` shows them all.
#[derive(Clone, Debug)]
pub struct Witness {
    violation: Violation,
    summary: String,
    scenario: String,
    calls: usize,
    history: Recorded,
    /// The history as calls and returns.
    events: Trace,
    trace: Trace,
    /// The stem and cycle of `trace`.
    steps: Vec<TraceStep>,
    token: String,
    starvation: Option<Starvation>,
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
            events: events(plan, &scenario, &run.record),
            steps: run.trace.steps().cloned().map(TraceStep).collect(),
            trace: run.trace,
            starvation: run.starvation,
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
        &self.steps
    }

    /// The history and the trace, each with its title, unless it is empty.
    #[doc(hidden)]
    pub fn tables(&self) -> impl Iterator<Item = (&'static str, &Trace)> {
        let tables = [("history", &self.events), ("trace", &self.trace)].into_iter();
        tables.filter(|(_, table)| table.steps().next().is_some())
    }

    /// What [`Test::replay`](crate::Test::replay) takes.
    pub fn token(&self) -> &str {
        &self.token
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut violation = json!({ "type": self.violation });
        if let Some(Starvation {
            victim,
            op,
            observed_laps,
        }) = &self.starvation
        {
            (violation["victim"], violation["op"]) = (json!(victim), json!(op));
            (violation["proved"], violation["laps"]) =
                (json!(observed_laps.is_none()), json!(observed_laps));
        }
        json!({
            "violation": violation,
            "summary": self.summary,
            "scenario": self.scenario,
            "history": to_json(self.events.steps()),
            "trace": to_json(self.trace.steps()),
            "token": self.token,
        })
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The structure's own words stay whole, so that they can be searched for.
        let summary = match self.violation {
            Violation::Panic | Violation::Crash => text::printable(self.summary.trim_end()),
            _ => wrap(self.summary.trim_end()),
        };
        writeln!(f, "{}\n{summary}", self.violation)?;
        writeln!(f, "\nscenario: {}", text::printable(&self.scenario))?;
        for (title, table) in self.tables() {
            writeln!(f, "\n{title}:")?;
            table.fmt(f)?;
            writeln!(f)?;
        }
        write!(f, "\nreplay: {:?}", self.token)
    }
}
