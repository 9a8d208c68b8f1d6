//! Takes the steps of a schedule on concrete memory, and keeps what they did.

use lariat_history::{Call, History, printable};
use lariat_machine::{Brought, Event, Execution, Fault, to_json};
use lariat_memory::machine::{Datum, Label, Site};
use lariat_progress::Error;
use lariat_trace::{Kind, Step as Row};
use serde_json::Value;

use super::deferred::{Boundary, Deferred};
use super::footprint::Footprint;
use super::laps::Laps;
use super::schedule::{Counterexample, Step};
use crate::limits::MOST_PROCESSES;
use crate::subject::Subject;

pub(super) fn fails<T>(why: impl Into<String>) -> Result<T, Error> {
    Err(Error::NotReproduced(why.into()))
}

pub(super) struct Run<'a> {
    pub(super) subject: &'a Subject,
    pub(super) execution: Execution,
    /// The type of each process's latest call.
    pub(super) kinds: Vec<usize>,
    pub(super) fault: Option<Fault>,
    pub(super) laps: Laps,
    /// Whether steps go into `footprints`, `rows` and `history`.
    pub(super) is_recording: bool,
    pub(super) footprints: Vec<Footprint>,
    /// The steps in words, if they are wanted.
    pub(super) rows: Option<Vec<Row>>,
    pub(super) history: History<Call, Value>,
    /// The index in the history of the operation that no order explains.
    pub(super) culprit: Option<usize>,
    deferred: Vec<Deferred>,
}

impl<'a> Run<'a> {
    /// A run that is ready for the counterexample's first step.
    pub(super) fn new(
        counterexample: &Counterexample,
        subject: &'a Subject,
    ) -> Result<Self, Error> {
        let Counterexample {
            processes,
            constants,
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
        Ok(Self {
            subject,
            execution: subject
                .execution_on(counterexample.memory, *processes)?
                .avoiding(constants),
            kinds: vec![0; *processes],
            fault: None,
            laps: Laps::new(*processes),
            is_recording: true,
            footprints: Vec::new(),
            rows: None,
            history: History::new(),
            culprit: None,
            deferred: (0..*processes).map(|_| Deferred::default()).collect(),
        })
    }

    pub(super) fn operation(&self, process: usize) -> &'static str {
        self.subject.ops()[self.kinds[process]].name()
    }

    pub(super) fn is_removing(&self, process: usize) -> bool {
        self.subject.ops()[self.kinds[process]].is_removal()
    }

    pub(super) fn take(&mut self, step: &Step) -> Result<(), Error> {
        let process = step.process;
        if let Some(fault) = &self.fault {
            return fails(printable(&format!("it ends early: {fault}")));
        }
        let outcome = match (&step.call, self.execution.pending(process)) {
            _ if step.lands => self.land(process)?.map(|()| None),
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
                    let operation = &self.subject.ops()[self.kinds[process]];
                    let text = match result.is_null() && !operation.args().is_empty() {
                        true => "returns".into(),
                        false => format!("returns {result}"),
                    };
                    self.note(process, Kind::Return, &text, None);
                    if let Some(last) = self.footprints.last_mut() {
                        last.returns = true;
                    }
                    self.record(process, Some(Boundary::Return(result)));
                }
            }
            Err(fault) => {
                self.note(process, Kind::Remark, &format!("FAILS: {fault}"), None);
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
            self.record(process, Some(Boundary::Call(call.clone())));
            self.footprints.push(self.footprint(process));
            self.note(process, Kind::Call, &call.to_string(), None);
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
            let attempt = Event::new(pending.site, pending.kind, pending.address);
            let text = self.rows.is_some().then(|| match &event {
                Some(event) => event.describe(&heap),
                None => attempt.attempt(&heap),
            });
            drop(heap);
            let footprint = self
                .footprint(process)
                .of(&event.unwrap_or(attempt), choice);
            self.footprints.push(footprint);
            self.note(
                process,
                Kind::Access,
                &text.unwrap_or_default(),
                Some(pending.site),
            );
        }
        outcome
    }

    fn land(&mut self, process: usize) -> Result<Result<(), Fault>, Error> {
        let Some(outcome) = self.execution.land(process) else {
            return fails(format!("process {process} has no store in its buffer"));
        };
        let event = self.execution.last_event().clone();
        if let Some(event) = event.filter(|_| self.is_recording) {
            let place = self.execution.heap().place(event.address);
            let text = format!("{place} := {} lands", (event.show)(&event.after));
            self.footprints.push(self.footprint(process).of(&event, 0));
            self.note(process, Kind::Access, &text, Some(event.site));
            self.record(process, None);
        }
        Ok(outcome)
    }

    /// Brings the history up to date for a process, with this call or return if it has made one.
    fn record(&mut self, process: usize, boundary: Option<Boundary>) {
        let (buffer, own) = (self.execution.buffer(process), &mut self.deferred[process]);
        if let Some(boundary) = boundary {
            own.push(boundary, buffer.as_deref());
        }
        own.enter(process, buffer.as_deref(), &mut self.history);
    }

    fn footprint(&self, process: usize) -> Footprint {
        let row = self.rows.as_ref().map_or(0, Vec::len);
        Footprint::call(process, self.deferred[process].open, row)
    }

    fn note(&mut self, process: usize, kind: Kind, text: &str, site: Option<Site>) {
        let Some(rows) = &mut self.rows else { return };
        let text = match site.map_or(Label::None, |site| site.label) {
            Label::None => text.to_owned(),
            Label::Line(line) => format!("{line}: {text}"),
            Label::Text(label) => format!("{label}: {text}"),
        };
        let row = Row::new(process, kind, printable(&text));
        rows.push(match site {
            Some(Site { location, .. }) => row.at(location.file(), location.line()),
            None => row,
        });
    }

    pub(super) fn pending(&self) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(|process| self.execution.pending(*process).is_some())
    }
}
