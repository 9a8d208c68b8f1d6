//! A verdict of the model checker, with what it rests on.

use std::fmt;

use lariat_history::{Verdict, counted};
use lariat_memory::Arg;
use lariat_memory::machine::{Label, Site};
use serde::Serialize;

use crate::Witness;
use crate::counterexample::short_place;
use crate::model::{Clients, Cut, Findings, Model, Workbench};

/// What a search covered. It serialises as the `bounds` of the command line's JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Bounds {
    #[serde(skip)]
    subject: String,
    processes: String,
    start: String,
    memory_model: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    horizon: Option<u32>,
    left_out: Vec<String>,
    unreached: Vec<String>,
    #[serde(skip)]
    unreached_briefly: String,
}

impl Bounds {
    pub(crate) fn new(bench: &Workbench<'_>, model: &Model, findings: &Findings) -> Self {
        let names = |kinds: &Vec<usize>, separator| {
            Vec::from_iter(kinds.iter().map(|kind| model.operations[*kind].name())).join(separator)
        };
        let mut start = "as built".to_owned();
        let describe = |(cut, count): (&Cut, &u64)| match (cut, model.size_bound()) {
            (Cut::Size, Some(bound)) => format!("{cut} of {bound} ({count} cuts)"),
            _ => format!("{cut} ({count} cuts)"),
        };
        let mut left_out: Vec<String> = findings.cuts.iter().map(describe).collect();
        let processes = match &model.setting.clients {
            Clients::Forever { types, supply } => {
                if let Some(supply) = supply {
                    start = format!(
                        "as built, and a supplier that tops it up to {}",
                        model.stock()
                    );
                    let lags = if supply.is_prompt {
                        " lags once it has started,"
                    } else {
                        ""
                    };
                    left_out.push(format!(
                        "a supplier that is interrupted,{lags} or adds more"
                    ));
                }
                if model.setting.clients.pass(model.operations, Arg::Handle) {
                    left_out.push("handles other than the latest".into());
                }
                Vec::from_iter(types.iter().map(|own| names(own, "+"))).join(",")
            }
            Clients::Any { threads, calls } => {
                let calls = model
                    .operations
                    .iter()
                    .zip(calls)
                    .map(|(operation, count)| format!("{}={count}", operation.name()));
                format!(
                    "every client of up to {} and {}",
                    counted(*threads, "thread"),
                    Vec::from_iter(calls).join(",")
                )
            }
            Clients::Scripts(scripts) => {
                Vec::from_iter(scripts.iter().map(|own| names(own, " "))).join(" | ")
            }
        };
        let sites = bench.unreached(model, findings);
        let brief = |site: &Site| match site.label {
            Label::None => short_place(site),
            label => label.to_string(),
        };
        let mut labels = Vec::from_iter(sites.iter().map(brief));
        labels.dedup();
        let mut unreached: Vec<String> = sites.iter().map(ToString::to_string).collect();
        unreached.dedup();
        let params = bench
            .subject
            .params()
            .iter()
            .map(|(name, value)| format!(" {name}={value}"));
        let subject = params.fold(bench.subject.name().to_owned(), |name, param| name + &param);
        Self {
            subject,
            processes,
            start,
            memory_model: "sequentially consistent",
            horizon: model.setting.horizon,
            left_out,
            unreached,
            unreached_briefly: labels.join(", "),
        }
    }

    pub(crate) fn leave_out(&mut self, what: String) {
        self.left_out.push(what);
    }

    /// The name of the subject, with its parameters.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// The processes or clients, in words.
    pub fn processes(&self) -> &str {
        &self.processes
    }

    /// How many links from a root objects were kept, in a progress check.
    pub fn horizon(&self) -> Option<u32> {
        self.horizon
    }

    /// The unreached accesses on one line, by their labels.
    #[doc(hidden)]
    pub fn unreached_briefly(&self) -> &str {
        &self.unreached_briefly
    }

    /// What was cut off, in words. It is empty for an exhaustive pass.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// The accesses that no explored execution reached, each as its file, line and label.
    pub fn unreached(&self) -> &[String] {
        &self.unreached
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "processes:    {}", self.processes)?;
        writeln!(f, "start:        {}", self.start)?;
        writeln!(f, "memory model: {}", self.memory_model)?;
        if let Some(horizon) = self.horizon {
            writeln!(f, "horizon:      {horizon}")?;
        }
        let list = |items: &[String]| {
            if items.is_empty() {
                "nothing".into()
            } else {
                items.join("\n              ")
            }
        };
        writeln!(f, "left out:     {}", list(&self.left_out))?;
        write!(f, "not reached:  {}", list(&self.unreached))
    }
}

/// The result of a [`ModelCheck`](crate::ModelCheck), or of a
/// [`ProgressCheck`](crate::ProgressCheck) of one property.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(crate) verdict: Verdict<Witness>,
    pub(crate) states: u64,
    pub(crate) bounds: Bounds,
}

impl Report {
    #[cfg(feature = "stateright")]
    pub(crate) fn with(self, verdict: Verdict<Witness>, states: u64) -> Self {
        Self {
            verdict,
            states,
            ..self
        }
    }

    /// The verdict. A witness has already been replayed on the implementation.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }

    /// The witness, if the verdict is `violated`.
    pub fn witness(&self) -> Option<&Witness> {
        self.verdict.witness()
    }

    /// How many states the search visited.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// What it covered.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// Passes a test only if the property holds.
    ///
    /// # Panics
    /// With this report, if the verdict is `violated` or `unknown`.
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict.holds(), "{self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.verdict {
            Verdict::Violated(_) => write!(f, "{}", self.verdict),
            _ => write!(
                f,
                "{}\nstates:       {}\n{}",
                self.verdict, self.states, self.bounds
            ),
        }
    }
}
