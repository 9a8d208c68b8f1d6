//! Slow paths and waits that only a long structure, or a high count, sets off.
#![expect(clippy::unit_arg, reason = "a store and its reply fit on one line")]

use std::ops::ControlFlow::{Break, Continue};

use lariat_explore::Property::{LockFree, ObstructionFree, WaitFree};
use lariat_explore::{Counterexample, ProgressCheck, Property, Subject, Violation};
use lariat_history::{Budget, Scope};
use lariat_memory::{Addr, CounterOp, Item, Memory, Ptr, QueueOp, StackOp, Ticket, record};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{for_all, progress, subject, violation};

/// What the slow path does.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Trouble {
    Lock,
    SpinLock,
    /// Waits for a signal that never comes.
    Wait,
    /// Waits for every other call to end.
    Quiesce,
    /// Retries until no other call has started meanwhile.
    Retry,
    Panic,
}

#[derive(Clone, Copy, Debug)]
struct Plant {
    depth: u32,
    /// Whether it is set off only at that depth, or from there on.
    is_exact: bool,
    /// Whether it is in the operation that adds, or in the other one.
    in_adding: bool,
    trouble: Trouble,
}

impl Plant {
    fn refutes(self) -> Property {
        match self.trouble {
            Trouble::Retry => WaitFree,
            Trouble::Wait => ObstructionFree,
            _ => LockFree,
        }
    }

    /// Runs an operation. `reaches(n)` says whether the depth is at least n.
    fn around<R>(
        self,
        m: &impl Memory,
        flag: Addr<bool>,
        adds: bool,
        reaches: impl Fn(u32) -> bool + Sync,
        operation: impl FnOnce() -> R,
    ) -> R {
        let is_due = || reaches(self.depth) && !(self.is_exact && reaches(self.depth + 1));
        if adds == self.in_adding && m.scope(is_due) {
            match self.trouble {
                Trouble::Lock => m.lock(flag),
                Trouble::SpinLock => m.retry(|| (!m.swap(flag, true)).then_some(())),
                Trouble::Wait => m.retry(|| m.load(flag).then_some(())),
                Trouble::Quiesce => m.retry(|| (!m.load(flag)).then_some(())),
                Trouble::Retry => m.retry(|| (!m.swap(flag, false)).then_some(())),
                Trouble::Panic => panic!("the slow path is broken"),
            }
            m.store(flag, false);
        }
        if matches!(self.trouble, Trouble::Quiesce | Trouble::Retry) {
            m.store(flag, true);
        }
        let result = operation();
        if self.trouble == Trouble::Quiesce {
            m.store(flag, false);
        }
        result
    }
}

record! {
    struct Node { item: Item, next: Ptr<Node> }
}

fn has_nodes(m: &impl Memory, first: Ptr<Node>, count: u32) -> bool {
    m.repeat((first, count as usize), |(node, left)| match left {
        _ if node.is_null() => Break(false),
        1 => Break(true),
        _ => Continue((m.load(node.next()), left - 1)),
    })
}

subject! {
    fn stack(plant: Plant) -> StackOp, m;
    let top: Addr<Ptr<Node>> = m.cell("top", Ptr::null());
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        // One attempt each, so that only the plant can starve anybody.
        op => plant.around(m, flag, matches!(op, StackOp::Push(_)), |n| has_nodes(m, m.load(top), n), || {
            let next = m.load(top);
            match op {
                StackOp::Push(item) => m.cas(top, next, m.alloc(Node { item, next })).into(),
                StackOp::Pop => (!next.is_null() && m.cas(top, next, m.load(next.next()))).into(),
            }
        }),
    }
}

subject! {
    fn queue(plant: Plant) -> QueueOp, m;
    let ends: [Addr<Ptr<Node>>; 2] = {
        let dummy = m.alloc(Node { item: Item::default(), next: Ptr::null() });
        ["head", "tail"].map(|name| m.cell(name, dummy))
    };
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        op => plant.around(m, flag, matches!(op, QueueOp::Enqueue(_)), |n| has_nodes(m, m.load(ends[0]), n + 1), || {
            if let QueueOp::Enqueue(item) = op {
                let node = m.alloc(Node { item, next: Ptr::null() });
                return m.store(m.swap(ends[1], node).next(), node).into();
            }
            let dummy = m.load(ends[0]);
            let first = m.load(dummy.next());
            (!first.is_null() && m.cas(ends[0], dummy, first)).into()
        }),
    }
}

subject! {
    fn tickets(config: (Plant, bool)) -> QueueOp, m;
    let counts: [Addr<Ticket>; 2] = ["in", "out"].map(|name| m.cell(name, Ticket::new(0)));
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        op => {
            let (adds, ahead) = (matches!(op, QueueOp::Enqueue(_)), usize::from(config.1));
            let reaches = |n| m.load(counts[ahead]) >= m.load(counts[1 - ahead]) + n;
            config.0.around(m, flag, adds, reaches, || m.fetch_add(counts[usize::from(!adds)], 1).into())
        }
    }
}

subject! {
    fn counter(plant: Plant) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        op => {
            let adds = op == CounterOp::Increment;
            let reaches = |n| m.load(count) >= Ticket::new(n as usize);
            plant.around(m, flag, adds, reaches, || m.fetch_add(count, adds.into()).into())
        }
    }
}

subject! {
    fn plain_number(plant: Plant) -> StackOp, m;
    let size: Addr<usize> = m.cell("size", 0);
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        op => {
            let adds = matches!(op, StackOp::Push(_));
            plant.around(m, flag, adds, |n| m.load(size) >= n as usize, || {
                let old = m.load(size);
                m.cas(size, old, if adds { (old + 1).min(70) } else { old.saturating_sub(1) }).into()
            })
        }
    }
}

fn plants() -> impl Strategy<Value = Plant> {
    use Trouble::*;
    let troubles = select(&[Lock, SpinLock, Wait, Quiesce, Retry, Panic][..]);
    let parts = (1..=64u32, any::<bool>(), any::<bool>(), troubles);
    let plant = |(depth, is_exact, in_adding, trouble)| Plant {
        depth,
        is_exact,
        in_adding,
        trouble,
    };
    parts.prop_map(plant).no_shrink()
}

/// Every plant gives a witness that replays, with the default horizon and with a narrow one.
fn no_plant_passes(build: impl Fn(Plant) -> Subject, process: &str) {
    for_all(
        8,
        (plants(), any::<bool>().no_shrink()),
        |(plant, is_narrow)| {
            let subject = build(plant);
            let check = ProgressCheck::new(&subject, &[process; 2].join(","));
            let check = if is_narrow { check.horizon(1) } else { check };
            let report = check.check(plant.refutes()).unwrap();
            let witness = report
                .witness()
                .unwrap_or_else(|| panic!("{plant:?}: {report}"));
            let saved = Counterexample::from_json(&witness.counterexample().to_json()).unwrap();
            saved.replay(&subject, 20).unwrap();
        },
    );
}

#[test]
fn no_plant_in_a_stack_passes() {
    no_plant_passes(stack, "push+pop");
}

#[test]
fn no_plant_in_a_queue_passes() {
    no_plant_passes(queue, "enq+deq");
}

#[test]
fn no_plant_between_tickets_passes() {
    no_plant_passes(|plant| tickets((plant, plant.depth % 2 == 0)), "enq+deq");
}

#[test]
fn no_plant_in_a_counter_passes() {
    no_plant_passes(counter, "fetch+read");
}

#[test]
fn no_plant_on_a_plain_number_passes() {
    no_plant_passes(plain_number, "push+pop");
}

const fn lock_at(depth: u32) -> Plant {
    Plant {
        depth,
        is_exact: false,
        in_adding: false,
        trouble: Trouble::Lock,
    }
}

#[test]
fn a_supplier_builds_deep_structures_too() {
    let check = ProgressCheck::new(&stack(lock_at(50)), "pop,pop").supply();
    let report = check.check(WaitFree).unwrap();
    assert!(matches!(violation(&report), Violation::Starvation { .. }));
}

#[test]
fn a_plant_that_nobody_can_set_off_passes() {
    let report = progress(&stack(lock_at(5)), "pop,pop", WaitFree);
    assert_eq!(report.verdict().scope(), Some(Scope::Exhaustive));
    // One process cannot be kept out of a lock.
    progress(&stack(lock_at(40)), "push+pop", WaitFree).assert();
}

#[test]
fn a_cheap_pass_is_deepened_unless_its_horizon_is_given() {
    let check = ProgressCheck::new(&tickets((lock_at(9), false)), "enq,deq");
    let horizon = |check: &ProgressCheck| {
        let report = check.check(WaitFree).unwrap();
        report.assert();
        report.bounds().horizon().unwrap()
    };
    assert!(horizon(&check) >= 16);
    assert_eq!(horizon(&check.clone().horizon(12)), 12);
    // A limit on states ends the deepening, and leaves the pass.
    assert!(horizon(&check.budget(Budget::new().max_states(400))) < 16);
}

subject! {
    fn unrolled(depth: usize) -> StackOp, m;
    let top: Addr<Ptr<Node>> = m.cell("top", Ptr::null());
    let lock: Addr<bool> = m.cell("lock", false);
    match op {
        StackOp::Push(item) => m.store(top, m.alloc(Node { item, next: m.load(top) })).into(),
        StackOp::Pop => {
            let below = |node: Ptr<Node>, _| (!node.is_null()).then(|| m.load(node.next()));
            (0..depth).try_fold(m.load(top), below).map(|_| m.lock(lock)).into()
        }
    }
}

#[test]
fn a_pass_lists_the_branches_that_were_never_learned() {
    let unlearned = |depth| {
        let report = progress(&unrolled(depth), "pop,pop", WaitFree);
        report.assert();
        let json = serde_json::to_string(report.bounds()).unwrap();
        [report.to_string(), json].map(|text| text.contains("never learned"))
    };
    assert_eq!(unlearned(3), [false; 2]);
    assert_eq!(unlearned(60), [true; 2]);
}

/// A push or pop that only a long run of calls brings to take a lock.
#[derive(Clone, Copy)]
enum Trigger {
    /// A pop finds the stack empty, after it has been this deep.
    Shrinking(u32),
    /// A push finds this many copies of its item on top.
    Copies(usize),
}

subject! {
    fn triggered(trigger: Trigger) -> StackOp, m;
    let top: Addr<Ptr<Node>> = m.cell("top", Ptr::null());
    let flags: [Addr<bool>; 2] = ["lock", "large"].map(|name| m.cell(name, false));
    match op {
        op => {
            let ([lock, large], first) = (flags, m.load(top));
            let is_due = match (trigger, op) {
                (Trigger::Shrinking(depth), StackOp::Push(_)) => {
                    if has_nodes(m, first, depth) {
                        m.store(large, true);
                    }
                    false
                }
                (Trigger::Shrinking(_), StackOp::Pop) => first.is_null() && m.load(large),
                (Trigger::Copies(count), StackOp::Push(item)) => {
                    m.repeat((first, count), |(node, left)| match left {
                        0 => Break(true),
                        _ if node.is_null() || m.load(node.item()) != item => Break(false),
                        _ => Continue((m.load(node.next()), left - 1)),
                    })
                }
                (Trigger::Copies(_), StackOp::Pop) => false,
            };
            if is_due {
                m.lock(lock);
                m.store(large, false);
                m.store(lock, false);
            }
            match op {
                StackOp::Push(item) => m.cas(top, first, m.alloc(Node { item, next: first })).into(),
                StackOp::Pop => (!first.is_null() && m.cas(top, first, m.load(first.next()))).into(),
            }
        }
    }
}

#[test]
fn a_lock_behind_a_long_run_of_calls_is_found() {
    for trigger in [Trigger::Shrinking(60), Trigger::Copies(40)] {
        let report = progress(&triggered(trigger), "push+pop,push+pop", LockFree);
        assert!(matches!(violation(&report), Violation::Starvation { .. }));
    }
}
