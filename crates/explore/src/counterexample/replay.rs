//! Runs a counterexample on concrete memory, and checks that it shows what it claims.

use lariat_history::{Call, Checker, History, Verdict, printable};
use lariat_machine::Fault;
use lariat_memory::Arg;
use lariat_progress::{Error, Property};
use lariat_trace::Trace;
use serde_json::Value;

use super::laps::Laps;
use super::marks::annotate;
use super::run::{Run, fails};
use super::schedule::{Counterexample, Step, Violation};
use super::witness::Witness;
use crate::subject::Subject;

/// A call hangs if it takes this many steps alone. The trace shows the first few.
const STEPS_OF_A_HANG: usize = 20_000;
const SHOWN_OF_A_HANG: usize = 12;
/// The processes of a deadlock that spin get this many turns each, of this many steps.
const TURNS_OF_A_SPIN: usize = 10;
const STEPS_OF_A_TURN: usize = 2_000;

impl Counterexample {
    /// Runs it on the implementation, with concrete memory and no abstraction. A history is
    /// checked by the plain search; a cycle runs for `laps` laps while completions are counted.
    ///
    /// # Errors
    /// [`Error::NotReproduced`] if the run does not show the violation.
    pub fn replay(&self, subject: &Subject, laps: usize) -> Result<Witness, Error> {
        let mut run = Run::new(self, subject)?;
        run.rows = Some(Vec::new());
        let summary = check(self, &mut run, laps)?;
        let mut stem = annotate(self, &mut run);
        let first_of_cycle = run.footprints.get(self.stem.len());
        let is_lasso = matches!(self.violation, Violation::Starvation { .. });
        let start = first_of_cycle.filter(|_| is_lasso).map(|first| first.row);
        let cycle = stem.split_off(start.unwrap_or(stem.len()));
        Ok(Witness {
            counterexample: self.clone(),
            trace: Trace::numbered("process", self.processes, stem).with_cycle("for ever", cycle),
            history: run.history,
            summary,
        })
    }
}

/// Takes the counterexample's steps in a fresh run, and says in words what they show.
pub(super) fn check(
    counterexample: &Counterexample,
    run: &mut Run<'_>,
    laps: usize,
) -> Result<String, Error> {
    let Counterexample {
        violation,
        stem,
        cycle,
        ..
    } = counterexample;
    stem.iter().try_for_each(|step| run.take(step))?;
    let last = stem.last().map_or(0, |step| step.process);
    Ok(match (violation, &run.fault) {
        (Violation::Fault { cause }, Some(fault)) if same_cause(cause, fault) => printable(
            &format!("Process {last} fails in {}: {fault}.", run.operation(last)),
        )
        .into_owned(),
        (_, Some(fault)) => {
            return fails(printable(&format!("it ends in something else: {fault}")));
        }
        (Violation::Fault { .. }, None) => return fails("nothing fails"),
        (Violation::NotLinearizable, _) => run.explain_history()?,
        (Violation::Claim { finding }, _) => printable(finding).into_owned(),
        (Violation::Deadlock, _) => run.explain_deadlock()?,
        (Violation::Hang, _) => run.explain_hang(last)?,
        (
            Violation::Starvation {
                property,
                victim,
                op: operation,
            },
            _,
        ) => {
            run.run_laps(cycle, laps)?;
            run.explain_starvation(*property, *victim, run.subject.kind(operation)?, laps)?
        }
    })
}

/// A panic's message and place may change with the source.
fn same_cause(cause: &str, fault: &Fault) -> bool {
    cause.split(':').next() == fault.to_string().split(':').next()
}

impl Run<'_> {
    fn explain_history(&mut self) -> Result<String, Error> {
        match self
            .subject
            .check_history(&Checker::new().plain(), &self.history)?
            .into_verdict()
        {
            Verdict::Violated(explanation) => {
                self.culprit = Some(explanation.culprit().index());
                Ok(explanation.to_string())
            }
            verdict => fails(format!("its history's verdict is: {verdict}")),
        }
    }

    fn explain_deadlock(&mut self) -> Result<String, Error> {
        let pending: Vec<usize> = self.pending().collect();
        let mut may_wait = true;
        for &process in &pending {
            may_wait &= self.subject.waits(self.kinds[process])
                && !(self.is_removing(process) && self.is_beside_an_item(process)?);
        }
        if may_wait {
            return fails("it does not end in a deadlock");
        }
        if !pending
            .iter()
            .all(|process| self.execution.is_blocked(*process))
        {
            return self.explain_spinning(&pending);
        }
        pending
            .iter()
            .try_for_each(|process| self.take(&Step::next(*process, 0)))?;
        Ok(format!("Deadlock: {} can never go on.", list(&pending)))
    }

    fn explain_spinning(&mut self, pending: &[usize]) -> Result<String, Error> {
        for turn in 0..TURNS_OF_A_SPIN {
            for &process in pending {
                for step in 0..STEPS_OF_A_TURN {
                    self.is_recording = turn == 0 && step < SHOWN_OF_A_HANG / 2;
                    let is_blocked = self.execution.is_blocked(process);
                    let choice = turn % self.execution.options(process);
                    self.take(&Step::next(process, choice))?;
                    if self.fault.is_some() || self.execution.pending(process).is_none() {
                        return fails("it does not end in a deadlock");
                    }
                    if is_blocked {
                        break;
                    }
                }
            }
        }
        Ok(format!(
            "Deadlock: {} can only spin or wait from here on, and can never return.",
            list(pending)
        ))
    }

    /// Whether a pending call brings an item, or a new removal could not find the structure empty.
    fn is_beside_an_item(&self, remover: usize) -> Result<bool, Error> {
        let brings = |process: usize| {
            self.subject.ops()[self.kinds[process]]
                .args()
                .contains(&Arg::Item)
        };
        let mut history = History::new();
        for operation in self.history.operations() {
            let completion = operation.return_time().zip(operation.result().cloned());
            if completion.is_some() || !self.is_removing(operation.process()) {
                history.push(
                    operation.process(),
                    operation.op().clone(),
                    operation.call_time(),
                    completion,
                );
            }
        }
        let removal = history.invoke(remover, Call::bare(self.operation(remover)));
        history.complete(removal, Value::Null);
        let report = self
            .subject
            .check_history(&Checker::new().plain(), &history)?;
        Ok(report.witness().is_some() || self.pending().any(brings))
    }

    fn explain_hang(&mut self, process: usize) -> Result<String, Error> {
        for step in 0..STEPS_OF_A_HANG {
            self.is_recording = step < SHOWN_OF_A_HANG;
            if self.pending().ne([process]) {
                return fails("the last call finishes, or does not run alone");
            }
            self.take(&Step::next(process, 0))?;
        }
        Ok(format!(
            "Process {process} runs alone and has not finished its {} after {STEPS_OF_A_HANG} \
             steps.",
            self.operation(process)
        ))
    }

    fn run_laps(&mut self, cycle: &[Step], laps: usize) -> Result<(), Error> {
        if laps == 0 {
            return Err(Error::Usage("a cycle needs at least one lap".into()));
        }
        self.laps = Laps::new(self.kinds.len());
        let mut places = Vec::new();
        for lap in 0..laps {
            self.is_recording = lap == 0;
            for (index, step) in cycle.iter().enumerate() {
                let place = self
                    .execution
                    .pending(step.process)
                    .map(|pending| pending.site);
                places.extend((lap == 0).then_some(place));
                if places[index] != place {
                    return fails(format!("lap {} does not repeat the first", lap + 1));
                }
                self.take(step)?;
            }
        }
        if let Some(fault) = &self.fault {
            return fails(printable(&format!("it ends in something else: {fault}")));
        }
        let is_stuck = |process| {
            self.execution
                .buffer(process)
                .is_some_and(|buffer| buffer.waiting() > 0)
                && !cycle.contains(&Step::landing(process))
        };
        if (0..self.kinds.len()).any(is_stuck) {
            return fails("a store never lands");
        }
        let is_back = |process| {
            let first = cycle.iter().position(|step| step.process == process);
            let place = self.execution.pending(process).map(|pending| pending.site);
            first.is_none_or(|first| places[first] == place)
        };
        if !(0..self.kinds.len()).all(is_back) {
            return fails("the cycle does not end where it began");
        }
        Ok(())
    }

    fn explain_starvation(
        &self,
        property: Property,
        victim: usize,
        kind: usize,
        laps: usize,
    ) -> Result<String, Error> {
        if !self.laps.starve(victim) || self.kinds[victim] != kind {
            return fails(format!("process {victim} does not starve"));
        }
        let stalled = self.laps.stalled(&self.execution);
        if !self.laps.violate(property, victim, kind, &self.execution) {
            return fails(format!(
                "process {victim} starves, but in a way that {property} allows"
            ));
        }
        let completed = self
            .laps
            .completions
            .iter()
            .map(|((process, kind), count)| {
                format!(
                    "process {process} completes {} {count} times",
                    self.subject.ops()[*kind].name()
                )
            });
        let mut meanwhile = Vec::from_iter(completed).join(" and ");
        if meanwhile.is_empty() {
            meanwhile = "nobody completes anything".into();
        }
        if !stalled.is_empty() {
            meanwhile += &format!(", with {} stalled", list(&stalled));
        }
        let (steps, operation) = (self.laps.steps[victim], self.operation(victim));
        Ok(format!(
            "Process {victim} starves: in {laps} laps it takes {steps} steps in one {operation}, \
             while {meanwhile}."
        ))
    }
}

fn list(processes: &[usize]) -> String {
    let numbers = Vec::from_iter(processes.iter().map(ToString::to_string)).join(", ");
    format!(
        "{} {numbers}",
        if processes.len() == 1 {
            "process"
        } else {
            "processes"
        }
    )
}
