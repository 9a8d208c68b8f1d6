//! The outcomes of small `Memory` programs under each checker, against a plain enumerator.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};

use lariat_explore::Subject;
use lariat_harness::{Loom, Runner, Shuttle, Test};
use lariat_memory::{Addr, Algorithm, Args, Memory, OpType, Operation, Reply, Setup};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::Step::{Cas, Choose, Fence, Load, Lock, Store, Swap, Unlock};

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize),
    Store(usize, usize),
    Swap(usize, usize),
    Add(usize),
    Cas(usize, usize, usize),
    Choose,
    Fence,
    Lock,
    Unlock,
}

type Program = Vec<Vec<Step>>;
/// What each thread saw, and then the final contents of the cells.
type Outcome = Vec<Vec<usize>>;
type Outcomes = BTreeSet<Outcome>;

fn enumerate(program: &Program) -> Outcomes {
    fn go(left: &[&[Step]], cells: [usize; 2], locked: bool, seen: &Outcome, all: &mut Outcomes) {
        if left.iter().all(|steps| steps.is_empty()) {
            all.insert([seen.clone(), vec![cells.to_vec()]].concat());
        }
        for (thread, steps) in left
            .iter()
            .enumerate()
            .filter(|(_, steps)| !steps.is_empty())
        {
            let (mut left, mut cells, mut locked) = (left.to_vec(), cells, locked);
            left[thread] = &steps[1..];
            let results = match steps[0] {
                Load(cell) => vec![cells[cell]],
                Store(cell, value) => {
                    cells[cell] = value;
                    vec![0]
                }
                Swap(cell, value) => vec![std::mem::replace(&mut cells[cell], value)],
                Step::Add(cell) => {
                    cells[cell] += 1;
                    vec![cells[cell] - 1]
                }
                Cas(cell, old, new) if cells[cell] == old => {
                    cells[cell] = new;
                    vec![1]
                }
                Cas(..) | Fence => vec![0],
                Choose => vec![0, 1, 2],
                Lock if locked => vec![],
                Lock | Unlock => {
                    locked = !locked;
                    vec![0]
                }
            };
            for result in results {
                let mut seen = seen.clone();
                seen[thread].push(result);
                go(&left, cells, locked, &seen, all);
            }
        }
    }
    let (left, mut all) = (
        Vec::from_iter(program.iter().map(Vec::as_slice)),
        Outcomes::new(),
    );
    go(
        &left,
        [0; 2],
        false,
        &vec![Vec::new(); program.len()],
        &mut all,
    );
    all
}

#[derive(Clone, Copy)]
struct Ends(bool);

impl Operation for Ends {
    const SPEC: &'static str = "register";
    const TYPES: &'static [OpType] = &[OpType::new("run", &[]), OpType::new("end", &[])];

    fn new(kind: usize, _: &mut Args<'_>) -> Self {
        Self(kind == 1)
    }
}

#[derive(Clone)]
struct Setting {
    program: Program,
    /// For loads, and for everything else.
    orders: (Ordering, Ordering),
    outcomes: Arc<Mutex<Outcomes>>,
}

struct Interpreter {
    setting: Setting,
    cells: [Addr<usize>; 2],
    lock: Addr<bool>,
    seen: Mutex<Outcome>,
}

impl Algorithm for Interpreter {
    type Op = Ends;
    type Config = Setting;

    fn new(m: &impl Setup, setting: &Setting) -> Self {
        Self {
            setting: setting.clone(),
            cells: [m.cell("x", 0), m.cell("y", 0)],
            lock: m.cell("lock", false),
            seen: Mutex::new(vec![Vec::new(); setting.program.len()]),
        }
    }

    fn apply(&self, m: &impl Memory, Ends(ends): Ends) -> Reply {
        let Self {
            setting,
            cells,
            lock,
            seen,
        } = self;
        if ends {
            let last = vec![cells.map(|cell| m.load(cell)).to_vec()];
            setting
                .outcomes
                .lock()
                .unwrap()
                .insert([seen.lock().unwrap().clone(), last].concat());
            return ().into();
        }
        let (reader, m) = (m.order(setting.orders.0), m.order(setting.orders.1));
        for step in &setting.program[m.process()] {
            let mut result = 0;
            match *step {
                Load(cell) => result = reader.load(cells[cell]),
                Store(cell, value) => m.store(cells[cell], value),
                Swap(cell, value) => result = m.swap(cells[cell], value),
                Step::Add(cell) => result = m.fetch_add(cells[cell], 1),
                Cas(cell, old, new) => result = m.cas(cells[cell], old, new).into(),
                Choose => result = m.choose(3),
                Fence => m.order(SeqCst).fence(),
                Lock => m.lock(*lock),
                Unlock => m.store(*lock, false),
            }
            seen.lock().unwrap()[m.process()].push(result);
        }
        ().into()
    }
}

fn outcomes(program: &Program, orders: (Ordering, Ordering), runner: impl Runner) -> Outcomes {
    let setting = Setting {
        program: program.clone(),
        orders,
        outcomes: Arc::default(),
    };
    let test = Test::subject(&Subject::new::<Interpreter>("litmus", setting.clone()));
    let scenario = format!("; {} ; end", vec!["run"; program.len()].join(" | "));
    test.unchecked("run")
        .unchecked("end")
        .scenario(&scenario)
        .run(runner)
        .assert();
    setting.outcomes.lock().unwrap().clone()
}

const SC: (Ordering, Ordering) = (SeqCst, SeqCst);
const RELAXED: (Ordering, Ordering) = (Relaxed, Relaxed);

fn loom() -> Loom {
    Loom::sequentially_consistent().preemptions(None)
}

fn weak() -> Loom {
    Loom::weak().preemptions(None)
}

fn programs() -> impl Strategy<Value = Program> {
    let step = prop_oneof![
        4 => (0..2_usize).prop_map(Load),
        3 => (0..2_usize, 1..3_usize).prop_map(|(cell, value)| Store(cell, value)),
        1 => (0..2_usize, 0..3_usize).prop_map(|(cell, value)| Swap(cell, value)),
        1 => (0..2_usize).prop_map(Step::Add),
        2 => (0..2_usize, 0..2_usize, 1..3_usize).prop_map(|(cell, old, new)| Cas(cell, old, new)),
        1 => Just(Choose),
    ];
    let locked =
        vec(step.clone(), 1..=2).prop_map(|steps| [vec![Lock], steps, vec![Unlock]].concat());
    let three = (
        vec(step.clone(), 1),
        vec(step.clone(), 1),
        vec(step.clone(), 1..=2),
    );
    prop_oneof![
        6 => vec(vec(step, 1..=3), 2),
        1 => vec(locked, 2),
        1 => three.prop_map(|(a, b, c)| vec![a, b, c]).prop_shuffle(),
    ]
}

fn for_programs(cases: u32, check: impl Fn(Program) -> Result<(), TestCaseError>) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    TestRunner::new(config).run(&programs(), check).unwrap();
}

#[test]
fn sequential_consistency_loses_and_invents_nothing() {
    for_programs(60, |program| {
        let expected = enumerate(&program);
        prop_assert_eq!(&outcomes(&program, SC, Shuttle::dfs(None)), &expected);
        prop_assert_eq!(&outcomes(&program, RELAXED, loom()), &expected);
        Ok(())
    });
}

#[test]
fn weak_memory_loses_nothing_and_keeps_seq_cst_exact() {
    for_programs(25, |program| {
        let expected = enumerate(&program);
        prop_assert_eq!(&outcomes(&program, SC, weak()), &expected);
        prop_assert!(outcomes(&program, RELAXED, weak()).is_superset(&expected));
        Ok(())
    });
}

#[test]
fn loom_covers_its_preemption_bound() {
    for_programs(30, |program| {
        for bound in 0..=2 {
            let within = outcomes(&program, SC, Shuttle::dfs(bound));
            prop_assert!(
                outcomes(&program, SC, loom().preemptions(bound)).is_superset(&within),
                "{bound}"
            );
        }
        Ok(())
    });
}

#[test]
fn a_threads_own_load_hides_no_interleaving_from_loom() {
    let program = vec![vec![Load(0)], vec![Load(0), Cas(0, 0, 1)]];
    for runner in [loom(), weak()] {
        assert!(
            outcomes(&program, RELAXED, runner)
                .iter()
                .any(|seen| seen[0] == [1])
        );
    }
}

#[test]
fn store_buffering_shows_only_with_weak_orderings() {
    let program = vec![vec![Store(0, 1), Load(1)], vec![Store(1, 1), Load(0)]];
    let both_miss = |orders| {
        outcomes(&program, orders, weak()).contains(&vec![vec![0, 0], vec![0, 0], vec![1, 1]])
    };
    assert!(!both_miss(SC));
    assert!(both_miss((Acquire, Release)));
    let fenced = vec![
        vec![Store(0, 1), Fence, Load(1)],
        vec![Store(1, 1), Fence, Load(0)],
    ];
    assert_eq!(outcomes(&fenced, RELAXED, weak()), enumerate(&fenced));
}

#[test]
fn a_message_is_stale_only_without_release_and_acquire() {
    let program = vec![vec![Store(0, 1), Store(1, 1)], vec![Load(1), Load(0)]];
    let stale = |orders| {
        outcomes(&program, orders, weak())
            .iter()
            .any(|seen| seen[1] == [1, 0])
    };
    assert!(stale(RELAXED) && stale((Acquire, Relaxed)) && stale((Relaxed, Release)));
    assert!(!stale((Acquire, Release)));
}

#[test]
fn a_plain_store_does_not_break_an_update() {
    let program = vec![vec![Store(0, 1), Load(0)], vec![Swap(0, 2), Load(0)]];
    assert_eq!(outcomes(&program, RELAXED, weak()), enumerate(&program));
}
