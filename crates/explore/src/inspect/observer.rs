//! A search in which a claim's code observes every event.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use lariat_history::{Meter, Scope, Verdict};
use lariat_machine::Status;
use lariat_memory::machine::{Caught, Kind, Word, catch};
use lariat_progress::Error;
use rustc_hash::FxHashMap;

use super::event::{Content, Event, EventKind};
use super::translate::events;
use super::view::View;
use crate::abstraction::push_varint;
use crate::conformance::Replay;
use crate::counterexample::{Violation, Witness};
use crate::interpreter::Granularity;
use crate::limits::EVERYONE;
use crate::model::{Findings, Model, Reductions, Setting, State};
use crate::refinement::Refiner;
use crate::report::{Bounds, Report};
use crate::safety::ModelCheck;
use crate::search::finite_witness;
use crate::transition::Workspace;

/// What an observer carries along a path.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ghost {
    /// Paths with different ids are never merged.
    pub(super) id: u32,
    /// Of two paths that differ only in this, the one with less is dropped.
    pub(super) count: u64,
}

/// A claim's code. An `Err` says how the claim is false.
pub(super) type Observer<'a> =
    &'a mut dyn FnMut(&mut Ghost, &Event, &View<'_>) -> Result<(), String>;

/// A report, and the highest count with an execution that reaches it.
pub(super) struct Observed {
    pub(super) report: Report,
    pub(super) highest: Option<(u64, Witness)>,
}

/// What a visited state takes besides its key, with its share of the observer's tables.
const BYTES_PER_STATE: usize = 200;

#[derive(Clone)]
struct Configuration {
    state: State,
    /// How many calls each process has made.
    calls: Vec<u8>,
    ghost: Ghost,
    /// The index in `ObservedSearch::arrivals` of the step that led here.
    arrival: usize,
}

struct ObservedSearch<'a> {
    model: &'a Model,
    workspace: Workspace,
    /// For each step taken: the step before it, and its position among the successors there.
    arrivals: Vec<(u32, u32)>,
    seen: FxHashMap<Box<[u8]>, u64>,
    bytes: usize,
    highest: Option<(u64, usize)>,
    ignored_faults: u64,
}

impl ModelCheck {
    /// Lets [`invariant`](Self::invariant), [`order`](Self::order) and [`maximum`](Self::maximum)
    /// leave out the executions that end in a fault or deadlock, which otherwise refute any claim.
    pub fn ignore_faults(mut self) -> Self {
        self.ignores_faults = true;
        self
    }

    pub(super) fn unreduced_refiner(&self, meter: &Meter) -> Result<Refiner<'_>, Error> {
        let reductions = Reductions::NONE.dead_values(self.reductions.dead_values);
        let setting = Setting::finite(self.parse()?, reductions, false);
        Refiner::for_claim(&self.subject, setting, meter)
    }

    pub(super) fn observe(&self, meter: &Meter, observer: Observer<'_>) -> Result<Observed, Error> {
        let mut highest: Option<(u64, Witness)> = None;
        let (report, ()) = self.for_each_thread_count(|check| {
            let observed = check.observe_as_built(meter, observer)?;
            let both = observed.highest.into_iter().chain(highest.take());
            highest = both.max_by_key(|(count, _)| *count);
            Ok((observed.report, ()))
        })?;
        Ok(Observed { report, highest })
    }

    /// An observer's search has no spec, so it cannot tell a removal that has to wait from one that
    /// has missed its wake-up. The search with the spec can, and gives the deadlock if it finds
    /// one. If it passes, only the waits that it had to trust are left.
    fn judge_waits(
        &self,
        meter: &Meter,
        findings: &mut Findings,
    ) -> Result<Option<Witness>, Error> {
        if findings.trusted_waits == 0 || self.ignores_faults || self.subject.oracle().is_err() {
            return Ok(None);
        }
        let (report, _) = self.explore_as_built(meter)?;
        if report.verdict.scope() == Some(Scope::Exhaustive) {
            findings.trusted_waits = 0;
        }
        let is_deadlock =
            |found: &&Witness| *found.counterexample().violation() == Violation::Deadlock;
        Ok(report.witness().filter(is_deadlock).cloned())
    }

    fn observe_as_built(&self, meter: &Meter, observer: Observer<'_>) -> Result<Observed, Error> {
        let mut refiner = self.unreduced_refiner(meter)?;
        loop {
            let (model, _) = refiner.refine_by_walks(meter)?;
            let mut search = ObservedSearch::new(&model);
            let ended = match catch(|| search.run(self.ignores_faults, meter, observer)) {
                Ok(ended) => ended,
                Err(Caught::Panic(message)) => {
                    return Err(Error::Usage(format!(
                        "the claim's code panicked: {message}"
                    )));
                }
                Err(Caught::Stopped) => unreachable!("only a machine stops"),
            };
            let mut findings = std::mem::take(&mut search.workspace.findings);
            let mut verdict = match ended {
                Verdict::Violated((arrival, violation)) => {
                    Verdict::Violated(search.witness(self, arrival, violation)?)
                }
                Verdict::Unknown(reason) => Verdict::Unknown(reason),
                Verdict::Holds(_) if !findings.refinements.is_empty() => {
                    refiner.refine(&model, &findings.refinements)?;
                    continue;
                }
                Verdict::Holds(_) if refiner.widen_items() => continue,
                Verdict::Holds(_)
                    if !self.has_fewer_threads
                        && let Some(name) = model.unknown_record.get() =>
                {
                    return Err(Error::Usage(format!(
                        "these clients meet no record named {name:?}"
                    )));
                }
                Verdict::Holds(_) => match self.doubt(&findings) {
                    Some(reason) => Verdict::Unknown(reason),
                    None => {
                        refiner.check_conformance(&model, &findings)?;
                        let deadlock = self.judge_waits(meter, &mut findings)?;
                        deadlock.map_or(Verdict::Holds(Scope::Exhaustive), Verdict::Violated)
                    }
                },
            };
            let mut bounds = Bounds::new(&refiner, &model, &findings);
            if search.ignored_faults > 0 {
                bounds.leave_out(format!(
                    "what follows a fault or deadlock ({} cuts)",
                    search.ignored_faults
                ));
            }
            if verdict.holds() {
                verdict = Verdict::Holds(bounds.scope());
            }
            let reach = |(count, arrival): (u64, usize)| {
                let finding = format!("This execution reaches {count}.");
                Ok::<_, Error>((
                    count,
                    search.witness(self, arrival, Violation::Claim { finding })?,
                ))
            };
            let highest = search.highest.map(reach).transpose()?;
            return Ok(Observed {
                report: Report {
                    verdict,
                    states: search.seen.len() as u64,
                    bounds,
                },
                highest,
            });
        }
    }
}

impl<'a> ObservedSearch<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            workspace: Workspace::new(model).logging(),
            arrivals: vec![(0, 0)],
            seen: FxHashMap::default(),
            bytes: 0,
            highest: None,
            ignored_faults: 0,
        }
    }

    fn run(
        &mut self,
        ignores_faults: bool,
        meter: &Meter,
        observer: Observer<'_>,
    ) -> Verdict<(usize, Violation)> {
        let Self {
            model,
            workspace,
            arrivals,
            seen,
            bytes,
            highest,
            ignored_faults,
        } = self;
        let start = Configuration {
            state: model.initial.clone(),
            calls: vec![0; model.processes()],
            ghost: Ghost::default(),
            arrival: 0,
        };
        let (mut queue, mut key) = (VecDeque::from([start]), Vec::new());
        while let Some(from) = queue.pop_front() {
            let waiting = queue.len()
                * (BYTES_PER_STATE + 12 * from.state.words.len() + 24 * from.state.objects.len());
            if let Err(exhausted) = meter.check(seen.len() as u64, (*bytes + waiting) as u64) {
                return Verdict::Unknown(format!("{exhausted} after {} states", seen.len()));
            }
            let mut positions = 0..;
            let refuted = model.successors(
                workspace,
                &from.state,
                Granularity::Single,
                EVERYONE,
                |workspace, attempt| {
                    let arrival = (from.arrival as u32, positions.next().unwrap_or(0));
                    let mut arrive = || {
                        arrivals.push(arrival);
                        arrivals.len() - 1
                    };
                    let transition = match attempt {
                        Ok(transition) if !transition.is_blocked => transition,
                        Err(defect) if !ignores_faults => {
                            return ControlFlow::Break((arrive(), defect.into()));
                        }
                        other => {
                            *ignored_faults += u64::from(other.is_err());
                            return ControlFlow::Continue(());
                        }
                    };
                    let (mut ghost, mut calls) = (from.ghost, from.calls.clone());
                    for event in events(model, &from.state, workspace, &transition, &mut calls) {
                        let state = if event.kind == EventKind::Call {
                            &from.state
                        } else {
                            &workspace.next
                        };
                        if let Err(finding) = observer(&mut ghost, &event, &View { model, state }) {
                            return ControlFlow::Break((arrive(), Violation::Claim { finding }));
                        }
                        if ghost.count > highest.map_or(0, |(count, _)| count) {
                            *highest = Some((ghost.count, arrive()));
                        }
                    }
                    encode(&workspace.next, &calls, ghost.id, &mut key);
                    if seen.get(&key[..]).is_none_or(|best| *best < ghost.count) {
                        *bytes += key.len() + BYTES_PER_STATE;
                        seen.insert(key[..].into(), ghost.count);
                        queue.push_back(Configuration {
                            state: workspace.next.clone(),
                            calls,
                            ghost,
                            arrival: arrive(),
                        });
                    }
                    ControlFlow::Continue(())
                },
            );
            if let ControlFlow::Break(found) = refuted {
                return Verdict::Violated(found);
            }
        }
        Verdict::Holds(Scope::Exhaustive)
    }

    /// Runs the path to an arrival on concrete memory, which must hold what the observer saw.
    fn witness(
        &self,
        check: &ModelCheck,
        arrival: usize,
        violation: Violation,
    ) -> Result<Witness, Error> {
        let model = self.model;
        let back = std::iter::successors(Some(arrival), |arrival| {
            Some(self.arrivals[*arrival].0 as usize)
        });
        let positions: Vec<u32> = back
            .take_while(|arrival| *arrival != 0)
            .map(|arrival| self.arrivals[arrival].1)
            .collect();
        let (mut replay, mut state) = (Replay::new(&check.subject, model)?, model.initial.clone());
        let mut workspace = Workspace::new(model).logging();
        for position in positions.into_iter().rev() {
            let found = model.nth_successor(
                &mut workspace,
                &state,
                Granularity::Single,
                position as usize,
            );
            let attempt = found.ok_or_else(|| {
                Error::Internal("a step vanished when its path was followed".into())
            })?;
            replay.follow(model, workspace.log())?;
            let Ok(transition) = attempt else { break };
            replay.expect(model, &transition)?;
            state.clone_from(&workspace.next);
            compare_memory(model, &state, &replay)?;
        }
        finite_witness(&check.subject, replay, violation)
    }
}

fn compare_memory(model: &Model, state: &State, replay: &Replay) -> Result<(), Error> {
    let view = View { model, state };
    let heap = replay.execution.heap();
    // Stamp sequences are numbered as they are made, and set-up may have dropped some.
    let comparable = |word: &Word| {
        if word.kind() == Kind::Stamp {
            Word::plain(word.offset().into())
        } else {
            *word
        }
    };
    for object in &view.state.objects {
        let (address, Content(seen)) = (
            Word::new(Kind::Pointer, object.serial, 0),
            view.read(object, 0, object.len as usize),
        );
        let mut real = seen.clone();
        if heap.read(address, &mut real).is_ok()
            && real.iter().map(comparable).ne(seen.iter().map(comparable))
        {
            return Err(Error::HiddenState(format!(
                "{} differs in the model and in a real run",
                heap.object_name(address)
            )));
        }
    }
    Ok(())
}

/// The state as bytes, with nothing renamed, since a ghost may name its objects.
fn encode(state: &State, calls: &[u8], ghost: u32, key: &mut Vec<u8>) {
    key.clear();
    key.extend(calls.iter().chain(&state.calls));
    let mut number = |number| push_varint(key, number);
    [ghost, state.items, state.stamps]
        .into_iter()
        .for_each(|value| number(value.into()));
    let mut words = |header: u64, words: &[Word]| {
        number(header);
        let len = words
            .iter()
            .rposition(|word| *word != Word::ZERO)
            .map_or(0, |last| last + 1);
        number(len as u64);
        for word in &words[..len] {
            number(
                (word.id() as u64) << 4 | (word.kind() as u64) << 1 | u64::from(word.offset() != 0),
            );
            if word.offset() != 0 {
                number(word.offset().into());
            }
        }
    };
    words(0, &state.handles);
    for process in &state.processes {
        let call = if process.is_idle() {
            0
        } else {
            u64::from(process.item) << 3 | u64::from(process.kind)
        };
        words(
            call << 16 | u64::from(process.round) << 8 | u64::from(process.client_state),
            &[],
        );
        words(
            process.at.wrapping_add(1).into(),
            &state.words[process.range()],
        );
    }
    for object in &state.objects {
        let status = match object.status {
            Status::Live => 0,
            Status::Released(to) => 1 + to as u64,
        };
        words(
            u64::from(object.shape) << 2 | status,
            &state.words[object.range()],
        );
    }
}
