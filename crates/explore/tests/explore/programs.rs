//! Random small programs: the model against a plain enumerator, and each reduction against none.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use lariat_explore::inspect::EventKind;
use lariat_explore::{Cell, ModelCheck, ProgressCheck, Reductions, Subject};
use lariat_history::{Budget, Scope};
use lariat_memory::{Addr, Algorithm, Args, Memory, OpType, Operation, Ptr, Reply, Setup, record};
use proptest::prelude::*;

use crate::support::for_all;

/// Which of two bodies to run.
#[derive(Clone, Copy)]
struct Body(usize);

impl Operation for Body {
    const SPEC: &'static str = "register";
    const TYPES: &'static [OpType] = &[OpType::new("left", &[]), OpType::new("right", &[])];

    fn new(kind: usize, _args: &mut Args<'_>) -> Self {
        Self(kind)
    }
}

#[derive(Clone, Copy, Debug)]
enum Access {
    Load(usize),
    Store(usize, usize),
    Swap(usize, usize),
    Add(usize),
    Cas(usize, usize, usize),
}

/// Each body makes its accesses to two numbers, and returns what it saw.
struct Straight {
    cells: [Addr<usize>; 2],
    bodies: [Vec<Access>; 2],
}

impl Algorithm for Straight {
    type Op = Body;
    type Config = [Vec<Access>; 2];

    fn new(m: &impl Setup, bodies: &Self::Config) -> Self {
        Self {
            cells: [m.cell("x", 0), m.cell("y", 0)],
            bodies: bodies.clone(),
        }
    }

    fn apply(&self, m: &impl Memory, Body(body): Body) -> Reply {
        let perform = |access: &Access| match *access {
            Access::Load(cell) => m.load(self.cells[cell]),
            Access::Store(cell, new) => (m.store(self.cells[cell], new), 0).1,
            Access::Swap(cell, new) => m.swap(self.cells[cell], new),
            Access::Add(cell) => m.fetch_add(self.cells[cell], 1),
            Access::Cas(cell, old, new) => m.cas(self.cells[cell], old, new).into(),
        };
        Vec::from_iter(self.bodies[body].iter().map(perform)).into()
    }
}

type Seen = [Vec<usize>; 2];

fn enumerate(
    bodies: &[Vec<Access>; 2],
    cells: [usize; 2],
    seen: Seen,
    outcomes: &mut BTreeSet<Seen>,
) {
    let next = |thread: usize| {
        bodies[thread]
            .get(seen[thread].len())
            .map(|access| (thread, *access))
    };
    if next(0).or(next(1)).is_none() {
        outcomes.insert(seen.clone());
    }
    for (thread, access) in [next(0), next(1)].into_iter().flatten() {
        let (mut cells, mut seen) = (cells, seen.clone());
        let (cell, result, new) = match access {
            Access::Load(cell) => (cell, cells[cell], cells[cell]),
            Access::Store(cell, new) => (cell, 0, new),
            Access::Swap(cell, new) => (cell, cells[cell], new),
            Access::Add(cell) => (cell, cells[cell], cells[cell] + 1),
            Access::Cas(cell, old, new) if cells[cell] == old => (cell, 1, new),
            Access::Cas(cell, ..) => (cell, 0, cells[cell]),
        };
        cells[cell] = new;
        seen[thread].push(result);
        enumerate(bodies, cells, seen, outcomes);
    }
}

fn access() -> impl Strategy<Value = Access> {
    (0..5, 0..2usize, 0..3usize, 0..3usize).prop_map(|(kind, cell, old, new)| {
        [
            Access::Load(cell),
            Access::Store(cell, new),
            Access::Swap(cell, new),
            Access::Add(cell),
            Access::Cas(cell, old, new),
        ][kind as usize]
    })
}

record! {
    struct Node { mark: bool, next: Ptr<Node> }
}

/// A body is a loop over a list of these, with two pointer registers that it carries round.
#[derive(Clone, Copy, Debug)]
enum Action {
    Load(usize, Place),
    Store(usize, Place),
    /// Replaces register 0 by register 1, or else starts over.
    CasOrRetry(Place),
    Alloc(usize),
    Mark(usize, bool),
    RetryIfMarked(usize),
    RetryIfDifferent,
    ReturnIfNull(usize),
    PanicIfMarkedAndEqual,
    Recycle(usize),
}

#[derive(Clone, Copy, Debug)]
enum Place {
    Root(usize),
    Next(usize),
}

struct Linked {
    roots: [Addr<Ptr<Node>>; 2],
    bodies: [Vec<Action>; 2],
}

impl Algorithm for Linked {
    type Op = Body;
    type Config = [Vec<Action>; 2];

    fn new(m: &impl Setup, bodies: &Self::Config) -> Self {
        let first = m.alloc(Node {
            mark: false,
            next: Ptr::null(),
        });
        Self {
            roots: [m.cell("x", first), m.cell("y", first)],
            bodies: bodies.clone(),
        }
    }

    fn apply(&self, m: &impl Memory, Body(body): Body) -> Reply {
        m.repeat([Ptr::<Node>::null(); 2], |mut held| {
            held[0] = m.load(self.roots[body]);
            for (line, action) in (1..).zip(&self.bodies[body]) {
                let (m, before) = (m.line(line), held);
                let node = |register: usize| Some(before[register]).filter(|node| !node.is_null());
                let at = |place| match place {
                    Place::Root(root) => self.roots[root],
                    Place::Next(register) => {
                        node(register).map_or(self.roots[0], |node| node.next())
                    }
                };
                let is_marked = |register| node(register).is_some_and(|node| m.load(node.mark()));
                match *action {
                    Action::Load(register, place) => held[register] = m.load(at(place)),
                    Action::Store(register, place) => m.store(at(place), held[register]),
                    Action::Alloc(register) => {
                        held[register] = m.reuse(Node {
                            mark: false,
                            next: Ptr::null(),
                        })
                    }
                    Action::Mark(register, mark) => node(register)
                        .into_iter()
                        .for_each(|node| m.store(node.mark(), mark)),
                    Action::Recycle(register) => {
                        node(register).into_iter().for_each(|node| m.recycle(node))
                    }
                    Action::PanicIfMarkedAndEqual => assert!(held[0] != held[1] || !is_marked(0)),
                    Action::CasOrRetry(place) if !m.cas(at(place), held[0], held[1]) => {
                        return Continue(held);
                    }
                    Action::RetryIfMarked(register) if is_marked(register) => {
                        return Continue(held);
                    }
                    Action::RetryIfDifferent if held[0] != held[1] => return Continue(held),
                    Action::ReturnIfNull(register) if node(register).is_none() => break,
                    _ => {}
                }
            }
            Break(())
        });
        ().into()
    }
}

fn action() -> impl Strategy<Value = Action> {
    let either = |place: fn(usize) -> Place| (0..2usize).prop_map(place);
    let place = || prop_oneof![2 => either(Place::Root), 1 => either(Place::Next)];
    prop_oneof![
        6 => (0..2usize, place()).prop_map(|(register, place)| Action::Load(register, place)),
        4 => (0..2usize, place()).prop_map(|(register, place)| Action::Store(register, place)),
        5 => place().prop_map(Action::CasOrRetry),
        6 => (0..2usize).prop_map(Action::Alloc),
        4 => (0..2usize, any::<bool>()).prop_map(|(register, mark)| Action::Mark(register, mark)),
        2 => (0..2usize).prop_map(Action::RetryIfMarked),
        2 => Just(Action::RetryIfDifferent),
        2 => (0..2usize).prop_map(Action::ReturnIfNull),
        1 => Just(Action::PanicIfMarkedAndEqual),
        1 => (0..2usize).prop_map(Action::Recycle),
    ]
}

#[test]
fn the_model_has_the_outcomes_of_a_plain_enumerator() {
    let bodies = prop::array::uniform2(prop::collection::vec(access(), 1..4));
    for_all(40, bodies, |bodies| {
        let mut expected = BTreeSet::new();
        enumerate(&bodies, [0; 2], Seen::default(), &mut expected);
        let found = std::cell::RefCell::new(BTreeSet::new());
        let check =
            ModelCheck::new(&Subject::new::<Straight>("straight", bodies)).scenario("left | right");
        let report = check.invariant(Seen::default(), |seen, event, _| {
            if let (EventKind::Return, Some(result)) = (event.kind(), event.result()) {
                seen[event.process()] = serde_json::from_value(result).unwrap();
                found.borrow_mut().extend(
                    seen.iter()
                        .all(|results| !results.is_empty())
                        .then(|| seen.clone()),
                );
            }
            Ok(())
        });
        report.unwrap().assert();
        assert_eq!(found.into_inner(), expected);
    });
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn no_reduction_changes_a_verdict() {
    let bodies = prop::array::uniform2(prop::collection::vec(action(), 1..5));
    let processes = prop::sample::select(
        &[
            "left,right",
            "left,left",
            "left+right,left+right",
            "left,left,right",
        ][..],
    );
    for_all(40, (bodies, processes), |(bodies, processes)| {
        let check = ProgressCheck::new(&Subject::new::<Linked>("linked", bodies), processes)
            .horizon(1)
            .budget(Budget::new().max_states(8_000));
        let plain = check.clone().reductions(Reductions::NONE).table().unwrap();
        let none = Reductions::NONE;
        for reductions in [
            Reductions::ALL,
            none.symmetry(true),
            none.merge_steps(true),
            none.dead_values(true),
            none.dead_fields(true),
        ] {
            let reduced = check.clone().reductions(reductions).table().unwrap();
            for (plain, reduced) in plain.cells().iter().zip(reduced.cells()) {
                // The horizon is counted from what is live, so only an exhaustive pass is binding.
                let refutes = |pass: &Cell, other: &Cell| {
                    pass.verdict().scope() == Some(Scope::Exhaustive)
                        && other.verdict().witness().is_some()
                };
                assert!(
                    !refutes(plain, reduced) && !refutes(reduced, plain),
                    "{reductions:?}: {plain:?} against {reduced:?}"
                );
            }
        }
    });
}
