//! Stamps and tickets close lassos, and their shifting changes no comparison.

use lariat_explore::Property::{LockFree, WaitFree};
use lariat_explore::{ProgressCheck, Violation};
use lariat_history::Scope;
use lariat_memory::{Addr, CounterOp, Ptr, Stamp, Ticket, record};

use crate::support::{progress, subject, violation};

subject! {
    fn stamped(unused: ()) -> CounterOp, m;
    let stamp: Addr<Stamp> = m.cell("stamp", m.stamp());
    match op {
        _ => { m.retry(|| {
            let old = m.load(stamp);
            m.cas(stamp, old, old.next()).then_some(())
        }); ().into() },
    }
}

#[test]
fn stamps_do_not_keep_a_lasso_from_closing() {
    assert_eq!(
        progress(&stamped(()), "fetch,fetch,fetch", LockFree)
            .verdict()
            .scope(),
        Some(Scope::Exhaustive)
    );
    assert!(matches!(
        violation(&progress(&stamped(()), "fetch,fetch", WaitFree)),
        Violation::Starvation { .. }
    ));
}

subject! {
    fn fails_at_distance(distance: u32) -> CounterOp, m;
    let stamp: Addr<Stamp> = m.cell("stamp", m.stamp());
    let ticket: Addr<Ticket> = m.cell("ticket", Ticket::new(0));
    match op {
        CounterOp::Increment => {
            m.store(stamp, m.load(stamp).next());
            m.fetch_add(ticket, 1).into()
        }
        CounterOp::Read => {
            let later = (0..distance).fold(m.load(stamp), |stamp, _| stamp.next());
            assert!(m.load(stamp) != later);
            ().into()
        }
    }
}

#[test]
fn a_stamp_that_catches_up_is_seen_or_counted_as_cut() {
    for distance in 1..4 {
        assert!(matches!(
            violation(&progress(
                &fails_at_distance(distance),
                "fetch,read",
                WaitFree
            )),
            Violation::Fault { .. }
        ));
    }
    let far = progress(&fails_at_distance(9), "fetch,read", WaitFree);
    assert_ne!(far.verdict().scope(), Some(Scope::Exhaustive), "{far}");
}

subject! {
    fn fails_at_ticket(rule: u8) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        CounterOp::Increment => m.fetch_add(count, 1).into(),
        CounterOp::Read => {
            let (first, second) = (m.load(count), m.load(count));
            assert!(match rule {
                0 => first <= second,
                1 => second != Ticket::new(17),
                2 => first < Ticket::new(3) || (first % 5, second % 3) != (4, 2) || first != second,
                _ => second != first + 9,
            });
            ().into()
        }
    }
}

#[test]
fn shifted_tickets_keep_order_constants_and_remainders() {
    let check = |rule| progress(&fails_at_ticket(rule), "fetch,read", WaitFree);
    assert_eq!(check(0).verdict().scope(), Some(Scope::Exhaustive));
    assert!(matches!(violation(&check(1)), Violation::Fault { .. }));
    assert!(matches!(violation(&check(2)), Violation::Fault { .. }));
    assert_ne!(check(3).verdict().scope(), Some(Scope::Exhaustive));
    let wide = ProgressCheck::new(&fails_at_ticket(3), "fetch,read")
        .horizon(9)
        .check(WaitFree)
        .unwrap();
    assert!(matches!(violation(&wide), Violation::Fault { .. }));
}

record! {
    struct Token { unused: bool }
}

subject! {
    fn starves_by_reuse(frees: bool) -> CounterOp, m;
    let current: Addr<Ptr<Token>> = m.cell("current", m.alloc(Token { unused: false }));
    match op {
        CounterOp::Increment => {
            let old = m.swap(current, m.alloc(Token { unused: false }));
            if frees {
                m.free(old);
            }
            ().into()
        }
        // Starts over only on seeing A, B, A.
        CounterOp::Read => { m.retry(|| {
            let [first, second, third] = [(); 3].map(|()| m.load(current));
            (first == second || first != third).then_some(())
        }); ().into() },
    }
}

#[test]
fn a_lasso_that_needs_reuse_replays_with_the_allocators_choices() {
    assert_eq!(
        progress(&starves_by_reuse(false), "fetch,read", WaitFree)
            .verdict()
            .scope(),
        Some(Scope::Exhaustive)
    );
    assert!(matches!(
        violation(&progress(&starves_by_reuse(true), "fetch,read", WaitFree)),
        Violation::Starvation { .. }
    ));
}
