//! The ways in which a search can give a wrong "holds".

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lariat_algorithms::{michael_scott, two_dnb_queue};
use lariat_explore::Property::{Differentiated, LockFree, WaitFree};
use lariat_explore::{Error, ModelCheck, ProgressCheck, Violation};
use lariat_history::{Budget, Cancel, Scope};
use lariat_memory::{
    Addr, Arg, Args, CounterOp, Item, Memory, OpType, Operation, Ptr, QueueOp, RegisterOp, Stamp,
    Ticket, record,
};

use crate::support::{assert_unknown, michael_scott, progress, subject, two_dnb, violation};

subject! {
    fn cas_register(one_constant: bool) -> RegisterOp, m;
    let cell: Addr<Option<Item>> = m.cell("cell", None);
    match op {
        RegisterOp::Write(item) => {
            let item = if one_constant { Item::default() } else { item };
            m.retry(|| m.cas(cell, m.load(cell), Some(item)).then_some(())); ().into()
        }
        RegisterOp::Read => m.load(cell).into(),
    }
}

#[test]
fn one_constant_would_hide_starvation_so_every_item_is_fresh() {
    progress(&cas_register(true), "write,write", WaitFree).assert();
    assert!(matches!(
        violation(&progress(&cas_register(false), "write,write", WaitFree)),
        Violation::Starvation { .. }
    ));
}

subject! {
    fn hidden_backoff(patience: usize) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        _ => {
            let attempts = AtomicUsize::new(0);
            m.retry(|| {
                if attempts.fetch_add(1, Relaxed) >= patience {
                    return Some(m.fetch_add(count, 1));
                }
                let old = m.load(count);
                m.cas(count, old, old + 1).then_some(old)
            })
            .into()
        }
    }
}

#[test]
fn a_hidden_count_of_attempts_is_an_error() {
    for patience in [1, 3, 200] {
        let outcome = ProgressCheck::new(&hidden_backoff(patience), "fetch,fetch").check(LockFree);
        assert!(matches!(outcome, Err(Error::HiddenState(_))), "{outcome:?}");
    }
}

subject! {
    fn hidden_field(after: usize) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    let calls: Arc<AtomicUsize> = Arc::default();
    match op {
        _ if calls.fetch_add(1, Relaxed) < after => m.fetch_add(count, 1).into(),
        _ => m.retry(|| {
            m.load(count);
            None::<Ticket>
        })
        .into(),
    }
}

#[test]
fn state_hidden_between_operations_shows_in_real_runs() {
    let outcome = ProgressCheck::new(&hidden_field(50), "fetch,fetch").check(WaitFree);
    assert!(
        matches!(&outcome, Err(Error::HiddenState(why)) if why.contains("a real run")),
        "{outcome:?}"
    );
}

subject! {
    fn growing_attempts(style: u8) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        _ => {
            let attempt = || {
                let old = m.load(count);
                m.cas(count, old, old + 1).then_some(old)
            };
            match style {
                0 => loop {
                    if let Some(old) = attempt() {
                        break old;
                    }
                },
                _ => m.repeat(0, |attempts: usize| {
                    if style == 2 {
                        m.declare_size(attempts);
                    }
                    attempt().map_or(Continue(attempts + 1), Break)
                }),
            }
            .into()
        }
    }
}

#[test]
fn a_bare_loop_is_unknown_and_named() {
    let report = progress(&growing_attempts(0), "fetch,fetch", WaitFree);
    assert_unknown(&report, "traps.rs:");
    assert_unknown(&report, "`retry`");
    // With a finite client the same loop ends.
    ModelCheck::new(&growing_attempts(0))
        .clients(2, "fetch=3")
        .invariant((), |(), _, _| Ok(()))
        .unwrap()
        .assert();
}

#[test]
fn a_bound_on_a_count_of_attempts_is_no_pass() {
    assert_unknown(
        &progress(&growing_attempts(1), "fetch,fetch", WaitFree),
        "do not count its turns",
    );
    assert_unknown(
        &progress(&growing_attempts(2), "fetch,fetch", WaitFree),
        "own state keeps growing",
    );
}

record! {
    struct Link { next: Ptr<Link> }
}

fn walk(m: &impl Memory, first: Ptr<Link>) {
    m.repeat(first, |link| {
        if link.is_null() {
            Break(())
        } else {
            Continue(m.load(link.next()))
        }
    });
}

subject! {
    fn private_log(unused: ()) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        _ => {
            let (old, log) = m.repeat(Ptr::<Link>::null(), |log| {
                let old = m.load(count);
                match m.cas(count, old, old + 1) {
                    true => Break((old, log)),
                    false => Continue(m.alloc(Link { next: log })),
                }
            });
            walk(m, log);
            old.into()
        }
    }
}

#[test]
fn a_private_list_that_grows_with_each_attempt_is_no_pass() {
    assert_unknown(
        &progress(&private_log(()), "fetch,fetch", WaitFree),
        "heap keeps growing",
    );
}

subject! {
    fn walks_its_list(unused: ()) -> QueueOp, m;
    let top: Addr<Ptr<Link>> = m.cell("top", Ptr::null());
    match op {
        _ => {
            m.store(top, m.alloc(Link { next: m.load(top) }));
            walk(m, m.load(top));
            ().into()
        }
    }
}

#[test]
fn a_pass_without_a_live_cycle_is_vacuous() {
    let report = progress(&walks_its_list(()), "enq", WaitFree);
    assert_unknown(&report, "vacuous");
    assert_unknown(&report, "beyond the horizon");
}

subject! {
    fn plain_counter(unused: ()) -> CounterOp, m;
    let count: Addr<usize> = m.cell("count", 0);
    match op {
        _ => m.retry(|| {
            let old = m.load(count);
            m.cas(count, old, old + 1).then_some(old)
        })
        .into(),
    }
}

#[test]
fn an_infinite_graph_is_unknown_with_the_longest_operation() {
    let report = progress(&plain_counter(()), "fetch,fetch", WaitFree);
    assert_unknown(&report, "keeps growing");
    assert_unknown(&report, "Most steps of one operation");
}

#[test]
fn a_stopped_search_is_unknown() {
    let (queue, cancel) = (two_dnb(two_dnb_queue::Variant::Printed), Cancel::new());
    cancel.cancel();
    let budgets = [
        (Budget::new().max_states(100), "100 states"),
        (Budget::new().max_memory(1 << 10), "memory"),
        (Budget::new().timeout(std::time::Duration::ZERO), "time"),
        (Budget::new().cancel_on(cancel), "cancelled"),
    ];
    for (budget, reason) in budgets {
        let check = ProgressCheck::new(&queue, "deq,deq,deq").budget(budget.clone());
        assert_unknown(&check.check(Differentiated(2)).unwrap(), reason);
        assert!(
            check
                .table()
                .unwrap()
                .cells()
                .iter()
                .all(|cell| !cell.verdict().holds())
        );
        let check = ModelCheck::new(&queue).budget(budget);
        assert_unknown(&check.run().unwrap(), reason);
        assert_unknown(&check.invariant((), |(), _, _| Ok(())).unwrap(), reason);
    }
}

#[test]
fn dequeuers_alone_need_a_supply_to_starve() {
    let queue = michael_scott(michael_scott::Variant::Printed);
    let alone = progress(&queue, "deq,deq", WaitFree);
    assert_eq!(alone.verdict().scope(), Some(Scope::Exhaustive));
    assert!(
        alone
            .bounds()
            .unreached()
            .iter()
            .any(|site| site.contains("D13")),
        "{alone}"
    );
    let supplied = ProgressCheck::new(&queue, "deq,deq").supply();
    assert!(
        supplied
            .check(WaitFree)
            .unwrap()
            .verdict()
            .witness()
            .is_some()
    );
    assert_eq!(
        supplied.check(LockFree).unwrap().verdict().scope(),
        Some(Scope::Bounded)
    );
}

#[test]
fn a_cut_makes_a_pass_bounded() {
    let report = progress(
        &michael_scott(michael_scott::Variant::Printed),
        "enq,deq",
        LockFree,
    );
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded));
    assert!(report.bounds().left_out()[0].contains("horizon"));
}

#[test]
fn six_processes_still_show_a_lasso() {
    let check = ProgressCheck::new(
        &two_dnb(two_dnb_queue::Variant::Printed),
        "deq,deq,deq,deq,deq,deq",
    );
    let report = check
        .budget(Budget::new().max_states(200_000))
        .check(Differentiated(3))
        .unwrap();
    assert!(matches!(violation(&report), Violation::Starvation { .. }));
}

subject! {
    fn never_returns(unused: ()) -> RegisterOp, m;
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        RegisterOp::Write(_) => { m.retry(|| m.load(flag).then_some(())); ().into() },
        RegisterOp::Read => ().into(),
    }
}

#[test]
fn calls_that_never_return_are_no_evidence_of_linearizability() {
    assert_unknown(
        &ModelCheck::new(&never_returns(()).may_wait("write"))
            .scenario("write read")
            .run()
            .unwrap(),
        "no execution makes and finishes",
    );
}

subject! {
    fn walks_before_it_adds(spins: bool) -> QueueOp, m;
    let top: Addr<Ptr<Link>> =
        m.cell("top", (0..3).fold(Ptr::null(), |next, _| m.alloc(Link { next })));
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    match op {
        QueueOp::Enqueue(item) => {
            walk(m, m.load(top));
            m.retry(|| (m.load(top).is_null() || !spins).then_some(()));
            let _: () = m.store(slot, Some(item));
            ().into()
        }
        QueueOp::Dequeue => m.retry(|| {
            let old = m.load(slot);
            (old.is_none() || m.cas(slot, old, None)).then_some(old)
        })
        .into(),
    }
}

#[test]
fn a_cycle_of_one_type_is_no_evidence_for_another() {
    let report = progress(&walks_before_it_adds(true), "enq+deq", WaitFree);
    assert!(matches!(violation(&report), Violation::Starvation { .. }));
}

#[test]
fn a_supplier_that_is_always_cut_is_no_supply() {
    let check = ProgressCheck::new(&walks_before_it_adds(false), "deq,deq").supply();
    assert!(matches!(
        violation(&check.check(WaitFree).unwrap()),
        Violation::Starvation { .. }
    ));
    assert_unknown(&check.horizon(1).check(LockFree).unwrap(), "vacuous");
}

subject! {
    fn ticket_backoff(unused: ()) -> CounterOp, m;
    let stamp: Addr<Stamp> = m.cell("stamp", m.stamp());
    match op {
        _ => {
            let _: () = m.repeat(Ticket::new(0), |attempts| {
                let old = m.load(stamp);
                if m.cas(stamp, old, old.next()) {
                    return Break(());
                }
                m.repeat(Ticket::new(0), |waited| {
                    m.load(stamp);
                    if waited < attempts { Continue(waited + 1) } else { Break(()) }
                });
                Continue(attempts + 1)
            });
            ()
            .into()
        },
    }
}

#[test]
fn attempts_counted_with_a_ticket_are_no_pass() {
    assert_unknown(
        &progress(&ticket_backoff(()), "fetch,fetch", WaitFree),
        "own state keeps growing",
    );
}

#[test]
fn a_type_that_may_wait_does_not_excuse_the_others() {
    let check = ModelCheck::new(&never_returns(()).may_wait("read"));
    assert_eq!(violation(&check.run().unwrap()), &Violation::Deadlock);
}

subject! {
    fn rarely_spins(unused: ()) -> CounterOp, m;
    let go: Addr<bool> = m.cell("go", false);
    let streak: Addr<usize> = m.cell("streak", 0);
    match op {
        _ => {
            let lucky = m.load(streak);
            if lucky == 8 {
                m.retry(|| m.load(go).then_some(()));
            }
            m.store(streak, if m.choose(16) == 0 { lucky + 1 } else { 0 });
            Ticket::new(0).into()
        }
    }
}

#[test]
fn a_branch_that_no_random_walk_takes_is_searched() {
    let report = progress(&rarely_spins(()), "read", WaitFree);
    assert!(matches!(violation(&report), Violation::Starvation { .. }));
}

#[derive(Clone, Copy)]
struct NeedsHandle;

impl Operation for NeedsHandle {
    const SPEC: &'static str = "none";
    const TYPES: &'static [OpType] =
        &[OpType::new("idle", &[]), OpType::new("use", &[Arg::Handle])];

    fn new(_: usize, _: &mut Args<'_>) -> Self {
        Self
    }
}

subject! {
    fn gives_no_handle(unused: ()) -> NeedsHandle, m;
    let cell: Addr<bool> = m.cell("cell", false);
    match op {
        _ => m.load(cell).into(),
    }
}

#[test]
fn a_type_that_is_never_called_is_no_pass() {
    assert_unknown(
        &progress(&gives_no_handle(()), "idle,use", WaitFree),
        "gets no handle",
    );
}
