//! What an exhaustive pass could take for granted, and must check or print instead.
#![expect(clippy::unit_arg, reason = "a store and its reply fit on one line")]

use lariat_explore::Property::{LockFree, WaitFree};
use lariat_explore::inspect::Quantity;
use lariat_explore::{Counterexample, ModelCheck, Reductions, Report, Subject, Violation};
use lariat_memory::{Addr, CounterOp, Item, Local, QueueOp, RegisterOp, Ticket};

use crate::support::{assert_exhaustive, assert_leaves_out, progress, subject, violation};

fn scenario(subject: &Subject, text: &str) -> Report {
    ModelCheck::new(subject).scenario(text).run().unwrap()
}

/// The violation, once it has been saved, read and replayed.
#[track_caller]
fn replayed(report: &Report, subject: &Subject) -> Violation {
    let witness = report
        .witness()
        .unwrap_or_else(|| panic!("not violated: {report}"));
    let saved = Counterexample::from_json(&witness.counterexample().to_json()).unwrap();
    saved.replay(subject, 300).unwrap();
    saved.violation().clone()
}

subject! {
    fn two_slots(drops_equal: bool) -> QueueOp, m;
    let slots: Addr<(Option<Item>, Option<Item>)> = m.cell("slots", (None, None));
    match op {
        QueueOp::Enqueue(item) => m.retry(|| {
            let old = m.load(slots);
            let new = match old.0 {
                Some(first) if first == item && drops_equal => old,
                Some(_) => (old.0, Some(item)),
                None => (Some(item), None),
            };
            m.cas(slots, old, new).then_some(())
        }).into(),
        QueueOp::Dequeue => m.retry(|| {
            let old = m.load(slots);
            m.cas(slots, old, (old.1, None)).then_some(old.0)
        }).into(),
    }
}

#[test]
fn code_that_compares_items_gets_equal_ones() {
    for reductions in [Reductions::ALL, Reductions::NONE] {
        let run = |subject| {
            ModelCheck::new(subject)
                .reductions(reductions)
                .run()
                .unwrap()
        };
        let (broken, sound) = (two_slots(true), two_slots(false));
        assert_eq!(replayed(&run(&broken), &broken), Violation::NotLinearizable);
        assert_exhaustive(&run(&sound));
    }
}

subject! {
    fn compared_as_text(only_to_panic: bool) -> RegisterOp, m;
    let cell: Addr<Option<Item>> = m.cell("cell", None);
    match op {
        RegisterOp::Write(item) => {
            let old = m.swap(cell, Some(item));
            assert!(old.is_none() || !only_to_panic, "it has {old:?}");
            if !only_to_panic && format!("{old:?}") == format!("{:?}", Some(item)) {
                m.store(cell, None);
            }
            ().into()
        }
        RegisterOp::Read => m.load(cell).into(),
    }
}

#[test]
fn code_that_looks_at_a_values_text_is_printed() {
    let report = scenario(&compared_as_text(false), "write write | read");
    assert_leaves_out(&report, "`Debug` text");
    assert_exhaustive(&scenario(&compared_as_text(true), "write | read"));
}

#[test]
fn a_promise_of_distinct_items_is_printed() {
    let report = scenario(&two_slots(true).distinct_items(), "enq | enq deq");
    assert_leaves_out(&report, "equal items");
}

#[test]
fn a_claim_is_checked_with_equal_items() {
    let check = ModelCheck::new(&two_slots(true)).scenario("enq enq");
    let report = check.invariant((), |(), event, _| {
        match event.kind() == lariat_explore::inspect::EventKind::Cas
            && event.before() == event.after()
        {
            true => Err("An enqueue changes nothing.".into()),
            false => Ok(()),
        }
    });
    assert!(matches!(
        replayed(&report.unwrap(), &two_slots(true)),
        Violation::Claim { .. }
    ));
}

subject! {
    fn window(unit: ()) -> RegisterOp, m;
    let latest: Addr<[Option<Item>; 3]> = m.cell("latest", [None; 3]);
    match op {
        RegisterOp::Write(item) => {
            let [a, b, c] = m.load(latest);
            assert!(c != Some(item) || a == b || b == c || a == c, "A, B, C, A");
            m.store(latest, [Some(item), a, b]).into()
        }
        RegisterOp::Read => m.load(latest)[0].into(),
    }
}

#[test]
fn equal_items_are_mixed_with_any_number_of_others() {
    assert_exhaustive(&scenario(&window(()), "write write write"));
    let report = scenario(&window(()), "write write write write");
    assert!(matches!(
        replayed(&report, &window(())),
        Violation::Fault { .. }
    ));
}

subject! {
    fn until_it_differs(unit: ()) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", None);
    let changed: Addr<bool> = m.cell("changed", false);
    match op {
        RegisterOp::Write(item) => {
            let is_new = m.swap(value, Some(item)) != Some(item);
            m.store(changed, is_new).into()
        }
        // Starves only if the same item comes back again and again, with others in between.
        RegisterOp::Read => {
            let first = m.load(value);
            m.retry(|| {
                let is_back = m.load(value) != first && m.load(value) == first && first.is_some();
                (!is_back).then_some(first)
            }).into()
        }
    }
}

#[test]
fn a_lasso_can_bring_the_same_item_in_every_lap() {
    let subject = until_it_differs(());
    let report = progress(&subject, "write,write,read", WaitFree);
    assert!(matches!(
        replayed(&report, &subject),
        Violation::Starvation { .. }
    ));
    assert_exhaustive(&progress(&subject, "write,write,read", LockFree));
    let promised = progress(&subject.distinct_items(), "write,read", WaitFree);
    assert_leaves_out(&promised, "equal items");
}

subject! {
    fn sentinel(config: (u32, bool)) -> RegisterOp, m;
    let value: Addr<(bool, Item)> = m.cell("value", (false, Item::new(config.0)));
    match op {
        RegisterOp::Write(item) => m.store(value, (true, item)).into(),
        RegisterOp::Read => {
            let (is_set, item) = m.load(value);
            (item != Item::new(config.0) || config.1 && is_set).then_some(item).into()
        }
    }
}

subject! {
    fn poisoned(poison: u32) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", None);
    match op {
        RegisterOp::Write(item) => m.store(value, Some(item)).into(),
        RegisterOp::Read => m.retry(|| Some(m.load(value)).filter(|item| *item != Some(Item::new(poison)))).into(),
    }
}

#[test]
fn a_call_can_bring_an_item_that_the_code_names() {
    for number in [1, 2, 300, (1 << 29) - 1] {
        let run = |subject| {
            ModelCheck::new(subject)
                .clients(2, "write=3,read=1")
                .run()
                .unwrap()
        };
        let (broken, sound) = (sentinel((number, false)), sentinel((number, true)));
        assert_eq!(replayed(&run(&broken), &broken), Violation::NotLinearizable);
        assert_exhaustive(&run(&sound));
        assert_exhaustive(&progress(&sound, "write,read", WaitFree));
        let report = progress(&poisoned(number), "write,read", LockFree);
        assert!(matches!(
            replayed(&report, &poisoned(number)),
            Violation::Starvation { .. }
        ));
    }
}

subject! {
    fn threshold(config: (bool, usize)) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    let calls: Local<usize> = m.local(0);
    let built_for: Option<usize> = config.0.then(|| m.processes());
    match op {
        CounterOp::Read => m.load(count).into(),
        CounterOp::Increment => {
            m.set(calls, m.get(calls) + 1);
            let processes = built_for.unwrap_or_else(|| m.processes());
            assert!(m.get(calls) < 2 || processes != config.1, "the scan is broken");
            m.fetch_add(count, 1).into()
        }
    }
}

#[test]
fn code_that_counts_processes_is_built_for_each_number() {
    for in_setup in [false, true] {
        let check = |faulty| ModelCheck::new(&threshold((in_setup, faulty))).clients(3, "fetch=2");
        for faulty in 1..=3 {
            let (report, subject) = (check(faulty).run().unwrap(), threshold((in_setup, faulty)));
            assert!(matches!(
                replayed(&report, &subject),
                Violation::Fault { .. }
            ));
            let most = check(faulty).maximum(9, &Quantity::steps("fetch")).unwrap();
            assert!(most.report().witness().is_some());
        }
        let report = check(4).run().unwrap();
        assert_exhaustive(&report);
        assert!(
            report
                .to_string()
                .contains("each number of processes up to 3")
        );
        let report = scenario(&threshold((in_setup, 1)), "fetch fetch | read");
        assert!(report.to_string().contains("as built for 2 processes"));
    }
}

/// How a dequeue waits for the signal.
#[derive(Clone, Copy)]
enum Waiting {
    Blocked,
    Reading,
    Writing,
    Choosing,
    Allocating,
}

lariat_memory::record! {
    struct Ballot { item: Item }
}

subject! {
    fn mailbox(config: (Waiting, bool)) -> QueueOp, m;
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    let signal: Addr<bool> = m.cell("signal", false);
    let beat: Addr<bool> = m.cell("beat", false);
    match op {
        QueueOp::Enqueue(item) => {
            m.store(slot, Some(item));
            m.store(signal, true).into()
        }
        QueueOp::Dequeue => m.retry(|| m.swap(slot, None).or_else(|| {
            if config.1 {
                m.store(signal, false);
            }
            m.retry(|| {
                match config.0 {
                    Waiting::Blocked => m.wait_until(signal, true),
                    Waiting::Reading => {}
                    Waiting::Writing => m.store(beat, !m.load(beat)),
                    Waiting::Choosing if m.choose(2) == 0 => return None,
                    Waiting::Choosing => {}
                    Waiting::Allocating => _ = m.alloc(Ballot { item: Item::default() }),
                }
                m.load(signal).then_some(())
            });
            None
        })).into(),
    }
}

#[test]
fn a_waiter_that_spins_is_as_stuck_as_one_that_is_blocked() {
    use Waiting::*;
    for waiting in [Blocked, Reading, Writing, Choosing, Allocating] {
        let with = |loses_signal| mailbox((waiting, loses_signal)).may_wait("deq");
        for client in ["enq | deq", "enq | deq | deq"] {
            assert_eq!(
                replayed(&scenario(&with(true), client), &with(true)),
                Violation::Deadlock
            );
            assert_exhaustive(&scenario(&with(false), client));
        }
    }
}

#[test]
fn a_claim_does_not_hold_beside_a_lost_wake_up() {
    for waiting in [Waiting::Blocked, Waiting::Reading] {
        let claim = |loses_signal| {
            let check = ModelCheck::new(&mailbox((waiting, loses_signal)).may_wait("deq"));
            check
                .clients(2, "enq=1,deq=1")
                .invariant((), |_, _, _| Ok(()))
                .unwrap()
        };
        assert_eq!(violation(&claim(true)), &Violation::Deadlock);
        assert_exhaustive(&claim(false));
    }
}

subject! {
    fn two_locks(in_order: bool) -> CounterOp, m;
    let locks: [Addr<bool>; 2] = ["a", "b"].map(|name| m.cell(name, false));
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        op => {
            let first = usize::from(op == CounterOp::Read && !in_order);
            for lock in [locks[first], locks[1 - first]] {
                m.retry(|| (!m.swap(lock, true)).then_some(()));
            }
            let result = m.fetch_add(count, (op == CounterOp::Increment).into());
            locks.into_iter().for_each(|lock| m.store(lock, false));
            result.into()
        }
    }
}

#[test]
fn spin_locks_taken_in_both_orders_deadlock() {
    let report = scenario(&two_locks(false), "fetch | read");
    assert_eq!(replayed(&report, &two_locks(false)), Violation::Deadlock);
    assert_exhaustive(&scenario(&two_locks(true), "fetch | read"));
}

subject! {
    fn rendezvous(unit: ()) -> QueueOp, m;
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    match op {
        QueueOp::Enqueue(item) => m.retry(|| m.cas(slot, None, Some(item)).then_some(())).into(),
        QueueOp::Dequeue => m.swap(slot, None).into(),
    }
}

#[test]
fn a_wait_that_the_spec_does_not_explain_is_printed() {
    let subject = rendezvous(()).may_wait("enq");
    assert_leaves_out(
        &scenario(&subject, "enq | enq"),
        "whether `enqueue` has to wait",
    );
    assert_exhaustive(&scenario(&subject, "enq | deq"));
}

subject! {
    fn fickle(unit: ()) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", None);
    match op {
        RegisterOp::Write(item) => m.store(value, Some(item)).into(),
        RegisterOp::Read => m.retry(|| (m.choose(2) == 1).then(|| m.load(value))).into(),
    }
}

#[test]
fn the_first_choice_of_the_drain_is_printed_and_is_no_hang() {
    assert_leaves_out(&scenario(&fickle(()), "write | read"), "`choose`");
}
