//! The lasso search on any stateright model.

use std::collections::BTreeSet;
use std::fmt::{self, Debug};
use std::hash::Hash;

use lariat_history::{Budget, Exhausted, Meter, Scope, Verdict};
use lariat_progress::{Error, Property};

use crate::interner::Interner;
use crate::lasso::{Cycle, Edge, Graph};
use crate::limits::MOST_PROCESSES;

/// A stateright model whose steps belong to the operations of processes.
pub trait Labelled: stateright::Model {
    /// How many processes there are: 1 to 12.
    fn processes(&self) -> usize;

    /// The process that takes an action.
    fn process(&self, action: &Self::Action) -> usize;

    /// The type of the operation that a process is in, or `None` between operations.
    ///
    /// An operation completes with the step of its own process that leaves it between operations,
    /// so it needs a step to start it, too.
    /// A pending process without an action is waiting.
    fn op(&self, state: &Self::State, process: usize) -> Option<u8>;
}

/// A step of a [`Lasso`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Move<A> {
    /// An action of the model.
    Action(A),
    /// This process is waiting: it is in an operation, and has no action.
    Blocked(usize),
}

/// An infinite execution of a [`Labelled`] model: a stem, then a cycle for ever.
#[derive(Clone, Debug)]
pub struct Lasso<S, A> {
    start: S,
    stem: Vec<Move<A>>,
    cycle: Vec<Move<A>>,
    victim: usize,
}

impl<S, A> Lasso<S, A> {
    /// The same execution of a model that another has wrapped, without the steps that it added.
    pub(super) fn unwrapped<T, B>(
        self,
        state: fn(S) -> T,
        action: fn(A) -> Option<B>,
    ) -> Lasso<T, B> {
        let step = |step| match step {
            Move::Action(own) => action(own).map(Move::Action),
            Move::Blocked(process) => Some(Move::Blocked(process)),
        };
        Lasso {
            start: state(self.start),
            stem: self.stem.into_iter().filter_map(step).collect(),
            cycle: self.cycle.into_iter().filter_map(step).collect(),
            victim: self.victim,
        }
    }

    /// The initial state.
    pub fn start(&self) -> &S {
        &self.start
    }

    /// The steps to the cycle.
    pub fn stem(&self) -> &[Move<A>] {
        &self.stem
    }

    /// The steps that repeat.
    pub fn cycle(&self) -> &[Move<A>] {
        &self.cycle
    }

    /// The process that starves.
    pub fn victim(&self) -> usize {
        self.victim
    }
}

impl<S, A: Debug> fmt::Display for Lasso<S, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "process {} starves after {:?}\nby repeating {:?}",
            self.victim, self.stem, self.cycle
        )
    }
}

/// Decides a progress condition for a stateright model, which its `eventually` cannot.
///
/// States are compared whole, and the budget counts each as its `size_of`, without what it points
/// to. A pass is `bounded` if the model's boundary cut anything off.
///
/// # Errors
/// If the model has no processes or too many, names one that it does not have, or breaks
/// the rules of [`Labelled::op`].
#[allow(clippy::type_complexity)]
pub fn find_lasso<M>(
    model: &M,
    property: Property,
    budget: &Budget,
) -> Result<Verdict<Lasso<M::State, M::Action>>, Error>
where
    M: Labelled,
    M::State: Clone + Eq + Hash,
    M::Action: Clone,
{
    search(model, |_| false, property, budget)
}

/// A fair schedule also has to let a process go on while it has an action that `is_due`.
#[allow(clippy::type_complexity)]
pub(super) fn search<M>(
    model: &M,
    is_due: fn(&M::Action) -> bool,
    property: Property,
    budget: &Budget,
) -> Result<Verdict<Lasso<M::State, M::Action>>, Error>
where
    M: Labelled,
    M::State: Clone + Eq + Hash,
    M::Action: Clone,
{
    let (property, processes, meter) = (property.validate()?, model.processes(), budget.start());
    if !(1..=MOST_PROCESSES).contains(&processes) {
        return Err(Error::Usage(format!(
            "a model has 1 to {MOST_PROCESSES} processes, not {processes}"
        )));
    }
    let graph = Graph::new(processes, vec![(0..processes as u8).collect()]);
    let mut walk = ForeignSearch {
        model,
        is_due,
        states: Interner::new(),
        parents: Vec::new(),
        graph,
        kinds: BTreeSet::new(),
        is_cut: false,
    };
    model
        .init_states()
        .into_iter()
        .for_each(|state| _ = walk.enter(state, None));
    let mut checkpoint = 1 << 10;
    loop {
        let stopped = walk.grow(checkpoint, &meter)?;
        let is_finished = walk.graph.states() == walk.parents.len();
        match (walk.decide(property, is_finished, &meter), stopped) {
            (Ok(Some(verdict)), _) => return Ok(verdict),
            (Err(exhausted), _) | (_, Some(exhausted)) => {
                return Ok(Verdict::Unknown(exhausted.to_string()));
            }
            (Ok(None), None) => checkpoint *= 4,
        }
    }
}

struct ForeignSearch<'a, M: Labelled> {
    model: &'a M,
    is_due: fn(&M::Action) -> bool,
    states: Interner<M::State>,
    parents: Vec<Option<u32>>,
    graph: Graph,
    kinds: BTreeSet<u8>,
    is_cut: bool,
}

/// A step from a state, its label, and the state after it.
type Successor<M> = (
    Move<<M as stateright::Model>::Action>,
    Edge,
    <M as stateright::Model>::State,
);

impl<M: Labelled> ForeignSearch<'_, M>
where
    M::State: Clone + Eq + Hash,
    M::Action: Clone,
{
    fn enter(&mut self, state: M::State, parent: Option<u32>) -> Option<u32> {
        if !self.model.within_boundary(&state) {
            self.is_cut = true;
            return None;
        }
        let id = self.states.id(state);
        self.parents.resize(self.states.values.len(), parent);
        Some(id)
    }

    fn successors(&self, state: &M::State) -> Result<Vec<Successor<M>>, Error> {
        let edge = |process: usize, kind, completes| Edge {
            target: 0,
            process: process as u8,
            kind,
            completes,
            renaming: 0,
        };
        let (mut actions, mut successors) = (Vec::new(), Vec::new());
        self.model.actions(state, &mut actions);
        for action in actions {
            let process = self.model.process(&action);
            if process >= self.graph.processes {
                return Err(Error::Usage(format!(
                    "an action belongs to process {process}, which the model does not have"
                )));
            }
            let Some(next) = self.model.next_state(state, action.clone()) else {
                continue;
            };
            let (before, after) = (self.model.op(state, process), self.model.op(&next, process));
            // A step between operations belongs to none: it neither starves nor completes.
            let label = edge(
                process,
                before.or(after).unwrap_or(u8::MAX),
                before.is_some() && after.is_none(),
            );
            if before.is_some() && after.is_some() && before != after
                || before.or(after) == Some(u8::MAX)
            {
                return Err(Error::Usage(
                    "an operation keeps one type, below 255, until it completes".into(),
                ));
            }
            let is_moved = |other: &usize| {
                *other != process && self.model.op(state, *other) != self.model.op(&next, *other)
            };
            if let Some(other) = (0..self.graph.processes).find(is_moved) {
                return Err(Error::Usage(format!(
                    "an action of process {process} starts or ends an operation of process \
                     {other}; give that one a step of its own"
                )));
            }
            successors.push((Move::Action(action), label, next));
        }
        for process in 0..self.graph.processes {
            let can_move = successors
                .iter()
                .any(|(_, edge, _)| usize::from(edge.process) == process);
            if let Some(kind) = self.model.op(state, process).filter(|_| !can_move) {
                successors.push((
                    Move::Blocked(process),
                    edge(process, kind, false),
                    state.clone(),
                ));
            }
        }
        Ok(successors)
    }

    fn grow(&mut self, states: usize, meter: &Meter) -> Result<Option<Exhausted>, Error> {
        while let Some(state) = self
            .states
            .values
            .get(self.graph.states())
            .filter(|_| self.parents.len() < states)
            .cloned()
        {
            let bytes = self.parents.len() * (3 * size_of::<M::State>() + 16) + self.graph.size();
            if let Err(exhausted) = meter.check(self.parents.len() as u64, bytes as u64) {
                return Ok(Some(exhausted));
            }
            let mut due = 0u16;
            for (step, edge, next) in self.successors(&state)? {
                due |= u16::from(matches!(&step, Move::Action(action) if (self.is_due)(action)))
                    << edge.process;
                if let Some(target) = self.enter(next, Some(self.graph.states() as u32)) {
                    self.kinds
                        .extend((edge.kind != u8::MAX).then_some(edge.kind));
                    self.graph.add_edge(Edge { target, ..edge });
                }
            }
            let is_pending = |process: &usize| {
                due >> process & 1 == 1 || self.model.op(&state, *process).is_some()
            };
            self.graph.close_state(
                (0..self.graph.processes)
                    .filter(is_pending)
                    .map(|process| 1 << process)
                    .sum(),
            );
        }
        Ok(None)
    }

    #[allow(clippy::type_complexity)]
    fn decide(
        &self,
        property: Property,
        is_finished: bool,
        meter: &Meter,
    ) -> Result<Option<Verdict<Lasso<M::State, M::Action>>>, Exhausted> {
        let kinds = Vec::from_iter(self.kinds.iter().copied().map(usize::from));
        for kind in &kinds {
            if let Some(cycle) = self.graph.find_cycle(property, *kind, meter)? {
                return Ok(Some(Verdict::Violated(self.lasso(&cycle))));
            }
        }
        Ok(match (is_finished, self.is_cut) {
            (false, _) => None,
            _ if self.kinds.is_empty() => Some(Verdict::Unknown(
                "no process ever is in an operation".into(),
            )),
            (true, false) => Some(Verdict::Holds(Scope::Exhaustive)),
            _ if self
                .graph
                .has_live_cycle(self.graph.processes, &kinds, meter)? =>
            {
                Some(Verdict::Holds(Scope::Bounded))
            }
            _ => Some(Verdict::Unknown(
                "within the boundary no cycle lets every process and every type complete: the \
                 state keeps growing"
                    .into(),
            )),
        })
    }

    fn lasso(&self, cycle: &Cycle) -> Lasso<M::State, M::Action> {
        let state = |id: u32| &self.states.values[id as usize];
        let step = |from: u32, to: u32, label: Option<Edge>| {
            let successors = self.successors(state(from)).unwrap_or_default();
            let fits = |edge: &Edge| {
                label.is_none_or(|label| {
                    label
                        == Edge {
                            target: to,
                            ..*edge
                        }
                })
            };
            let found = successors
                .into_iter()
                .find(|(_, edge, next)| next == state(to) && fits(edge));
            found
                .expect("a model gives a state the same successors each time")
                .0
        };
        let mut way: Vec<u32> =
            std::iter::successors(Some(cycle.start), |id| self.parents[*id as usize]).collect();
        way.reverse();
        let sources =
            std::iter::once(cycle.start).chain(cycle.edges.iter().map(|edge| edge.target));
        Lasso {
            start: state(way[0]).clone(),
            stem: way
                .windows(2)
                .map(|pair| step(pair[0], pair[1], None))
                .collect(),
            cycle: sources
                .zip(&cycle.edges)
                .map(|(from, edge)| step(from, edge.target, Some(*edge)))
                .collect(),
            victim: cycle.victim,
        }
    }
}
