//! A search in which a claim's code watches every event.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use lariat_history::{Meter, Scope, Verdict};
use lariat_memory::machine::{Caught, Kind, Label, Word, catch};
use rustc_hash::FxHashMap;

use super::{CallId, Content, Event, EventKind, Object, View};
use crate::concrete::{Status, StepKind};
use crate::counterexample::finite_witness;
use crate::model::{
    Defect, EVERYONE, Findings, Grain, Items, Mirror, Model, Note, Setting, State, Transition,
    Workbench, Worker,
};
use crate::program::Op;
use crate::{Bounds, Error, ModelCheck, Reductions, Report, Violation, Witness};

/// What a watcher carries along a path.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ghost {
    /// Paths with different ids are never merged.
    pub(super) id: u32,
    /// Of two paths that differ only in this, the one with less is dropped.
    pub(super) count: u64,
}

/// A claim's code. An `Err` says how the claim is false.
pub(super) type Watcher<'a> =
    &'a mut dyn FnMut(&mut Ghost, &Event, &View<'_>) -> Result<(), String>;

/// A report, and the highest count with an execution that reaches it.
pub(super) struct Watched {
    pub(super) report: Report,
    pub(super) highest: Option<(u64, Witness)>,
}

/// What a visited state takes besides its key, with its share of the watcher's tables.
const BYTES_PER_STATE: usize = 200;

#[derive(Clone)]
struct Place {
    state: State,
    /// How many calls each process has made.
    calls: Vec<u8>,
    ghost: Ghost,
    /// The index in `Search::arrivals` of the step that led here.
    arrival: usize,
}

struct Search<'a> {
    model: &'a Model,
    worker: Worker,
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

    pub(super) fn unreduced_bench(&self, meter: &Meter) -> Result<Workbench<'_>, Error> {
        let reductions = Reductions::NONE.dead_values(self.reductions.dead_values);
        let setting = Setting {
            items: Items::Uncompared,
            clients: self.parse()?,
            reductions,
            horizon: None,
            stamp_reach: 0,
            checks_spec: false,
        };
        Workbench::new(&self.subject, setting, 0, meter)
    }

    pub(super) fn watch(&self, meter: &Meter, watcher: Watcher<'_>) -> Result<Watched, Error> {
        let mut highest: Option<(u64, Witness)> = None;
        let (report, ()) = self.for_each_thread_count(|check| {
            let watched = check.watch_as_built(meter, watcher)?;
            let both = watched.highest.into_iter().chain(highest.take());
            highest = both.max_by_key(|(count, _)| *count);
            Ok((watched.report, ()))
        })?;
        Ok(Watched { report, highest })
    }

    /// A watcher's search has no spec, so it cannot tell a removal that has to wait from one that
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

    fn watch_as_built(&self, meter: &Meter, watcher: Watcher<'_>) -> Result<Watched, Error> {
        let mut bench = self.unreduced_bench(meter)?;
        loop {
            let (model, _) = bench.settle(meter)?;
            let mut search = Search::new(&model);
            let ended = match catch(|| search.run(self.ignores_faults, meter, watcher)) {
                Ok(ended) => ended,
                Err(Caught::Panic(message)) => {
                    return Err(Error::Usage(format!(
                        "the claim's code panicked: {message}"
                    )));
                }
                Err(Caught::Stopped) => unreachable!("only a machine stops"),
            };
            let mut findings = std::mem::take(&mut search.worker.findings);
            let mut verdict = match ended {
                Verdict::Violated((arrival, violation)) => {
                    Verdict::Violated(search.witness(self, arrival, violation)?)
                }
                Verdict::Unknown(reason) => Verdict::Unknown(reason),
                Verdict::Holds(_) if !findings.lessons.is_empty() => {
                    bench.learn(&model, &findings.lessons)?;
                    continue;
                }
                Verdict::Holds(_) if bench.widen_items() => continue,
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
                        bench.check_conformance(&model, &findings)?;
                        let deadlock = self.judge_waits(meter, &mut findings)?;
                        deadlock.map_or(Verdict::Holds(Scope::Exhaustive), Verdict::Violated)
                    }
                },
            };
            let mut bounds = Bounds::new(&bench, &model, &findings);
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
            return Ok(Watched {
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

impl<'a> Search<'a> {
    fn new(model: &'a Model) -> Self {
        let mut worker = Worker::new(model);
        worker.cursor.notes = Some(Vec::new());
        Self {
            model,
            worker,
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
        watcher: Watcher<'_>,
    ) -> Verdict<(usize, Violation)> {
        let Self {
            model,
            worker,
            arrivals,
            seen,
            bytes,
            highest,
            ignored_faults,
        } = self;
        let start = Place {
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
                worker,
                &from.state,
                Grain::Single,
                EVERYONE,
                |worker, attempt| {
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
                    for event in events(model, &from.state, worker, &transition, &mut calls) {
                        let state = if event.kind == EventKind::Call {
                            &from.state
                        } else {
                            &worker.next
                        };
                        if let Err(finding) = watcher(&mut ghost, &event, &View { model, state }) {
                            return ControlFlow::Break((arrive(), Violation::Claim { finding }));
                        }
                        if ghost.count > highest.map_or(0, |(count, _)| count) {
                            *highest = Some((ghost.count, arrive()));
                        }
                    }
                    encode(&worker.next, &calls, ghost.id, &mut key);
                    if seen.get(&key[..]).is_none_or(|best| *best < ghost.count) {
                        *bytes += key.len() + BYTES_PER_STATE;
                        seen.insert(key[..].into(), ghost.count);
                        queue.push_back(Place {
                            state: worker.next.clone(),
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

    /// Runs the path to an arrival on concrete memory, which must hold what the watcher saw.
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
        let (mut mirror, mut state) = (Mirror::new(&check.subject, model)?, model.initial.clone());
        let mut worker = Search::new(model).worker;
        for position in positions.into_iter().rev() {
            let mut skipped = 0..position;
            let found = model.successors(
                &mut worker,
                &state,
                Grain::Single,
                EVERYONE,
                |_, attempt| {
                    if skipped.next().is_some() {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::<Result<_, Defect>>::Break(attempt)
                    }
                },
            );
            let attempt = found.break_value().ok_or_else(|| {
                Error::Internal("a step vanished when its path was followed".into())
            })?;
            mirror.follow(model, worker.cursor.notes.as_deref().unwrap_or_default())?;
            let Ok(transition) = attempt else { break };
            mirror.expect(model, &transition)?;
            state.clone_from(&worker.next);
            compare_memory(
                View {
                    model,
                    state: &state,
                },
                &mirror,
            )?;
        }
        finite_witness(&check.subject, mirror, violation)
    }
}

fn compare_memory(view: View<'_>, mirror: &Mirror) -> Result<(), Error> {
    let heap = mirror.execution.heap();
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

/// The call, step and return that a transition consists of.
fn events(
    model: &Model,
    before: &State,
    worker: &Worker,
    transition: &Transition,
    calls: &mut [u8],
) -> Vec<Event> {
    let (process, notes) = (
        transition.process,
        worker.cursor.notes.as_deref().unwrap_or_default(),
    );
    calls[process] += u8::from(matches!(notes.first(), Some(Note::Call { .. })));
    let plain = |kind| Event {
        call: CallId {
            process: process as u8,
            index: calls[process] - 1,
        },
        operation: model.operations[transition.kind].name(),
        kind,
        label: Label::None,
        place: None,
        succeeded: true,
        before: Content::default(),
        after: Content::default(),
        result: None,
    };
    let (before, after) = (
        View {
            model,
            state: before,
        },
        View {
            model,
            state: &worker.next,
        },
    );
    let steps = notes.iter().map(|note| match *note {
        Note::Call { ref arguments, .. } => Event {
            after: Content(arguments.clone()),
            ..plain(EventKind::Call)
        },
        Note::Step {
            site, kind, place, ..
        } => {
            let (node, answer) = worker.cursor.latest;
            let read = |view: View<'_>| match (place, &model.program.nodes[node].op) {
                (Some((serial, offset)), Op::Access { width, .. }) => {
                    view.read(view.stored(Object(serial)), offset as usize, *width)
                }
                _ => Content::default(),
            };
            Event {
                label: site.label,
                place: place.map(|(serial, offset)| {
                    (
                        Object(serial),
                        model.shape(after.stored(Object(serial))),
                        offset,
                    )
                }),
                succeeded: kind != StepKind::Cas || answer == 1,
                before: read(before),
                after: read(after),
                ..plain(kind.into())
            }
        }
    });
    steps
        .chain(transition.result.clone().map(|result| Event {
            result: Some(result),
            ..plain(EventKind::Return)
        }))
        .collect()
}

/// The state as bytes, with nothing renamed, since a ghost may name its objects.
fn encode(state: &State, calls: &[u8], ghost: u32, key: &mut Vec<u8>) {
    key.clear();
    key.extend(calls.iter().chain(&state.ledger.calls));
    let mut number = |mut number: u64| {
        while number >= 0x80 {
            key.push(number as u8 | 0x80);
            number >>= 7;
        }
        key.push(number as u8);
    };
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
        words(call << 8 | u64::from(process.history), &[]);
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
