//! Repeats the model's steps on concrete memory, compares them, and writes down the schedule.

use lariat_machine::{Brought, Execution, Invocation, StepKind};
use lariat_memory::Arg;
use lariat_memory::machine::{Datum, Kind, Site, Word};
use lariat_progress::Error;

use crate::counterexample::Step;
use crate::interpreter::LogEntry;
use crate::model::Model;
use crate::subject::Subject;
use crate::transition::Transition;

pub(crate) struct Replay {
    pub(crate) execution: Execution,
    pub(crate) processes: usize,
    pub(crate) constants: Vec<u32>,
    /// When processes run for ever, the concrete number of each item of the model's state.
    pub(crate) items: Vec<u32>,
    steps: Vec<(Step, Option<Site>)>,
    /// What the latest step of the implementation gave.
    result: Option<Datum>,
    has_faulted: bool,
}

fn mismatch(what: &str) -> Error {
    Error::HiddenState(what.to_owned())
}

/// The shape of a result. Within a list, an opaque `Option` may have made a null of any word.
fn without_values(result: &Datum) -> Datum {
    let part = |part: &Datum| match part {
        Datum::Null => Datum::Word(Word::ZERO),
        _ => without_values(part),
    };
    match result {
        Datum::List(list) => Datum::List(list.iter().map(part).collect()),
        _ => result.map(&mut |_| Word::ZERO),
    }
}

impl Replay {
    pub(crate) fn new(subject: &Subject, model: &Model) -> Result<Self, Error> {
        let (processes, constants) = (model.processes(), model.items.constants.clone());
        Ok(Self {
            execution: subject.execution(processes)?.avoiding(&constants),
            processes,
            constants,
            items: model.items.numbers.clone(),
            steps: Vec::new(),
            result: None,
            has_faulted: false,
        })
    }

    /// The schedule since this was last called, with the place of each step.
    pub(crate) fn take_steps(&mut self) -> Vec<(Step, Option<Site>)> {
        std::mem::take(&mut self.steps)
    }

    /// Fails unless the steps just followed ended as this transition does.
    pub(crate) fn expect(&mut self, model: &Model, transition: &Transition) -> Result<(), Error> {
        let blank = |result: Datum| {
            if model.renames_items() {
                without_values(&result)
            } else {
                result
            }
        };
        if self.has_faulted || self.result.take().map(blank) != transition.result.clone().map(blank)
        {
            let name = model.operations[transition.kind].name();
            return Err(mismatch(&format!(
                "`{name}` ends differently in the model and in a real run"
            )));
        }
        Ok(())
    }

    /// The concrete call for one of the model, and the items that it brings.
    fn call(
        &mut self,
        model: &Model,
        process: usize,
        kind: usize,
        picks: &[usize],
        arguments: &[Word],
    ) -> Option<(Invocation, Vec<Brought>)> {
        let declared = model.operations[kind].args().iter().zip(arguments);
        let mut names = declared
            .filter(|(arg, _)| **arg == Arg::Item)
            .map(|(_, item)| item.id());
        let (mut picks, mut brought) = (picks.iter().copied(), Vec::new());
        let pick = |_| picks.next().unwrap_or(0);
        let call = self
            .execution
            .invocation_bringing(process, kind, pick, |client| {
                let (name, fresh) = (names.next().unwrap_or(0), client.next_item());
                let item = match (model.runs_for_ever(), self.items.get(name)) {
                    (true, Some(number)) => client.again(*number),
                    (true, None) => {
                        self.items.push(fresh);
                        Brought::Fresh
                    }
                    _ if model.renames_items() || name as u32 == fresh => Brought::Fresh,
                    _ => Brought::Number(name as u32),
                };
                brought.push(item);
                item
            })?;
        Some((call, brought))
    }

    /// Takes the steps of one transition.
    pub(crate) fn follow(&mut self, model: &Model, log: &[LogEntry]) -> Result<(), Error> {
        for entry in log {
            if self.has_faulted {
                return Err(mismatch("a real run fails where the model goes on"));
            }
            let outcome = match *entry {
                LogEntry::Land { process } => {
                    self.steps.push((Step::landing(process.into()), None));
                    let landed = self.execution.land(process.into());
                    let landed = landed
                        .ok_or_else(|| mismatch("the model lands a store that a real run lacks"))?;
                    landed.map(|()| self.result.take())
                }
                LogEntry::Call {
                    process,
                    kind,
                    ref picks,
                    ref arguments,
                } => {
                    let process = usize::from(process);
                    let call = self.call(model, process, kind, picks, arguments);
                    let call = call.filter(|_| self.execution.pending(process).is_none());
                    let (call, items) = call.ok_or_else(|| {
                        mismatch("the model starts a call that a real run cannot")
                    })?;
                    self.steps.push((
                        Step::call(process, model.operations[kind].name(), picks.clone(), items),
                        None,
                    ));
                    self.execution.invoke(process, call)
                }
                LogEntry::Step {
                    process,
                    site,
                    kind,
                    place,
                    mut choice,
                } => {
                    let process = usize::from(process);
                    let allocates = matches!(kind, StepKind::Alloc | StepKind::Reuse);
                    let address =
                        place.map(|(serial, offset)| Word::new(Kind::Pointer, serial, offset));
                    let real = self.execution.pending(process);
                    let agrees = real.is_some_and(|real| {
                        (real.site, real.kind) == (site, kind)
                            && (allocates || address.is_none_or(|at| at == real.address))
                    });
                    if !agrees {
                        let real = real
                            .map_or("has returned".into(), |real| format!("is at {}", real.site));
                        return Err(mismatch(&format!(
                            "a real run {real} where the model takes its step at {site}"
                        )));
                    }
                    if let Some(address) = address.filter(|_| allocates && choice > 0) {
                        let reuse = self.execution.choice_to_reuse(process, address.id());
                        choice = reuse.ok_or_else(|| {
                            mismatch("the model reuses an object that a real run cannot")
                        })?;
                    }
                    self.steps.push((Step::next(process, choice), Some(site)));
                    self.execution.step(process, choice)
                }
            };
            self.has_faulted = outcome.is_err();
            self.result = outcome.unwrap_or_default();
        }
        Ok(())
    }
}
