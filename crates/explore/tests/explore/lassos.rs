//! The lasso search against the definitions, applied by brute force to small random graphs.

use lariat_explore::{Labelled, Move, Property, find_lasso};
use lariat_history::{Budget, Scope, Verdict};
use proptest::prelude::*;

use crate::support::for_all;

const PROCESSES: usize = 3;
/// One for each choice of the processes' operations.
const DEAD_ENDS: usize = 27;

/// Each process's operation in a state: none, or one of two types.
type Operations = [Option<u8>; PROCESSES];

#[derive(Clone, Copy, Debug, PartialEq)]
struct Step {
    from: usize,
    process: usize,
    to: usize,
}

#[derive(Debug)]
struct Graph {
    states: Vec<Operations>,
    steps: Vec<Step>,
    boundary: usize,
}

impl stateright::Model for Graph {
    type State = usize;
    type Action = Step;

    fn init_states(&self) -> Vec<usize> {
        (0..self.states.len()).step_by(2).collect()
    }

    fn actions(&self, state: &usize, actions: &mut Vec<Step>) {
        actions.extend(self.steps.iter().filter(|step| step.from == *state));
    }

    fn next_state(&self, _state: &usize, step: Step) -> Option<usize> {
        Some(step.to)
    }

    fn within_boundary(&self, state: &usize) -> bool {
        *state < self.boundary
    }
}

impl Labelled for Graph {
    fn processes(&self) -> usize {
        PROCESSES
    }

    fn process(&self, step: &Step) -> usize {
        step.process
    }

    fn op(&self, state: &usize, process: usize) -> Option<u8> {
        self.states[*state][process]
    }
}

fn reachable(steps: &[Step], starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut reached = Vec::from_iter(starts);
    while let Some(step) = steps
        .iter()
        .find(|step| reached.contains(&step.from) && !reached.contains(&step.to))
    {
        reached.push(step.to);
    }
    reached
}

impl Graph {
    /// Whether repeating all of these steps for ever violates the property, by its definition.
    fn violates(&self, steps: &[Step], property: Property) -> bool {
        let moves = |process| steps.iter().any(|step| step.process == process);
        let completes = |process: usize, only: Option<u8>| {
            let ends =
                |step: &&Step| step.process == process && self.states[step.to][process].is_none();
            steps.iter().filter(ends).any(|step| {
                self.states[step.from][process]
                    .is_some_and(|kind| only.is_none_or(|only| only == kind))
            })
        };
        let completing = |only| {
            (0..PROCESSES)
                .filter(|process| completes(*process, only))
                .count()
        };
        let state = self.states[steps[0].from];
        let is_fair = (0..PROCESSES).all(|process| moves(process) || state[process].is_none());
        (0..PROCESSES)
            .filter(|victim| {
                moves(*victim) && state[*victim].is_some() && !completes(*victim, None)
            })
            .any(|victim| match property {
                Property::ObstructionFree => {
                    (0..PROCESSES).all(|process| process == victim || !moves(process))
                }
                Property::LockFree => completing(None) == 0,
                Property::Nonblocking(k) => completing(None) < k,
                Property::Differentiated(k) => completing(state[victim]) < k,
                Property::DeadlockFree => is_fair && completing(None) == 0,
                Property::StarvationFree => is_fair,
                _ => true,
            })
    }

    /// Every set of steps that an infinite execution can take infinitely often.
    fn repeatable_sets(&self) -> Vec<Vec<Step>> {
        let reached = reachable(&self.steps, stateright::Model::init_states(self));
        let subset = |bits: usize| {
            Vec::from_iter(
                (0..self.steps.len())
                    .filter(|index| bits >> index & 1 == 1)
                    .map(|index| self.steps[index]),
            )
        };
        let is_repeatable = |steps: &Vec<Step>| {
            let (first, onward) = (steps[0].from, reachable(steps, [steps[0].from]));
            reached.contains(&first)
                && steps.iter().all(|step| {
                    onward.contains(&step.from) && reachable(steps, [step.to]).contains(&first)
                })
        };
        (1..1 << self.steps.len())
            .map(subset)
            .filter(is_repeatable)
            .collect()
    }
}

/// Grows from one state by steps that change only their own process's operation.
fn graph() -> impl Strategy<Value = Graph> {
    let operation = || prop::option::weighted(0.6, 0..2u8);
    let steps = prop::collection::vec(
        (
            any::<prop::sample::Index>(),
            0..PROCESSES,
            operation(),
            prop::bool::weighted(0.2),
        ),
        1..9,
    );
    (prop::array::uniform3(operation()), steps).prop_map(|(first, choices)| {
        let mut graph = Graph {
            states: vec![first],
            steps: Vec::new(),
            boundary: usize::MAX,
        };
        for (from, process, operation, is_new) in choices {
            let from = from.index(graph.states.len());
            let mut next = graph.states[from];
            next[process] = operation.map(|kind| next[process].unwrap_or(kind));
            let to = graph
                .states
                .iter()
                .position(|known| *known == next)
                .filter(|_| !is_new)
                .unwrap_or(graph.states.len());
            graph
                .states
                .extend((to == graph.states.len()).then_some(next));
            graph.steps.push(Step { from, process, to });
        }
        // A way on for every pending process, so that none is blocked: it completes, into a dead
        // end.
        let end = graph.states.len();
        graph.states.extend(
            (0..DEAD_ENDS)
                .map(|code| [1, 3, 9].map(|place| ((code / place % 3) as u8).checked_sub(1))),
        );
        for (from, process) in
            (0..end + DEAD_ENDS).flat_map(|from| (0..PROCESSES).map(move |process| (from, process)))
        {
            if graph.states[from][process].is_some()
                && graph
                    .steps
                    .iter()
                    .all(|step| (step.from, step.process) != (from, process))
            {
                let mut next = graph.states[from];
                next[process] = None;
                let to = graph
                    .states
                    .iter()
                    .rposition(|known| *known == next)
                    .unwrap();
                graph.steps.push(Step { from, process, to });
            }
        }
        graph
    })
}

fn properties() -> impl Iterator<Item = Property> {
    let names = "obstruction-free lock-free 2-nb 3-nb 1-dnb 2-dnb 3-dnb wait-free deadlock-free \
                 starvation-free";
    names.split(' ').map(|name| name.parse().unwrap())
}

fn actions(moves: &[Move<Step>]) -> Vec<Step> {
    let action = |own: &Move<Step>| match own {
        Move::Action(step) => Some(*step),
        Move::Blocked(_) => None,
    };
    moves.iter().filter_map(action).collect()
}

#[test]
fn the_search_agrees_with_the_definitions() {
    for_all(1500, graph(), |graph| {
        let end = graph.states.len() - DEAD_ENDS;
        let steps = graph
            .steps
            .iter()
            .copied()
            .filter(|step| step.to < end)
            .collect();
        let sets = Graph {
            states: graph.states.clone(),
            steps,
            boundary: usize::MAX,
        }
        .repeatable_sets();
        for property in properties() {
            let verdict = find_lasso(&graph, property, &Budget::new()).unwrap();
            let is_violated = sets.iter().any(|steps| graph.violates(steps, property));
            assert_eq!(verdict.witness().is_some(), is_violated, "{property}");
            match verdict.reason() {
                Some(reason) => assert!(reason.contains("no process ever"), "{reason}"),
                None => assert_ne!(verdict.scope(), Some(Scope::Bounded)),
            }
            let Verdict::Violated(lasso) = verdict else {
                continue;
            };
            let (stem, cycle) = (actions(lasso.stem()), actions(lasso.cycle()));
            let follow = |at, step: &Step| (step.from == at).then_some(step.to);
            let last = stem.iter().chain(&cycle).try_fold(*lasso.start(), follow);
            assert_eq!(last, Some(cycle[0].from));
            assert!(graph.violates(&cycle, property));
            for stronger in properties().filter(|stronger| stronger.implies(property)) {
                assert!(
                    graph.violates(&cycle, stronger),
                    "{stronger} does not imply {property}"
                );
            }
        }
    });
}

#[test]
fn a_blocked_process_is_a_cycle() {
    let graph = Graph {
        states: vec![[Some(0), None, None]],
        steps: Vec::new(),
        boundary: 9,
    };
    let verdict = find_lasso(&graph, Property::DeadlockFree, &Budget::new()).unwrap();
    assert_eq!(verdict.witness().unwrap().cycle(), [Move::Blocked(0)]);
}

#[test]
fn a_boundary_makes_a_pass_bounded_or_vacuous() {
    // Each process in turn starts and completes; state 4 is beyond the boundary.
    let start = |process| std::array::from_fn(|other| (other == process).then_some(0));
    let round_trip = |process| {
        [
            Step {
                from: 0,
                process,
                to: process + 1,
            },
            Step {
                from: process + 1,
                process,
                to: 0,
            },
        ]
    };
    let states = vec![[None; PROCESSES], start(0), start(1), start(2), start(0)];
    let mut graph = Graph {
        states,
        steps: (0..PROCESSES).flat_map(round_trip).collect(),
        boundary: 4,
    };
    assert_eq!(
        find_lasso(&graph, Property::WaitFree, &Budget::new())
            .unwrap()
            .scope(),
        Some(Scope::Bounded)
    );
    assert!(
        find_lasso(&graph, Property::WaitFree, &Budget::new().max_states(2))
            .unwrap()
            .reason()
            .is_some()
    );
    // A second type that starts, and goes on beyond the boundary.
    let mut wider = Graph {
        states: graph.states.clone(),
        steps: graph.steps.clone(),
        boundary: 6,
    };
    wider.states[4] = [None; PROCESSES];
    wider.states.extend([[Some(1), None, None]; 2]);
    wider.steps.extend([(0, 5), (5, 6)].map(|(from, to)| Step {
        from,
        process: 0,
        to,
    }));
    assert!(
        find_lasso(&wider, Property::WaitFree, &Budget::new())
            .unwrap()
            .reason()
            .is_some()
    );
    graph.boundary = 3;
    assert!(
        find_lasso(&graph, Property::WaitFree, &Budget::new())
            .unwrap()
            .reason()
            .is_some()
    );
}

#[test]
fn a_lasso_at_the_end_of_a_long_stem_names_its_victim() {
    // Process 0 works alone for long, then process 2 starts and spins.
    const LAST: usize = 5_001;
    let mut states = Vec::from_iter((0..LAST).map(|at| [(at % 2 == 1).then_some(0), None, None]));
    states.push([None, None, Some(0)]);
    let step = |from: usize| Step {
        from,
        process: if from + 1 < LAST { 0 } else { 2 },
        to: LAST.min(from + 1),
    };
    let graph = Graph {
        states,
        steps: (0..=LAST).map(step).collect(),
        boundary: usize::MAX,
    };
    let verdict = find_lasso(&graph, Property::LockFree, &Budget::new()).unwrap();
    assert_eq!(verdict.witness().unwrap().victim(), 2);
    assert!(verdict.to_string().contains("process 2 starves"));

    // A state takes at least 40 bytes, and its part of the graph 34.
    let cramped = Budget::new().max_memory(LAST as u64 * 60);
    assert!(
        find_lasso(&graph, Property::LockFree, &cramped)
            .unwrap()
            .reason()
            .is_some()
    );
    assert!(find_lasso(&graph, Property::Nonblocking(0), &Budget::new()).is_err());
}

#[test]
fn an_operation_that_changes_its_type_is_an_error() {
    let (from, process, to) = (0, 0, 1);
    let graph = Graph {
        states: vec![[Some(0), None, None], [Some(1), None, None]],
        steps: vec![Step { from, process, to }],
        boundary: usize::MAX,
    };
    assert!(find_lasso(&graph, Property::WaitFree, &Budget::new()).is_err());
}

#[test]
fn completing_the_operation_of_another_process_is_an_error() {
    let (from, process, to) = (0, 0, 1);
    let graph = Graph {
        states: vec![[Some(0), Some(0), None], [None; PROCESSES]],
        steps: vec![Step { from, process, to }],
        boundary: usize::MAX,
    };
    assert!(find_lasso(&graph, Property::WaitFree, &Budget::new()).is_err());
}

#[test]
fn a_model_without_operations_is_no_pass() {
    let graph = Graph {
        states: vec![[None; PROCESSES]],
        steps: Vec::new(),
        boundary: usize::MAX,
    };
    let verdict = find_lasso(&graph, Property::WaitFree, &Budget::new()).unwrap();
    assert!(verdict.reason().is_some());
}

#[test]
fn properties_keep_their_names_and_their_order() {
    // Each with all that it implies, itself first.
    let rows = [
        "3-dnb 2-dnb 1-dnb 2-nb lock-free obstruction-free deadlock-free",
        "2-dnb 1-dnb 2-nb lock-free obstruction-free deadlock-free",
        "1-dnb lock-free obstruction-free deadlock-free",
        "2-nb lock-free obstruction-free deadlock-free",
        "lock-free obstruction-free deadlock-free",
        "obstruction-free",
        "starvation-free deadlock-free",
        "deadlock-free",
    ]
    .map(|row| Vec::from_iter(row.split(' ')));
    let named = |name: &str| name.parse::<Property>().unwrap();
    for row in &rows {
        let own = named(row[0]);
        assert_eq!(own.to_string(), row[0]);
        assert!(Property::WaitFree.implies(own) && !own.implies(Property::WaitFree));
        for other in rows.iter().map(|row| row[0]) {
            assert_eq!(
                own.implies(named(other)),
                row.contains(&other),
                "{own} {other}"
            );
        }
    }
}
