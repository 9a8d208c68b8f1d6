//! The way in to the linearizability checkers.

use serde_json::Value;

use super::readings::check_readings;
use super::report::Report;
use super::run::{Options, Run};
use crate::budget::Budget;
use crate::builtin::Builtin;
use crate::call::Call;
use crate::error::ReadError;
use crate::explain::Witness;
use crate::history::History;
use crate::recording::Recording;
use crate::spec::Spec;
use crate::verdict::Verdict;

/// Decides whether `history` is linearizable, within the default [`Budget`].
pub fn check<S: Spec>(spec: &S, history: &History<S::Op, S::Ret>) -> Verdict<Witness> {
    Checker::new().check(spec, history).into_verdict()
}

/// A linearizability check with settings.
///
/// ```
/// # use lariat_history::{Builtin, Call, Checker, History};
/// # use serde_json::json;
/// let mut history = History::new();
/// let read = history.invoke(0, Call::bare("read"));
/// let write = history.invoke(1, Call::new("write", 7));
/// history.complete(read, json!(7));
///
/// let report = Checker::new().linearize().check(&Builtin::register(), &history);
/// assert_eq!(report.linearization(), Some(&[write, read][..]));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Checker {
    budget: Budget,
    options: Options,
}

impl Checker {
    /// A checker that picks the fastest method, within the default [`Budget`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what each check may spend.
    #[must_use]
    pub fn budget(mut self, budget: Budget) -> Self {
        self.budget = budget;
        self
    }

    /// Decides by Wing and Gong's search with Lowe's cache alone, for a second opinion: no
    /// monitor, pruning or splitting by key.
    #[must_use]
    pub fn plain(mut self) -> Self {
        self.options.plain = true;
        self
    }

    /// Makes a pass give its [`linearization`](Report::linearization).
    #[must_use]
    pub fn linearize(mut self) -> Self {
        self.options.linearize = true;
        self
    }

    /// Makes the report keep what an HTML timeline shows.
    #[must_use]
    pub fn timeline(mut self) -> Self {
        self.options.timeline = true;
        self
    }

    /// Decides whether a history that was read from a file is linearizable. The witness cites
    /// its lines.
    ///
    /// # Errors
    ///
    /// If the file has an operation that `spec` does not know, or a value of the wrong shape, or
    /// if the verdict depends on something in it that `spec` does not read.
    pub fn check_recording<S>(&self, spec: &S, recording: &Recording) -> Result<Report, ReadError>
    where
        S: Spec<Op = Call, Ret = Value>,
    {
        let builtin = as_builtin(spec);
        check_readings(&self.start(), recording, builtin, &|run, recording| {
            let check = |run: &Run| match builtin {
                Some(builtin) => run.builtin(builtin, recording),
                None => run.expanded(spec, recording),
            };
            match recording.independent {
                true => check(run),
                false => run.across_keys(&recording.order, &check),
            }
        })
    }

    /// Decides whether `history` is linearizable.
    ///
    /// The verdict is `unknown` if it depends on something that a built-in spec does not read, such
    /// as a `put` that gave `false`.
    pub fn check<S: Spec>(&self, spec: &S, history: &History<S::Op, S::Ret>) -> Report {
        let operations = history.operations();
        for (index, operation) in operations.iter().enumerate() {
            let fault = if operation
                .return_time()
                .is_some_and(|time| time < operation.call_time())
            {
                Err("it returns before its call".to_owned())
            } else {
                spec.validate(operation.op(), operation.result())
            };
            if let Err(fault) = fault {
                return Report::unknown(history.len(), format!("operation {index}: {fault}"));
            }
        }
        match as_builtin(spec).zip(spec.as_calls(history)) {
            Some((builtin, calls)) => self.check_calls(builtin, calls),
            None => (self.start())
                .across_keys(&history.order, &|run| Ok(run.typed(spec, history, None)))
                .expect("only a recording can be refused"),
        }
    }

    fn check_calls(&self, spec: &Builtin, history: &History<Call, Value>) -> Report {
        self.check_recording(spec, &Recording::of(history))
            .unwrap_or_else(|error| Report::unknown(history.len(), error.cause().to_owned()))
    }

    fn start(&self) -> Run {
        Run {
            options: self.options,
            meter: self.budget.start(),
        }
    }
}

fn as_builtin<S: Spec>(spec: &S) -> Option<&Builtin> {
    spec.as_any()?.downcast_ref()
}
