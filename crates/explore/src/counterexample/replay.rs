//! Runs a counterexample on concrete memory, and checks that it shows what it claims.

use lariat_history::{Call, Checker, History, Verdict, printable};
use lariat_memory::Arg;
use lariat_memory::machine::{Datum, Label, Site};
use serde_json::Value;

use super::{Counterexample, Laps, Step, Trace, TraceStep, Violation, Witness, short_place};
use crate::concrete::{Brought, Event, Execution, Fault, to_json};
use crate::model::MOST_PROCESSES;
use crate::{Error, Property, Subject};

/// A call hangs if it takes this many steps alone. The trace shows the first few.
const STEPS_OF_A_HANG: usize = 20_000;
const SHOWN_OF_A_HANG: usize = 12;
/// The processes of a deadlock that spin get this many turns each, of this many steps.
const TURNS_OF_A_SPIN: usize = 10;
const STEPS_OF_A_TURN: usize = 2_000;

fn fails<T>(why: impl Into<String>) -> Result<T, Error> {
    Err(Error::NotReproduced(why.into()))
}

struct Run<'a> {
    subject: &'a Subject,
    execution: Execution,
    /// The type of each process's latest call.
    kinds: Vec<usize>,
    fault: Option<Fault>,
    laps: Laps,
    is_recording: bool,
    rows: Vec<TraceStep>,
    history: History<Call, Value>,
    /// The index in the history of each process's latest call.
    open: Vec<usize>,
}

pub(super) fn replay(
    counterexample: &Counterexample,
    subject: &Subject,
    laps: usize,
) -> Result<Witness, Error> {
    let Counterexample {
        processes,
        violation,
        stem,
        cycle,
        ..
    } = counterexample;
    let mut callers = vec![Vec::new(); (*processes).min(MOST_PROCESSES)];
    for step in stem.iter().chain(cycle) {
        let missing = || {
            Error::Format(format!(
                "a step belongs to process {}, of {processes}",
                step.process
            ))
        };
        callers.get_mut(step.process).ok_or_else(missing)?.extend(
            step.call
                .as_deref()
                .map(|name| subject.kind(name))
                .transpose()?,
        );
    }
    if callers.len() != *processes || stem.len() + cycle.len() == 0 {
        return Err(Error::Format(format!(
            "a counterexample has 1 to {MOST_PROCESSES} processes, and a step"
        )));
    }
    subject.check_roles(&callers)?;
    let mut run = Run {
        subject,
        execution: subject
            .execution(*processes)?
            .avoiding(&counterexample.constants),
        kinds: vec![0; *processes],
        fault: None,
        laps: Laps::new(*processes),
        is_recording: true,
        rows: Vec::new(),
        history: History::new(),
        open: vec![0; *processes],
    };
    stem.iter().try_for_each(|step| run.take(step))?;
    let last = stem.last().map_or(0, |step| step.process);
    let mut stem_rows = None;
    let summary = match (violation, &run.fault) {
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
            stem_rows = Some(run.rows.len());
            run.run_laps(cycle, laps)?;
            run.explain_starvation(*property, *victim, subject.kind(operation)?, laps)?
        }
    };
    let cycle = run.rows.split_off(stem_rows.unwrap_or(run.rows.len()));
    let trace = Trace {
        processes: *processes,
        stem: run.rows,
        cycle,
    };
    Ok(Witness {
        counterexample: counterexample.clone(),
        trace,
        history: run.history,
        summary,
    })
}

/// A panic's message and place may change with the source.
fn same_cause(cause: &str, fault: &Fault) -> bool {
    cause.split(':').next() == fault.to_string().split(':').next()
}

impl Run<'_> {
    fn operation(&self, process: usize) -> &'static str {
        self.subject.ops()[self.kinds[process]].name()
    }

    fn is_removing(&self, process: usize) -> bool {
        self.subject.ops()[self.kinds[process]].is_removal()
    }

    fn take(&mut self, step: &Step) -> Result<(), Error> {
        let process = step.process;
        if let Some(fault) = &self.fault {
            return fails(printable(&format!("it ends early: {fault}")));
        }
        let outcome = match (&step.call, self.execution.pending(process)) {
            (Some(name), None) => self.call(process, name, step)?,
            (None, Some(_)) if step.choice < self.execution.options(process) => {
                self.step(process, step.choice)
            }
            (None, Some(_)) => {
                return fails(format!(
                    "process {process} does not have choice {}",
                    step.choice
                ));
            }
            (None, None) => {
                return fails(format!(
                    "process {process} has returned where the schedule has it go on"
                ));
            }
            (Some(_), Some(_)) => {
                return fails(format!(
                    "process {process} is still in {} at its next call",
                    self.operation(process)
                ));
            }
        };
        match outcome {
            Ok(None) => {}
            Ok(Some(result)) => {
                self.laps.complete(process, self.kinds[process]);
                if self.is_recording {
                    let result = to_json(&result);
                    let is_silent = result.is_null()
                        && !self.subject.ops()[self.kinds[process]].args().is_empty();
                    self.note(
                        process,
                        if is_silent {
                            "returns".into()
                        } else {
                            format!("returns {result}")
                        },
                        None,
                    );
                    self.history.complete(self.open[process], result);
                }
            }
            Err(fault) => {
                self.note(process, format!("FAILS: {fault}"), None);
                self.fault = Some(fault);
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        process: usize,
        name: &str,
        step: &Step,
    ) -> Result<Result<Option<Datum>, Fault>, Error> {
        let (kind, mut picks) = (self.subject.kind(name)?, step.picks.iter().copied());
        let mut items = step.items.iter().copied();
        let Some(invocation) = self.execution.invocation_bringing(
            process,
            kind,
            |_| picks.next().unwrap_or(0),
            |_| items.next().unwrap_or(Brought::Fresh),
        ) else {
            return fails(format!(
                "an argument of process {process}'s call does not have the chosen value"
            ));
        };
        self.kinds[process] = kind;
        if self.is_recording {
            let call = invocation.call(self.subject.ops());
            self.note(process, call.to_string(), None);
            self.open[process] = self.history.invoke(process, call);
        }
        Ok(self.execution.invoke(process, invocation))
    }

    fn step(&mut self, process: usize, choice: usize) -> Result<Option<Datum>, Fault> {
        self.laps.steps[process] += 1;
        let pending = self
            .execution
            .pending(process)
            .filter(|_| self.is_recording)
            .cloned();
        let outcome = self.execution.step(process, choice);
        if let Some(pending) = pending {
            let (heap, event) = (self.execution.heap(), self.execution.last_event().clone());
            let text = match event {
                Some(event) => event.describe(&heap),
                None => Event::new(pending.site, pending.kind, pending.address).attempt(&heap),
            };
            drop(heap);
            self.note(process, text, Some(pending.site));
        }
        outcome
    }

    fn note(&mut self, process: usize, text: String, site: Option<Site>) {
        let text = match site.map_or(Label::None, |site| site.label) {
            Label::None => text,
            Label::Line(line) => format!("{line}: {text}"),
            Label::Text(label) => format!("{label}: {text}"),
        };
        let source = site.as_ref().map(short_place);
        self.rows.push(TraceStep {
            process,
            text: printable(&text).into_owned(),
            source: source.unwrap_or_default(),
        });
    }

    fn pending(&self) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(|process| self.execution.pending(*process).is_some())
    }

    fn explain_history(&self) -> Result<String, Error> {
        match self
            .subject
            .check_history(&Checker::new().plain(), &self.history)?
            .into_verdict()
        {
            Verdict::Violated(explanation) => Ok(explanation.to_string()),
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
