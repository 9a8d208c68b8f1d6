//! Weak mode on random programs with mixed orderings, against x86-TSO and against plain loom.

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};

use lariat_harness::{Loom, Report, Test, Violation};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::Step::{Cas, Fence, Load, Plain, Store, Swap};

#[derive(Clone, Copy, Debug)]
enum Step {
    Load(usize, Ordering),
    Store(usize, u64, Ordering),
    Swap(usize, u64, Ordering),
    /// Replaces this value by 3.
    Cas(usize, u64, Ordering, Ordering),
    Fence(Ordering),
    /// Reads or writes the cell, unless the thread's latest read gave 0.
    Plain {
        writes: bool,
    },
}

type Program = Vec<Vec<Step>>;
/// What each thread read, and then the final contents of the atomics.
type Outcome = Vec<Vec<u64>>;

/// The machine of Owens, Sarkar and Sewell (2009), running the code that rustc gives it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Tso {
    memory: [u64; 2],
    buffers: Vec<Vec<(usize, u64)>>,
    next: Vec<usize>,
    read: Outcome,
}

impl Tso {
    fn execute(mut self, thread: usize, step: Step) -> Option<Self> {
        let is_locked = matches!(step, Store(.., SeqCst) | Fence(SeqCst) | Swap(..) | Cas(..));
        if is_locked && !self.buffers[thread].is_empty() {
            return None;
        }
        self.next[thread] += 1;
        let (buffer, read) = (&mut self.buffers[thread], &mut self.read[thread]);
        match step {
            Load(at, _) => {
                let own = buffer.iter().rfind(|store| store.0 == at);
                read.push(own.map_or(self.memory[at], |store| store.1));
            }
            Store(at, value, SeqCst) => self.memory[at] = value,
            Store(at, value, _) => buffer.push((at, value)),
            Swap(at, value, _) => read.push(std::mem::replace(&mut self.memory[at], value)),
            Cas(at, old, ..) => {
                read.push(self.memory[at]);
                if self.memory[at] == old {
                    self.memory[at] = 3;
                }
            }
            Fence(_) | Plain { .. } => {}
        }
        Some(self)
    }
}

fn on_x86(program: &Program) -> BTreeSet<Outcome> {
    let mut open = vec![Tso {
        memory: [0; 2],
        buffers: vec![Vec::new(); program.len()],
        next: vec![0; program.len()],
        read: vec![Vec::new(); program.len()],
    }];
    let (mut seen, mut outcomes) = (HashSet::new(), BTreeSet::new());
    while let Some(state) = open.pop() {
        let mut successors = Vec::new();
        for (thread, steps) in program.iter().enumerate() {
            let step = steps.get(state.next[thread]);
            successors.extend(step.and_then(|step| state.clone().execute(thread, *step)));
            if !state.buffers[thread].is_empty() {
                let mut flushed = state.clone();
                let (at, value) = flushed.buffers[thread].remove(0);
                flushed.memory[at] = value;
                successors.push(flushed);
            }
        }
        if successors.is_empty() {
            outcomes.insert([state.read, vec![state.memory.to_vec()]].concat());
        }
        open.extend(successors.into_iter().filter(|it| seen.insert(it.clone())));
    }
    outcomes
}

/// The same interpreter over `lariat::sync` and over loom's types.
macro_rules! interpreter {
    ($name:ident, $($atomic:ident)::+, $cell:ty) => {
        #[derive(Default)]
        struct $name([$($atomic)::+::AtomicU64; 2], $cell);

        // SAFETY: the cell holds nothing.
        unsafe impl Sync for $name {}

        impl $name {
            fn execute(&self, step: Step, read: &mut Vec<u64>) {
                match step {
                    Load(at, order) => read.push(self.0[at].load(order)),
                    Store(at, value, order) => self.0[at].store(value, order),
                    Swap(at, value, order) => read.push(self.0[at].swap(value, order)),
                    Cas(at, old, success, failure) => {
                        let found = self.0[at].compare_exchange(old, 3, success, failure);
                        read.push(found.unwrap_or_else(|found| found));
                    }
                    Fence(order) => $($atomic)::+::fence(order),
                    Plain { .. } if read.last() == Some(&0) => {}
                    Plain { writes: true } => self.1.with_mut(|_| ()),
                    Plain { writes: false } => self.1.with(|_| ()),
                }
            }
        }
    };
}

interpreter!(Ours, lariat_sync::atomic, lariat_sync::UnsafeCell<()>);
interpreter!(Looms, loom::sync::atomic, loom::cell::UnsafeCell<()>);

/// Runs each thread as one call, or with `split` each step as a call of its own.
fn in_weak_mode(program: &Program, split: bool) -> (BTreeSet<Outcome>, Report) {
    let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
    let (steps, all, threads) = (program.clone(), Arc::clone(&outcomes), program.len());
    let calls = program.iter().enumerate().map(|(thread, steps)| {
        let length = if split { 1 } else { steps.len() };
        let call = |from| format!("run({thread}, {from}, {length}) ");
        (0..steps.len()).step_by(length).map(call).collect()
    });
    let make = move || (Ours::default(), Mutex::new(vec![Vec::new(); threads]));
    let any = || 0..9_usize;
    let report = Test::new(make)
        .op(
            "run",
            (any(), any(), any()),
            move |(ours, read), (thread, from, length)| {
                let mut own = read.lock().unwrap()[thread].clone();
                for step in &steps[thread][from..from + length] {
                    ours.execute(*step, &mut own);
                }
                read.lock().unwrap()[thread] = own;
            },
        )
        .op("end", (), move |(ours, read), ()| {
            let last = ours.0.iter().map(|atomic| atomic.load(Relaxed)).collect();
            let outcome = [read.lock().unwrap().clone(), vec![last]].concat();
            all.lock().unwrap().insert(outcome);
        })
        .spec_from((), |(), _| ())
        .scenario(&format!(
            "; {} ; end",
            calls.collect::<Vec<String>>().join("| ")
        ))
        .run(Loom::weak().preemptions(None));
    let outcomes = outcomes.lock().unwrap().clone();
    (outcomes, report)
}

fn races_under_plain_loom(program: &Program) -> bool {
    let (program, mut builder) = (program.clone(), loom::model::Builder::new());
    builder.preemption_bound = None;
    let raced = Arc::new(Mutex::new(false));
    let found = Arc::clone(&raced);
    builder.check(move || {
        let shared = Arc::new(Looms::default());
        for steps in program.clone() {
            let (shared, found) = (Arc::clone(&shared), Arc::clone(&found));
            let body = move || {
                let mut read = Vec::new();
                for step in steps {
                    if *found.lock().unwrap() {
                        return;
                    }
                    let execute = std::panic::AssertUnwindSafe(|| shared.execute(step, &mut read));
                    if let Err(panic) = std::panic::catch_unwind(execute) {
                        assert!(matches!(step, Plain { .. }), "{panic:?}");
                        *found.lock().unwrap() = true;
                    }
                }
            };
            loom::thread::Builder::new()
                .stack_size(1 << 16)
                .spawn(body)
                .unwrap();
        }
        if *found.lock().unwrap() {
            loom::skip_branch();
        }
    });
    *raced.lock().unwrap()
}

fn steps() -> impl Strategy<Value = Step> + Clone {
    let reads = || select(&[Relaxed, Acquire, SeqCst][..]);
    let writes = select(&[Relaxed, Release, SeqCst][..]);
    let updates = || select(&[Relaxed, Acquire, Release, AcqRel, SeqCst][..]);
    prop_oneof![
        5 => (0..2_usize, reads()).prop_map(|(at, order)| Load(at, order)),
        5 => (0..2_usize, 1..3_u64, writes).prop_map(|(at, new, order)| Store(at, new, order)),
        1 => (0..2_usize, 1..3_u64, updates()).prop_map(|(at, new, order)| Swap(at, new, order)),
        2 => (0..2_usize, 0..3_u64, updates(), reads()).prop_map(|(at, old, a, b)| Cas(at, old, a, b)),
        2 => select(&[Acquire, Release, AcqRel, SeqCst, SeqCst][..]).prop_map(Fence),
    ]
}

/// `LARIAT_LITMUS_CASES` asks for a longer search.
fn for_programs(cases: u32, programs: impl Strategy<Value = Program>, check: impl Fn(&Program)) {
    let asked = std::env::var("LARIAT_LITMUS_CASES").ok();
    let config = Config {
        cases: asked.map_or(cases, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(13),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    let test = |program| {
        check(&program);
        Ok(())
    };
    TestRunner::new(config).run(&programs, test).unwrap();
}

fn assert_covers_x86(program: &Program, split: bool) {
    let (outcomes, report) = in_weak_mode(program, split);
    report.assert();
    let lost = Vec::from_iter(on_x86(program).difference(&outcomes).cloned());
    assert!(lost.is_empty(), "{program:?} loses {lost:?}");
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn every_outcome_of_x86_is_allowed() {
    let programs = prop_oneof![9 => vec(vec(steps(), 2..=4), 2), 1 => vec(vec(steps(), 1..=2), 3)];
    for_programs(60, programs, |program| assert_covers_x86(program, false));
}

#[test]
fn so_it_is_when_each_access_is_a_call() {
    let programs = vec(vec(steps(), 2), 2);
    for_programs(40, programs, |program| assert_covers_x86(program, true));
}

#[test]
fn a_buffered_store_can_land_after_a_later_one() {
    for late in [
        Store(0, 2, SeqCst),
        Swap(0, 2, SeqCst),
        Cas(0, 0, SeqCst, SeqCst),
        Cas(0, 2, SeqCst, SeqCst),
    ] {
        let program = vec![
            vec![Store(0, 1, Release), Load(1, SeqCst)],
            vec![Store(1, 1, SeqCst), late],
        ];
        assert_covers_x86(&program, false);
        assert_covers_x86(&program, true);
    }
}

#[test]
fn with_seq_cst_fences_everywhere_it_is_exactly_x86() {
    let fenced = |steps: Vec<Step>| {
        steps
            .into_iter()
            .flat_map(|step| [step, Fence(SeqCst)])
            .collect()
    };
    let programs = vec(vec(steps(), 2).prop_map(fenced), 2);
    for_programs(25, programs, |program| {
        assert_eq!(in_weak_mode(program, false).0, on_x86(program));
    });
}

#[test]
fn every_race_of_plain_loom_is_reported() {
    let plain = || any::<bool>().prop_map(|writes| vec![Plain { writes }]);
    let first = (plain(), vec(steps(), 1..=3)).prop_map(|(a, b)| [a, b].concat());
    let second = (
        vec(steps(), 0..=2),
        0..2_usize,
        select(&[Relaxed, Acquire][..]),
        plain(),
    )
        .prop_map(|(a, at, order, b)| [a, vec![Load(at, order)], b].concat());
    let counts = std::cell::Cell::new([0, 0]);
    for_programs(
        80,
        (first, second).prop_map(|(a, b)| vec![a, b]),
        |program| {
            let witness = in_weak_mode(program, false).1.witness().cloned();
            let races = witness.is_some_and(|witness| witness.violation() == Violation::DataRace);
            assert!(races || !races_under_plain_loom(program));
            let mut seen = counts.get();
            seen[usize::from(races)] += 1;
            counts.set(seen);
        },
    );
    assert!(counts.get().iter().all(|count| *count > 5), "{counts:?}");
    let racy = vec![vec![Plain { writes: true }]; 2];
    assert!(races_under_plain_loom(&racy));
}
