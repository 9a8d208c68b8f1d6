//! What is left in a structure, and who may wait for it, is the spec's to say.

use lariat_explore::{ModelCheck, Subject, Violation};
use lariat_history::Builtin;
use lariat_memory::{Addr, Arg, Args, Item, OpType, Operation, QueueOp, RegisterOp};

use crate::support::{assert_unknown, subject, violation};

#[derive(Clone, Copy)]
enum Keyed {
    Insert(usize),
    Poll,
}

impl Operation for Keyed {
    const SPEC: &'static str = "priority-queue";
    const TYPES: &'static [OpType] = &[
        OpType::new("insert", &[Arg::OneOf(&[1, 2])]),
        OpType::removal("poll"),
    ];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Insert(args.number())
        } else {
            Self::Poll
        }
    }
}

#[derive(Clone, Copy)]
struct Acquires(bool);

impl Operation for Acquires {
    const SPEC: &'static str = "mutex";
    const TYPES: &'static [OpType] = &[OpType::new("acquire", &[]), OpType::new("release", &[])];

    fn new(kind: usize, _: &mut Args<'_>) -> Self {
        Self(kind == 0)
    }
}

subject! {
    fn largest_only(unit: ()) -> Keyed, m;
    let top: Addr<Option<usize>> = m.cell("top", None);
    match op {
        Keyed::Insert(key) => {
            m.store(top, m.load(top).max(Some(key)));
            ().into()
        }
        Keyed::Poll => m.swap(top, None).into(),
    }
}

subject! {
    fn sleeper(oversleeps: bool) -> Keyed, m;
    let slot: Addr<Option<usize>> = m.cell("slot", None);
    let awake: Addr<bool> = m.cell("awake", false);
    match op {
        Keyed::Insert(key) => {
            m.store(slot, Some(key));
            m.store(awake, true);
            ().into()
        }
        Keyed::Poll => m.retry(|| {
            m.swap(slot, None).or_else(|| {
                if oversleeps {
                    m.store(awake, false);
                }
                m.wait_until(awake, true);
                None
            })
        }).into(),
    }
}

subject! {
    fn one_slot(unit: ()) -> QueueOp, m;
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    match op {
        QueueOp::Enqueue(item) => m.cas(slot, None, Some(item)).into(),
        QueueOp::Dequeue => m.retry(|| m.swap(slot, None)).into(),
    }
}

subject! {
    fn mutex(unlocks: bool) -> Acquires, m;
    let held: Addr<bool> = m.cell("held", false);
    match op {
        Acquires(true) => {
            m.lock(held);
            ().into()
        }
        Acquires(false) => {
            m.store(held, !unlocks);
            ().into()
        }
    }
}

subject! {
    fn prefilled(first: u32) -> RegisterOp, m;
    let cell: Addr<Item> = m.cell("cell", Item::new(first));
    match op {
        RegisterOp::Write(item) => {
            m.store(cell, item);
            ().into()
        }
        RegisterOp::Read => m.load(cell).into(),
    }
}

fn check(subject: &Subject, scenario: &str) -> ModelCheck {
    ModelCheck::new(subject).scenario(scenario)
}

#[test]
fn the_drain_misses_no_lost_number() {
    let report = check(&largest_only(()), "insert insert").run().unwrap();
    assert_eq!(violation(&report), &Violation::NotLinearizable);
}

#[test]
fn a_removal_may_not_sleep_beside_a_number() {
    let with = |oversleeps| check(&sleeper(oversleeps).may_wait("poll"), "insert | poll");
    with(false).run().unwrap().assert();
    assert_eq!(violation(&with(true).run().unwrap()), &Violation::Deadlock);
}

#[test]
fn a_refused_item_is_not_waited_for() {
    let spec = Builtin::queue().with_capacity(1).unwrap();
    let check = ModelCheck::new(&one_slot(()).spec(spec).may_wait("deq"));
    check.run().unwrap().assert();
    check.invariant((), |_, _, _| Ok(())).unwrap().assert();
}

#[test]
fn the_drain_may_wait_for_a_mutex_only_while_it_is_held() {
    check(&mutex(true), "acquire release | acquire release")
        .run()
        .unwrap()
        .assert();
    let stuck = check(&mutex(false), "acquire release").run().unwrap();
    assert_eq!(violation(&stuck), &Violation::Hang);
}

#[test]
fn fresh_items_differ_from_those_of_the_set_up() {
    let subject = prefilled(7).spec(Builtin::register().with_initial(7).unwrap());
    ModelCheck::new(&subject).run().unwrap().assert();
}

subject! {
    fn bottomless(unit: ()) -> Keyed, m;
    let key: Addr<usize> = m.cell("key", 1);
    match op {
        _ => m.load(key).into(),
    }
}

#[test]
fn a_drain_that_is_cut_off_is_no_pass() {
    // The spec runs empty and the structure does not, but only after the longest drain.
    let spec = Builtin::priority_queue()
        .with_initial(vec![1; 300])
        .unwrap();
    let report = check(&bottomless(()).spec(spec), "poll").run().unwrap();
    assert_unknown(&report, "never finds the structure empty");
}
