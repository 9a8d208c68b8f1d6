//! Memory faults, panics, lost items, reuse and locks.

use lariat_explore::Property::{DeadlockFree, LockFree, ObstructionFree, StarvationFree};
use lariat_explore::{ModelCheck, Violation};
use lariat_history::Scope;
use lariat_memory::{Addr, CounterOp, Item, Local, Ptr, RegisterOp, StackOp, Ticket, record};

use crate::support::{progress, subject, violation};

record! {
    struct Node { item: Item, next: Ptr<Node> }
}

#[derive(Clone, Copy, PartialEq)]
enum Popped {
    Leaked,
    Freed,
    FreedTwice,
    Recycled,
    Unchecked,
    Panics,
}

subject! {
    fn stack(popped: Popped) -> StackOp, m;
    let top: Addr<Ptr<Node>> = m.cell("top", Ptr::null());
    match op {
        StackOp::Push(item) => {
            let node = m.reuse(Node { item, next: Ptr::null() });
            m.store(node.item(), item);
            m.retry(|| {
                let old = m.load(top);
                m.store(node.next(), old);
                m.cas(top, old, node).then_some(())
            }); ().into()
        }
        StackOp::Pop => m.retry(|| {
            let node = m.load(top);
            if popped != Popped::Unchecked && node.is_null() {
                assert!(popped != Popped::Panics, "empty \u{1b}[31m");
                return Some(None);
            }
            m.cas(top, node, m.load(node.next())).then(|| {
                let item = m.load(node.item());
                match popped {
                    Popped::Freed => m.free(node),
                    Popped::FreedTwice => (0..2).for_each(|_| m.free(node)),
                    Popped::Recycled => m.recycle(node),
                    _ => {}
                }
                Some(item)
            })
        })
        .into(),
    }
}

#[test]
fn each_fault_is_a_violation_with_its_trace() {
    ModelCheck::new(&stack(Popped::Leaked))
        .run()
        .unwrap()
        .assert();
    let faults = [
        (Popped::Freed, "use after free"),
        (Popped::FreedTwice, "double free"),
        (Popped::Unchecked, "null dereference"),
        (Popped::Panics, "panic: empty"),
    ];
    for (popped, expected) in faults {
        for report in [
            ModelCheck::new(&stack(popped)).run().unwrap(),
            progress(&stack(popped), "push,pop,pop", LockFree),
        ] {
            assert!(
                matches!(violation(&report), Violation::Fault { cause, .. } if cause.starts_with(expected)),
                "{report}"
            );
            assert!(report.to_string().contains("FAILS") && !report.to_string().contains('\u{1b}'));
        }
    }
}

#[test]
fn reuse_shows_a_b_a() {
    let scenario = "push push pop pop push | pop";
    ModelCheck::new(&stack(Popped::Leaked))
        .scenario(scenario)
        .run()
        .unwrap()
        .assert();
    let report = ModelCheck::new(&stack(Popped::Recycled))
        .scenario(scenario)
        .run()
        .unwrap();
    assert!(
        report
            .verdict()
            .witness()
            .is_some_and(|witness| witness.counterexample().to_json().contains("\"choice\"")),
        "{report}"
    );
}

subject! {
    fn forgetful(unused: ()) -> StackOp, m;
    let top: Addr<Option<Item>> = m.cell("top", None);
    match op {
        StackOp::Push(item) => { m.store(top, Some(item)); ().into() },
        StackOp::Pop => m.swap(top, None).into(),
    }
}

#[test]
fn the_drain_finds_a_lost_item() {
    ModelCheck::new(&forgetful(()))
        .clients(2, "push=1,pop=2")
        .run()
        .unwrap()
        .assert();
    assert_eq!(
        violation(
            &ModelCheck::new(&forgetful(()))
                .scenario("push push")
                .run()
                .unwrap()
        ),
        &Violation::NotLinearizable
    );
}

subject! {
    fn mailbox(loses: bool) -> StackOp, m;
    let full: Addr<bool> = m.cell("full", false);
    let slot: Addr<Item> = m.cell("slot", Item::default());
    match op {
        StackOp::Push(item) => {
            m.store(slot, item);
            m.store(full, !loses); ().into()
        }
        StackOp::Pop => {
            m.wait_until(full, true);
            m.store(full, false);
            m.load(slot).into()
        }
    }
}

subject! {
    fn loses_wake_up(unused: ()) -> StackOp, m;
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    let awake: Addr<bool> = m.cell("awake", true);
    match op {
        StackOp::Push(item) => {
            m.store(slot, Some(item));
            m.store(awake, true);
            ().into()
        }
        StackOp::Pop => {
            let sleep = || {
                m.store(awake, false);
                m.wait_until(awake, true);
                None
            };
            m.retry(|| m.swap(slot, None).or_else(sleep)).into()
        }
    }
}

#[test]
fn a_lost_wake_up_is_a_deadlock() {
    let check = ModelCheck::new(&loses_wake_up(()).may_wait("pop")).scenario("push | pop");
    assert_eq!(violation(&check.run().unwrap()), &Violation::Deadlock);
}

#[test]
fn an_operation_may_rightly_wait_but_not_for_an_item_that_is_there() {
    let check = |subject: lariat_explore::Subject| {
        ModelCheck::new(&subject.at_most("pop", 1))
            .clients(2, "push=1,pop=2")
            .run()
            .unwrap()
    };
    check(mailbox(false).may_wait("pop")).assert();
    assert_eq!(
        violation(&check(mailbox(true).may_wait("pop"))),
        &Violation::Hang
    );
    assert!(matches!(
        violation(&check(mailbox(false))),
        Violation::Hang | Violation::Deadlock
    ));
}

#[derive(Clone, Copy)]
enum Lock {
    TestAndSet,
    Ticket,
    StrictTurns,
    TwoInEitherOrder,
}

subject! {
    fn locked_counter(lock: Lock) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    let flags: [Addr<bool>; 2] = [m.cell("first", false), m.cell("second", false)];
    let tickets: [Addr<Ticket>; 2] = ["next", "serving"].map(|name| m.cell(name, Ticket::new(0)));
    match op {
        _ => {
            let critical = || {
                let old = m.load(count);
                m.store(count, old + u32::from(op == CounterOp::Increment));
                old
            };
            let old;
            match lock {
                Lock::TestAndSet => {
                    m.lock(flags[0]);
                    old = critical();
                    m.store(flags[0], false);
                }
                Lock::Ticket => {
                    let ticket = m.fetch_add(tickets[0], 1);
                    m.wait_until(tickets[1], ticket);
                    old = critical();
                    m.store(tickets[1], ticket + 1);
                }
                Lock::StrictTurns => {
                    let own = m.process() == 1;
                    m.wait_until(flags[0], own);
                    old = critical();
                    m.store(flags[0], !own);
                }
                Lock::TwoInEitherOrder => {
                    let first = m.choose(2);
                    m.lock(flags[first]);
                    m.lock(flags[1 - first]);
                    old = critical();
                    flags.iter().for_each(|flag| m.store(*flag, false));
                }
            }
            old.into()
        }
    }
}

#[test]
fn fair_conditions_tell_locks_apart() {
    let holds = |lock, property| {
        progress(&locked_counter(lock), "fetch,fetch", property)
            .verdict()
            .scope()
    };
    assert_eq!(holds(Lock::TestAndSet, ObstructionFree), None);
    assert_eq!(
        holds(Lock::TestAndSet, DeadlockFree),
        Some(Scope::Exhaustive)
    );
    assert_eq!(holds(Lock::Ticket, StarvationFree), Some(Scope::Exhaustive));
    for (lock, property) in [
        (Lock::TestAndSet, StarvationFree),
        (Lock::StrictTurns, DeadlockFree),
        (Lock::TwoInEitherOrder, DeadlockFree),
    ] {
        assert!(matches!(
            violation(&progress(&locked_counter(lock), "fetch,fetch", property)),
            Violation::Starvation { .. }
        ));
    }
    assert!(
        progress(
            &locked_counter(Lock::Ticket),
            "fetch,fetch,fetch",
            StarvationFree
        )
        .verdict()
        .holds()
    );
}

#[test]
fn a_deadlock_violates_safety() {
    ModelCheck::new(&locked_counter(Lock::Ticket))
        .clients(3, "fetch=3,read=1")
        .run()
        .unwrap()
        .assert();
    assert_eq!(
        violation(
            &ModelCheck::new(&locked_counter(Lock::TwoInEitherOrder))
                .run()
                .unwrap()
        ),
        &Violation::Deadlock
    );
}

subject! {
    fn cached_register(unused: ()) -> RegisterOp, m;
    let last: Local<Option<Item>> = m.local(None);
    match op {
        RegisterOp::Write(item) => { m.set(last, Some(item)); ().into() },
        RegisterOp::Read => m.get(last).into(),
    }
}

#[test]
fn locals_last_between_operations_and_are_private() {
    ModelCheck::new(&cached_register(()))
        .scenario("write read write read")
        .run()
        .unwrap()
        .assert();
    assert_eq!(
        violation(&ModelCheck::new(&cached_register(())).run().unwrap()),
        &Violation::NotLinearizable
    );
}
