//! The derived model as a `stateright::Model`.

use std::fmt::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use lariat_history::Verdict;
use stateright::{Checker, HasDiscoveries, Model as _, Property};

use crate::counterexample::defect_witness;
use crate::model::{Defect, EVERYONE, Model, Note, State, Tracked, Worker};
use crate::{Error, ModelCheck, Report};

const LINEARIZABLE: &str = "linearizable";
const FAULTLESS: &str = "no memory fault or panic";
const UNBLOCKED: &str = "no deadlock";
const COVERED: &str = "within the learned code";

/// A state of a [`DerivedModel`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct DerivedState {
    bytes: Arc<[u8]>,
    /// The property that the step from those bytes to here broke.
    broken: Option<&'static str>,
}

impl fmt::Debug for DerivedState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.broken {
            Some(property) => write!(f, "broken: {property}"),
            None => self
                .bytes
                .iter()
                .try_for_each(|byte| write!(f, "{byte:02x}")),
        }
    }
}

/// A step of a [`DerivedModel`]: one access that others can see, with those around it that they
/// cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DerivedAction {
    source: Arc<[u8]>,
    /// Its position among the steps from there.
    index: usize,
    target: DerivedState,
}

/// The model of a [`ModelCheck`], derived from the algorithm's code, for stateright's checkers
/// and explorer. Its `always` properties are linearizability, memory safety, freedom from
/// deadlock, and that no step leaves what the model covers.
pub struct DerivedModel {
    model: Model,
    idle_workers: Mutex<Vec<Worker>>,
}

impl ModelCheck {
    /// The model as stateright sees it. Deriving it runs Lariat's own search once, within the
    /// budget, since that is how the branches of the code are learned.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn derive(&self) -> Result<DerivedModel, Error> {
        Ok(DerivedModel::new(self.explore(&self.budget.start())?.1))
    }

    /// Runs the check with stateright's breadth-first checker, after Lariat's own. It is slower,
    /// and tells states apart by a 64-bit fingerprint alone.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_under_stateright(&self) -> Result<Report, Error> {
        let meter = self.budget.start();
        let (own, model) = self.explore(&meter)?;
        if own.verdict().reason().is_some() {
            return Ok(own);
        }
        let mut builder = DerivedModel::new(model).checker();
        builder = builder.finish_when(HasDiscoveries::AnyOf(
            [LINEARIZABLE, FAULTLESS, UNBLOCKED].into(),
        ));
        if let Some(left) = meter.time_left() {
            builder = builder.timeout(left);
        }
        let checker = builder.spawn_bfs().join();
        let (model, states) = (&checker.model().model, checker.unique_state_count() as u64);
        let verdict = match [LINEARIZABLE, FAULTLESS, UNBLOCKED]
            .iter()
            .find_map(|property| checker.discovery(property))
        {
            Some(discovery) => {
                let mut path = Tracked::new(model, &self.subject, Worker::new(model))?;
                for state in discovery
                    .into_states()
                    .iter()
                    .skip(1)
                    .filter(|state| state.broken.is_none())
                {
                    path.go_to(&state.bytes, EVERYONE, |_, _| true)?;
                }
                Verdict::Violated(defect_witness(&self.subject, path)?)
            }
            // To stateright a time-out looks like a pass, so it has to show that it saw every
            // state.
            None if own.verdict().holds()
                && states == own.states()
                && checker.discovery(COVERED).is_none() =>
            {
                own.verdict().clone()
            }
            None => Verdict::Unknown(format!("stateright stopped after {states} states")),
        };
        Ok(own.with(verdict, states))
    }
}

impl DerivedModel {
    fn new(model: Model) -> Self {
        Self {
            model,
            idle_workers: Mutex::default(),
        }
    }

    fn with_worker<R>(&self, work: impl FnOnce(&mut Worker) -> R) -> R {
        let idle = || {
            self.idle_workers
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let mut worker = idle().pop().unwrap_or_else(|| Worker::new(&self.model));
        let result = work(&mut worker);
        idle().push(worker);
        result
    }

    fn decode(&self, bytes: &[u8]) -> State {
        let mut state = State::default();
        self.model.decode(bytes, &mut state);
        state
    }
}

impl stateright::Model for DerivedModel {
    type State = DerivedState;
    type Action = DerivedAction;

    fn init_states(&self) -> Vec<DerivedState> {
        self.with_worker(|worker| {
            worker.next.clone_from(&self.model.initial);
            self.model.canonicalize(worker);
            vec![DerivedState {
                bytes: worker.bytes().into(),
                broken: None,
            }]
        })
    }

    fn actions(&self, state: &DerivedState, actions: &mut Vec<DerivedAction>) {
        if state.broken.is_some() {
            return;
        }
        let (model, mut index) = (&self.model, 0..);
        let mut add = |target| {
            actions.extend(index.next().map(|index| DerivedAction {
                source: state.bytes.clone(),
                index,
                target,
            }))
        };
        let broken = |property| DerivedState {
            bytes: state.bytes.clone(),
            broken: Some(property),
        };
        self.with_worker(|worker| {
            let _ = model.successors::<()>(
                worker,
                &self.decode(&state.bytes),
                model.grain(),
                EVERYONE,
                |worker, attempt| {
                    add(match attempt {
                        Ok(_) => {
                            model.canonicalize(worker);
                            DerivedState {
                                bytes: worker.bytes().into(),
                                broken: None,
                            }
                        }
                        Err(Defect::NotLinearizable) => broken(LINEARIZABLE),
                        Err(Defect::Fault(_)) => broken(FAULTLESS),
                        Err(Defect::Deadlock | Defect::Hang) => broken(UNBLOCKED),
                    });
                    ControlFlow::Continue(())
                },
            );
            if !worker.findings.lessons.is_empty() || !worker.findings.cuts.is_empty() {
                worker.findings.lessons.clear();
                worker.findings.cuts.clear();
                add(broken(COVERED));
            }
        });
    }

    fn next_state(&self, _state: &DerivedState, action: DerivedAction) -> Option<DerivedState> {
        Some(action.target)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always(LINEARIZABLE, |_, state: &DerivedState| {
                state.broken != Some(LINEARIZABLE)
            }),
            Property::always(FAULTLESS, |_, state: &DerivedState| {
                state.broken != Some(FAULTLESS)
            }),
            Property::always(UNBLOCKED, |_, state: &DerivedState| {
                state.broken != Some(UNBLOCKED)
            }),
            Property::always(COVERED, |_, state: &DerivedState| {
                state.broken != Some(COVERED)
            }),
        ]
    }

    fn format_action(&self, action: &DerivedAction) -> String {
        let (model, mut skipped) = (&self.model, 0..action.index);
        let mut worker = Worker::new(model);
        worker.cursor.notes = Some(Vec::new());
        let found = model.successors(
            &mut worker,
            &self.decode(&action.source),
            model.grain(),
            EVERYONE,
            |_, attempt| {
                if skipped.next().is_some() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(attempt)
                }
            },
        );
        let Some(attempt) = found.break_value() else {
            return "a step that has not been learned".into();
        };
        let mut text = String::new();
        for note in worker.cursor.notes.unwrap_or_default() {
            let _ = match note {
                Note::Call { process, kind, .. } => write!(
                    text,
                    "process {process} calls {}; ",
                    model.operations[kind].name()
                ),
                Note::Step {
                    process,
                    site,
                    kind,
                    ..
                } => write!(text, "process {process}: {} at {site}; ", kind.name()),
            };
        }
        match attempt.map(|transition| transition.result) {
            Ok(None) => text.trim_end_matches("; ").to_owned(),
            Ok(Some(result)) => format!("{text}returns {}", crate::concrete::to_json(&result)),
            Err(defect) => format!("{text}{defect:?}"),
        }
    }

    fn format_step(&self, _state: &DerivedState, action: DerivedAction) -> Option<String> {
        Some(match action.target.broken {
            Some(property) => format!("broken: {property}"),
            None => self.model.describe(&self.decode(&action.target.bytes)),
        })
    }
}
