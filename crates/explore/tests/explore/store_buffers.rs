//! Total store order, against a plain enumerator and on known algorithms.
#![expect(clippy::unit_arg, reason = "a store and its reply fit on one line")]

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, Relaxed, Release, SeqCst};

use lariat_explore::{
    Counterexample, MemoryModel, ModelCheck, ProgressCheck, Property, Report, Subject, Violation,
};
use lariat_history::{Call, Spec};
use lariat_memory::operations::LockOp;
use lariat_memory::{
    Addr, Algorithm, Arg, Args, Item, Memory, OpType, Operation, RegisterOp, Reply, Setup,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::{Value, json};

use crate::support::{subject, violation};

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Store(usize, usize, Ordering),
    Load(usize),
    Swap(usize, usize),
    Fence(Ordering),
}

type Program = Vec<Vec<Instruction>>;
/// What each thread has read.
type Outcome = Vec<Vec<usize>>;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Thread {
    next: usize,
    buffer: Vec<(usize, usize)>,
    read: Vec<usize>,
}

/// The abstract machine of x86-TSO, in every order.
fn enumerate(program: &Program, has_buffers: bool) -> BTreeSet<Outcome> {
    let (mut seen, mut outcomes) = (BTreeSet::new(), BTreeSet::new());
    let mut open = vec![([0; 2], vec![Thread::default(); program.len()])];
    while let Some(state) = open.pop() {
        if !seen.insert(state.clone()) {
            continue;
        }
        if state
            .1
            .iter()
            .zip(program)
            .all(|(thread, code)| thread.next == code.len())
        {
            outcomes.insert(state.1.iter().map(|thread| thread.read.clone()).collect());
        }
        for (index, code) in program.iter().enumerate() {
            let (mut memory, mut threads) = state.clone();
            let is_empty = threads[index].buffer.is_empty();
            if !is_empty {
                let (mut memory, mut threads) = state.clone();
                let (cell, value) = threads[index].buffer.remove(0);
                memory[cell] = value;
                open.push((memory, threads));
            }
            let Thread { next, buffer, read } = &mut threads[index];
            match code.get(*next) {
                Some(&Instruction::Store(cell, value, order)) if order != SeqCst && has_buffers => {
                    buffer.push((cell, value))
                }
                Some(&Instruction::Load(cell)) => {
                    let own = buffer.iter().rfind(|(at, _)| *at == cell);
                    read.push(own.map_or(memory[cell], |(_, value)| *value));
                }
                Some(&Instruction::Store(cell, value, _)) if is_empty => memory[cell] = value,
                Some(&Instruction::Swap(cell, value)) if is_empty => {
                    read.push(std::mem::replace(&mut memory[cell], value))
                }
                Some(&Instruction::Fence(order)) if is_empty || order != SeqCst => {}
                _ => continue,
            }
            *next += 1;
            open.push((memory, threads));
        }
    }
    outcomes
}

#[derive(Clone, Copy)]
struct RunThread(usize);

impl Operation for RunThread {
    const SPEC: &'static str = "outcomes";
    const TYPES: &'static [OpType] = &[OpType::new("run", &[Arg::Process])];

    fn new(_kind: usize, args: &mut Args<'_>) -> Self {
        Self(args.number())
    }
}

struct Litmus(Program, [Addr<usize>; 2]);

impl Algorithm for Litmus {
    type Op = RunThread;
    type Config = Program;

    fn new(m: &impl Setup, program: &Program) -> Self {
        Self(program.clone(), ["x", "y"].map(|name| m.cell(name, 0)))
    }

    fn apply(&self, m: &impl Memory, RunThread(thread): RunThread) -> Reply {
        let mut read = Vec::new();
        for instruction in &self.0[thread] {
            match *instruction {
                Instruction::Store(cell, value, order) => m.order(order).store(self.1[cell], value),
                Instruction::Load(cell) => read.push(m.load(self.1[cell])),
                Instruction::Swap(cell, value) => {
                    read.push(m.order(Relaxed).swap(self.1[cell], value))
                }
                Instruction::Fence(order) => m.order(order).fence(),
            }
        }
        read.into()
    }
}

/// Allows these outcomes, in any order of the threads. Its state is those that are still possible.
struct Only(BTreeSet<Outcome>);

impl Spec for Only {
    type Op = Call;
    type Ret = Value;
    type State = BTreeSet<Outcome>;

    fn initial(&self) -> Self::State {
        self.0.clone()
    }

    fn outcomes(&self, left: &Self::State, call: &Call, emit: &mut dyn FnMut(Value, Self::State)) {
        let thread = call.value().as_u64().unwrap() as usize;
        for read in BTreeSet::from_iter(left.iter().map(|outcome| &outcome[thread])) {
            let fitting = left.iter().filter(|outcome| outcome[thread] == *read);
            emit(json!(read), fitting.cloned().collect());
        }
    }
}

fn under_tso(subject: &Subject, scenario: &str) -> Report {
    let check = ModelCheck::new(subject).scenario(scenario);
    check.memory(MemoryModel::Tso).run().unwrap()
}

/// A thread first writes its own cell and last reads the other, since buffers show only then.
fn random_thread(random: &mut Pcg64Mcg, own: usize) -> Vec<Instruction> {
    let mut code = vec![Instruction::Store(own, 1, Release)];
    for _ in 0..random.random_range(0..3) {
        let (cell, value) = (random.random_range(0..2), random.random_range(1..3));
        let order = [Relaxed, Release, SeqCst][random.random_range(0..3)];
        code.push(match random.random_range(0..7) {
            0 => Instruction::Swap(cell, value),
            1 => Instruction::Fence(order),
            2..5 => Instruction::Store(cell, value, order),
            _ => Instruction::Load(cell),
        });
    }
    code.push(Instruction::Load(1 - own));
    code
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn random_programs_have_exactly_the_outcomes_of_the_enumerator() {
    let (mut random, mut weak) = (Pcg64Mcg::seed_from_u64(1), 0);
    for threads in [2; 36].into_iter().chain([3; 4]) {
        let program = Vec::from_iter((0..threads).map(|own| random_thread(&mut random, own % 2)));
        let (expected, scenario) = (enumerate(&program, true), vec!["run"; threads].join("|"));
        weak += usize::from(expected != enumerate(&program, false));
        let check = |allowed| {
            let litmus = Subject::new::<Litmus>("litmus", program.clone());
            under_tso(&litmus.spec(Only(allowed)), &scenario)
        };
        let report = check(expected.clone());
        assert!(report.verdict().holds(), "{program:?}: {report}");
        for outcome in &expected {
            let others = &expected - &BTreeSet::from([outcome.clone()]);
            assert!(
                check(others).witness().is_some(),
                "{program:?} lacks {outcome:?}"
            );
        }
    }
    assert!(weak >= 10, "only {weak} programs show a buffer");
}

subject! {
    fn peterson(order: Ordering) -> LockOp, m;
    let wants: [Addr<bool>; 2] = [0, 1].map(|own| m.indexed_cell("wants", own, false));
    let yields: Addr<usize> = m.cell("yields", 0);
    match op {
        LockOp::Acquire => {
            let own = m.process();
            m.order(Release).store(wants[own], true);
            m.order(order).store(yields, own);
            m.retry(|| (!m.load(wants[1 - own]) || m.load(yields) != own).then_some(())).into()
        }
        LockOp::Release => m.order(Release).store(wants[m.process()], false).into(),
    }
}

#[test]
fn peterson_needs_a_barrier_and_then_starves_nobody() {
    let check = |order| ModelCheck::new(&peterson(order));
    check(Release).run().unwrap().assert();
    check(SeqCst)
        .memory(MemoryModel::Tso)
        .run()
        .unwrap()
        .assert();
    let report = check(Release).memory(MemoryModel::Tso).run().unwrap();
    assert_eq!(violation(&report), &Violation::NotLinearizable);
    assert!(
        report.to_string().contains("buffer wants[0] := true"),
        "{report}"
    );
    assert!(report.to_string().contains(":= true lands"), "{report}");
    let saved = Counterexample::from_json(&report.witness().unwrap().counterexample().to_json());
    saved.unwrap().replay(&peterson(Release), 1).unwrap();

    // A release that never landed would starve the other process.
    let progress =
        ProgressCheck::new(&peterson(SeqCst), "acq;rel,acq;rel").memory(MemoryModel::Tso);
    progress.check(Property::StarvationFree).unwrap().assert();
    violation(&progress.check(Property::LockFree).unwrap());
}

subject! {
    fn register(order: Ordering) -> RegisterOp, m;
    let cell: Addr<Option<Item>> = m.cell("cell", None);
    match op {
        RegisterOp::Write(item) => m.order(order).store(cell, Some(item)).into(),
        RegisterOp::Read => m.load(cell).into(),
    }
}

#[test]
fn a_call_lasts_until_its_stores_land() {
    under_tso(
        &register(Release),
        "write read write read | read write read",
    )
    .assert();
}

// Each process has a flag. A write raises its own, and a read gives the other's.
subject! {
    fn flags(order: Ordering) -> RegisterOp, m;
    let flags: [Addr<Option<Item>>; 2] = [(); 2].map(|()| m.cell("flag", None));
    match op {
        RegisterOp::Write(item) => m.order(order).store(flags[m.process()], Some(item)).into(),
        RegisterOp::Read => m.load(flags[1 - m.process()]).is_some().into(),
    }
}

/// Once both flags are up, a read sees the other one.
struct NotBothMiss;

impl Spec for NotBothMiss {
    type Op = Call;
    type Ret = Value;
    type State = u8;

    fn initial(&self) -> u8 {
        0
    }

    fn outcomes(&self, &writes: &u8, call: &Call, emit: &mut dyn FnMut(Value, u8)) {
        match call.f() {
            "write" => emit(Value::Null, writes + 1),
            _ if writes == 2 => emit(true.into(), writes),
            _ => [false, true]
                .into_iter()
                .for_each(|seen| emit(seen.into(), writes)),
        }
    }
}

#[test]
fn a_store_stays_buffered_after_its_call_returns() {
    let check = |order| under_tso(&flags(order).spec(NotBothMiss), "write read | write read");
    check(SeqCst).assert();
    assert_eq!(violation(&check(Release)), &Violation::NotLinearizable);
}

// Both go round for ever if each has missed the other's flag.
subject! {
    fn handshake(order: Ordering) -> RegisterOp, m;
    let flags: [Addr<bool>; 2] = [(); 2].map(|()| m.cell("flag", false));
    let has_missed: [Addr<bool>; 2] = [(); 2].map(|()| m.cell("has missed", false));
    match op {
        _ => {
            let own = usize::from(op == RegisterOp::Read);
            m.order(order).store(flags[own], true);
            if !m.load(flags[1 - own]) {
                m.store(has_missed[own], true);
            }
            m.retry(|| (!m.load(has_missed[0]) || !m.load(has_missed[1])).then_some(())).into()
        }
    }
}

#[test]
fn a_lasso_can_need_a_buffered_store() {
    let check = |order, memory| {
        let check = ProgressCheck::new(&handshake(order), "write,read").memory(memory);
        check.check(Property::ObstructionFree).unwrap()
    };
    check(Release, MemoryModel::SequentiallyConsistent).assert();
    check(SeqCst, MemoryModel::Tso).assert();
    let report = check(Release, MemoryModel::Tso);
    assert!(matches!(violation(&report), Violation::Starvation { .. }));
}
