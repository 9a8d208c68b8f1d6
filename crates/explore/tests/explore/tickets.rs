//! Tickets that go down, are subtracted and index arrays, and calls that retry without end.

use lariat_algorithms::faa_queue::{self, FaaQueue};
use lariat_explore::{ModelCheck, ProgressCheck, Property, Subject, Violation};
use lariat_history::Scope;
use lariat_memory::{Addr, Array, CounterOp, Ticket};
use proptest::array::uniform6;

use crate::support::{for_all, progress, subject, violation};

// Two cursors wander over a tape. What a call does next depends on the cells and on the distance.
subject! {
    fn wanderers(moves: [u8; 6]) -> CounterOp, m;
    let cursors: [Addr<Ticket>; 2] = [2, 3].map(|start| m.cell("cursor", Ticket::new(start)));
    let tape: Array<[bool; 2]> = m.array("tape");
    match op {
        _ => {
            let own = usize::from(op == CounterOp::Read);
            for step in &moves[3 * own..][..3] {
                let (cursor, other) = (cursors[own], cursors[1 - own]);
                m.scope(|| {
                    let at = m.load(cursor);
                    match step {
                        0 => _ = m.fetch_add(cursor, 1),
                        1 => m.store(cursor, at + 2),
                        2 if at > Ticket::new(0) => m.store(cursor, at - 1),
                        3 => {
                            let cell = tape.slot(at);
                            let [first, second] = m.load(cell);
                            m.store(cell, [!second, first]);
                        }
                        4 if m.swap(tape.slot(at + 1), [true, false])[0] => m.store(cursor, at + 1),
                        5 if (at - m.load(other)).abs() == 2 => m.store(other, at),
                        6 if at % 3 == 1 => _ = m.fetch_sub(cursor, 1),
                        _ => {}
                    }
                });
            }
            ().into()
        }
    }
}

/// Each check runs thousands of the model's steps on concrete memory too, and is an error if the
/// two ever take different branches. None of these programs can fail or starve.
#[test]
fn shifted_tickets_and_arrays_follow_real_runs() {
    let passes = std::cell::Cell::new(0);
    for_all(24, uniform6(0..7u8), |moves| {
        let check = ProgressCheck::new(&wanderers(moves), "fetch-add,read").horizon(1);
        let budget = lariat_history::Budget::new().max_states(5_000);
        let report = check.budget(budget).check(Property::WaitFree).unwrap();
        assert!(report.witness().is_none(), "{report}");
        passes.update(|passes| passes + u32::from(report.verdict().holds()));
    });
    assert!(passes.get() >= 6, "{passes:?}");
}

subject! {
    fn semaphore(is_guarded: bool) -> CounterOp, m;
    let permits: Addr<Ticket> = m.cell("permits", Ticket::new(2));
    match op {
        CounterOp::Increment => m.fetch_add(permits, 1).into(),
        CounterOp::Read if is_guarded && m.load(permits) <= Ticket::new(0) => ().into(),
        CounterOp::Read => m.fetch_sub(permits, 1).into(),
    }
}

#[test]
fn a_ticket_that_goes_too_low_is_a_fault() {
    let check = |is_guarded| progress(&semaphore(is_guarded), "fetch-add,read", Property::WaitFree);
    check(true).assert();
    assert!(matches!(violation(&check(false)), Violation::Fault { .. }));
}

#[test]
fn calls_that_retry_without_end_get_a_bounded_verdict() {
    let queue = Subject::new::<FaaQueue>("queue", faa_queue::Variant::Printed);
    let report = ModelCheck::new(&queue).scenario("enq | deq").run().unwrap();
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    assert!(report.bounds().left_out()[0].contains("faa_queue.rs"));
    #[cfg(feature = "stateright")]
    ModelCheck::new(&queue)
        .run_under_stateright()
        .unwrap()
        .assert();
    progress(&queue, "enq,deq", Property::ObstructionFree).assert();
    let report = progress(&queue, "enq,deq", Property::LockFree);
    let lasso = report.witness().unwrap().counterexample();
    lasso.replay(&queue, 5_000).unwrap();
}
