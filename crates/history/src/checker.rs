//! The way in to the linearizability checkers.

use std::fmt;

use serde_json::Value;

use crate::explain::{Effort, explain, explain_difficulty};
use crate::problem::Problem;
use crate::search::{Outcome, Pool};
use crate::span::{Span, split};
use crate::typed::Typed;
use crate::{
    Budget, Call, History, Meter, Operation, ReadError, Recording, Scope, Spec, Trace, Verdict,
    Witness, compact,
};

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
    pub(crate) plain: bool,
    linearize: bool,
    timeline: bool,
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
        self.plain = true;
        self
    }

    /// Makes a pass give its [`linearization`](Report::linearization).
    #[must_use]
    pub fn linearize(mut self) -> Self {
        self.linearize = true;
        self
    }

    /// Makes the report keep what an HTML timeline shows.
    #[must_use]
    pub fn timeline(mut self) -> Self {
        self.timeline = true;
        self
    }

    /// Decides whether a history that was read from a file is linearizable. The witness cites
    /// its lines.
    ///
    /// # Errors
    ///
    /// If the file has an operation that `spec` does not know, or a value of the wrong shape.
    pub fn check_recording<S>(&self, spec: &S, recording: &Recording) -> Result<Report, ReadError>
    where
        S: Spec<Op = Call, Ret = Value>,
    {
        match spec.as_builtin() {
            Some(builtin) if self.plain => compact::validate(self, builtin, recording)?,
            Some(builtin) => return compact::check(self, builtin, recording),
            None => {}
        }
        let history = recording.to_history();
        for (operation, row) in history.operations().iter().zip(&recording.rows) {
            let fault = |cause| recording.error(row.line, cause);
            spec.validate(operation.op(), operation.result())
                .map_err(fault)?;
        }
        let objects = recording.objects();
        let parts: Vec<_> = objects
            .into_iter()
            .flat_map(|spans| self.by_key(spec, &history, spans))
            .collect();
        let bytes =
            recording.bytes() + (history.len() * size_of::<Operation<Call, Value>>()) as u64;
        let mut report = self.decide(
            &Typed {
                spec,
                history: &history,
            },
            &parts,
            &self.start(),
            bytes,
        );
        let witness = match &mut report.verdict {
            Verdict::Violated(Witness {
                culprit,
                operations,
                ..
            }) => Some(operations.iter_mut().chain([&mut **culprit])),
            _ => None,
        };
        let traced = report
            .trace
            .iter_mut()
            .flat_map(|trace| &mut trace.operations);
        witness
            .into_iter()
            .flatten()
            .chain(traced)
            .for_each(|cited| recording.locate(cited));
        Ok(report)
    }

    /// Decides whether `history` is linearizable.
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
        if !self.plain
            && let Some(report) = spec.check_specially(self, history)
        {
            return report;
        }
        let mut spans = history.spans();
        spans.sort_unstable_by_key(|span| span.call);
        self.decide(
            &Typed { spec, history },
            &self.by_key(spec, history, spans),
            &self.start(),
            0,
        )
    }

    fn by_key<S: Spec>(
        &self,
        spec: &S,
        history: &History<S::Op, S::Ret>,
        spans: Vec<Span>,
    ) -> Vec<Vec<Span>> {
        let key = |span: Span| spec.key(history.operations()[span.index as usize].op());
        if self.plain || spans.iter().any(|&span| key(span).is_none()) {
            vec![spans]
        } else {
            split(spans.into_iter(), key)
        }
    }

    pub(crate) fn start(&self) -> Meter {
        self.budget.start()
    }

    pub(crate) fn decide(
        &self,
        problem: &dyn Problem,
        parts: &[Vec<Span>],
        meter: &Meter,
        base_bytes: u64,
    ) -> Report {
        let (plain, linearize) = (self.plain, self.linearize);
        let Outcome {
            violated,
            abandoned,
            orders,
            monitor,
            configurations,
            cost,
        } = Pool {
            problem,
            parts,
            meter,
            base_bytes,
            plain,
            linearize,
        }
        .run();
        let operations = parts.iter().map(Vec::len).sum();
        let effort = |part: usize| Effort::new(meter, base_bytes, parts[part].len(), cost);
        let mut focus = None;
        let verdict = match (violated, abandoned) {
            (Some((part, lead)), _) => {
                let violation = explain(problem, &parts[part], lead, &effort(part));
                focus = Some((part, violation.culprit.span));
                Verdict::Violated(violation)
            }
            (None, Some((part, exhausted, stuck))) => {
                focus = Some((part, parts[part][stuck as usize]));
                let difficulty = explain_difficulty(problem, &parts[part], stuck as usize);
                Verdict::Unknown(format!(
                    "{exhausted} after {configurations} configurations; {difficulty}"
                ))
            }
            (None, None) => Verdict::Holds(Scope::Exhaustive),
        };
        let trace = self.timeline.then(|| {
            Box::new(Trace::new(
                problem,
                parts,
                focus,
                verdict.witness(),
                &Effort::new(meter, base_bytes, operations, cost),
            ))
        });
        Report {
            trace,
            linearization: (linearize && verdict.holds()).then(|| merge(parts, orders)),
            verdict,
            operations,
            states: configurations,
            method: monitor.filter(|_| configurations == 0).unwrap_or("search"),
        }
    }
}

/// Interleaves the parts' linearizations, taking each operation at its earliest instant.
fn merge(parts: &[Vec<Span>], orders: Vec<(usize, Vec<u32>)>) -> Vec<usize> {
    let mut timed = Vec::new();
    for (part, order) in orders {
        let mut instant = 0;
        for op in order {
            let span = parts[part][op as usize];
            instant = span.call.max(instant);
            timed.push((instant, span.index));
        }
    }
    timed.sort_by_key(|&(instant, _)| instant);
    timed.into_iter().map(|(_, index)| index as usize).collect()
}

/// The answer for one history.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(crate) verdict: Verdict<Witness>,
    operations: usize,
    states: u64,
    method: &'static str,
    linearization: Option<Vec<usize>>,
    trace: Option<Box<Trace>>,
}

impl Report {
    /// The report of a check that could not start.
    #[doc(hidden)]
    pub fn unknown(operations: usize, reason: String) -> Self {
        Self {
            verdict: Verdict::Unknown(reason),
            operations,
            states: 0,
            method: "none",
            linearization: None,
            trace: None,
        }
    }

    /// Whether the history is linearizable.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }

    /// The witness, if the verdict is `violated`.
    pub fn witness(&self) -> Option<&Witness> {
        self.verdict.witness()
    }

    #[doc(hidden)]
    pub fn into_verdict(self) -> Verdict<Witness> {
        self.verdict
    }

    /// The number of operations, completed or pending.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// The configurations that the search visited. A monitor visits none.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// `search`, or the name of the monitor that decided.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// After a pass with [`Checker::linearize`], the operations' indices in a legal order.
    /// Pending operations that it does not need are left out.
    pub fn linearization(&self) -> Option<&[usize]> {
        self.linearization.as_deref()
    }

    /// What [`Checker::timeline`] kept.
    #[doc(hidden)]
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_deref()
    }

    /// Fails a test unless the history is linearizable.
    ///
    /// # Panics
    ///
    /// If the verdict is `violated` or `unknown`.
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict.holds(), "linearizability: {self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict.fmt(f)
    }
}
