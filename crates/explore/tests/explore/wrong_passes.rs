//! Algorithms that are wrong just where a check takes something for granted. Each must be caught,
//! or its pass must say what it left out.

use std::sync::atomic::Ordering::Release;

use lariat_explore::Property::{LockFree, WaitFree};
use lariat_explore::{MemoryModel, ModelCheck, ProgressCheck, Subject, Violation};
use lariat_history::Call;
use lariat_memory::operations::RwLockOp;
use lariat_memory::{
    Addr, Arg, Args, Array, CounterOp, Item, Memory, OpType, Operation, Ptr, QueueOp, RegisterOp,
    Ticket, record,
};
use serde_json::Value;

use crate::support::{assert_exhaustive, assert_leaves_out, progress, subject, violation};

#[derive(Clone, Copy)]
enum ItemSetOp {
    Insert,
    Contains,
}

impl Operation for ItemSetOp {
    const SPEC: &'static str = "set";
    const TYPES: &'static [OpType] = &[
        OpType::new("insert", &[Arg::Item]),
        OpType::new("contains", &[Arg::Item]),
    ];

    fn new(kind: usize, _: &mut Args<'_>) -> Self {
        [Self::Insert, Self::Contains][kind]
    }
}

subject! {
    fn set_that_stores_nothing(unit: ()) -> ItemSetOp, m;
    match op {
        ItemSetOp::Insert => true.into(),
        ItemSetOp::Contains => false.into(),
    }
}

subject! {
    fn register(unit: ()) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", None);
    match op {
        RegisterOp::Write(item) => { m.store(value, Some(item)); ().into() }
        RegisterOp::Read => m.load(value).into(),
    }
}

/// A register that a write of the same item clears, if it `toggles`.
fn with_register_spec(subject: Subject, toggles: bool) -> Subject {
    subject.spec_from(Value::Null, move |held: &mut Value, call: &Call| {
        match call.f() {
            "read" => return held.clone(),
            _ if toggles && held == call.value() => *held = Value::Null,
            _ => *held = call.value().clone(),
        }
        Value::Null
    })
}

subject! {
    fn flag(unit: ()) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", Some(Item::default()));
    let is_set: Addr<bool> = m.cell("is_set", false);
    match op {
        RegisterOp::Write(_) => {
            m.retry(|| m.load(is_set).then_some(()));
            ().into()
        }
        RegisterOp::Read => {
            let held = m.load(value);
            std::hint::black_box(format!("{held:?}"));
            held.into()
        }
    }
}

#[test]
fn an_assumption_that_cuts_nothing_does_not_make_a_pass_vacuous() {
    let check = ProgressCheck::new(&flag(()), "read,write").op("read");
    assert_leaves_out(&check.check(WaitFree).unwrap(), "`Debug` text");
}

#[derive(Clone, Copy)]
enum HandleSetOp {
    Insert,
    Contains,
    Remove,
}

impl Operation for HandleSetOp {
    const SPEC: &'static str = "set";
    const TYPES: &'static [OpType] = &[
        OpType::new("insert", &[Arg::Item]),
        OpType::new("contains", &[Arg::Item]),
        OpType::new("remove", &[Arg::Handle]),
    ];

    fn new(kind: usize, _: &mut Args<'_>) -> Self {
        [Self::Insert, Self::Contains, Self::Remove][kind]
    }
}

subject! {
    fn set_with_handles(unit: ()) -> HandleSetOp, m;
    match op {
        HandleSetOp::Insert => {
            let handle = m.alloc(Counted { count: Ticket::new(0) });
            lariat_memory::Reply::from(true).with_handle(handle)
        }
        HandleSetOp::Remove => true.into(),
        HandleSetOp::Contains => false.into(),
    }
}

#[test]
fn a_spec_that_compares_items_gets_equal_ones_or_the_pass_says_so() {
    let run = |subject: Subject| ModelCheck::new(&subject).run().unwrap();
    let forgetful = set_that_stores_nothing(());
    assert_eq!(
        violation(&run(forgetful.clone())),
        &Violation::NotLinearizable
    );
    let with_handles = ModelCheck::new(&set_with_handles(())).scenario("insert remove contains");
    assert_leaves_out(&with_handles.run().unwrap(), "equal items");
    for distinct in [
        forgetful.distinct_items(),
        with_register_spec(register(()), true),
    ] {
        assert_leaves_out(&run(distinct), "equal items");
    }
    let plain = run(with_register_spec(register(()), false));
    assert_exhaustive(&plain);
    assert!(plain.to_string().contains("never compares two"), "{plain}");
}

subject! {
    fn flags_first(unit: ()) -> RwLockOp, m;
    let readers: Addr<usize> = m.cell("readers", 0);
    let writer: Addr<bool> = m.cell("writer", false);
    match op {
        op => {
            match op {
                RwLockOp::ReadLock => {
                    m.fetch_add(readers, 1);
                    m.wait_until(writer, false);
                }
                RwLockOp::ReadUnlock => _ = m.fetch_sub(readers, 1),
                RwLockOp::WriteLock => {
                    m.lock(writer);
                    m.wait_until(readers, 0);
                }
                RwLockOp::WriteUnlock => m.store(writer, false),
            }
            ().into()
        }
    }
}

#[test]
fn two_waiting_calls_do_not_excuse_each_other() {
    let lock = flags_first(()).may_wait("read-lock").may_wait("write-lock");
    let run = |scenario| ModelCheck::new(&lock).scenario(scenario).run().unwrap();
    // The lock is free, and each waits for the other's flag.
    let both = "read-lock read-unlock | write-lock write-unlock";
    assert_leaves_out(&run(both), "has to wait");
    // Here a holder is the reason for both waits.
    let held = run("write-lock read-lock | write-lock");
    assert_exhaustive(&held);
}

record! {
    struct Counted { count: Ticket }
}

/// What stands between a process's store to its flag and its load of the other's.
#[derive(Clone, Copy, PartialEq)]
enum Between {
    Nothing,
    Free,
    FenceAndFree,
}

subject! {
    fn two_flags(between: Between) -> CounterOp, m;
    let flags: [Addr<bool>; 2] = ["a", "b"].map(|name| m.cell(name, false));
    let entered: [Addr<bool>; 2] = ["in a", "in b"].map(|name| m.cell(name, false));
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    match op {
        op => {
            let own = usize::from(op == CounterOp::Increment);
            m.order(Release).store(flags[own], true);
            if between == Between::FenceAndFree {
                m.fence();
            }
            if between != Between::Nothing {
                m.free(m.alloc(Counted { count: Ticket::new(0) }));
            }
            if !m.load(flags[1 - own]) {
                m.store(entered[own], true);
                m.wait_until(entered[1 - own], false);
            }
            m.fetch_add(count, own as u32).into()
        }
    }
}

#[test]
fn a_free_that_stands_in_for_a_fence_is_printed() {
    let run = |between| {
        let check = ModelCheck::new(&two_flags(between)).scenario("fetch | read");
        check.memory(MemoryModel::Tso).run().unwrap()
    };
    assert_eq!(violation(&run(Between::Nothing)), &Violation::Deadlock);
    assert_exhaustive(&run(Between::FenceAndFree));
    assert_leaves_out(&run(Between::Free), "`free`");
}

#[test]
fn a_lasso_can_need_a_store_buffer_for_its_stem() {
    let check = ProgressCheck::new(&two_flags(Between::Nothing), "fetch,read");
    assert_exhaustive(&check.check(LockFree).unwrap());
    violation(&check.memory(MemoryModel::Tso).check(LockFree).unwrap());
}

subject! {
    fn no_item_twice(unit: ()) -> QueueOp, m;
    let slot: Addr<Option<Item>> = m.cell("slot", None);
    let last: Addr<Option<Item>> = m.cell("last", None);
    match op {
        QueueOp::Enqueue(item) => { m.store(slot, Some(item)); ().into() }
        QueueOp::Dequeue => {
            let item = m.load(last);
            let is_back = item.is_some() && m.dcas((slot, item, None), (last, item, None));
            assert!(!is_back, "the same item again");
            m.swap(slot, None).inspect(|item| m.store(last, Some(*item))).into()
        }
    }
}

#[test]
fn a_supplier_says_that_its_items_are_distinct() {
    violation(&progress(&no_item_twice(()), "enq,deq", WaitFree));
    let supplied = ProgressCheck::new(&no_item_twice(()), "deq").supply();
    let searched = supplied.without_adversary().check(WaitFree).unwrap();
    assert_leaves_out(&searched, "equal item");
}

#[test]
fn a_pass_names_the_rules_that_its_clients_keep_to() {
    let clients = |subject: Subject| {
        let report = ModelCheck::new(&subject).run().unwrap();
        report.bounds().processes().to_owned()
    };
    let every = "every client of up to 2 threads and write=2,read=2";
    assert_eq!(clients(register(())), every);
    assert_eq!(
        clients(register(()).at_most("write", 1)),
        format!("{every}, with write in at most 1 thread")
    );
    assert_eq!(
        clients(register(()).one_owner(&["write", "read"])),
        format!("{every}, with write and read in at most 1 thread")
    );
    assert_eq!(
        clients(register(()).in_order(&["write", "read"])),
        format!("{every}, with calls in the order write;read")
    );
}

subject! {
    fn walks_rows(marked: Option<usize>) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(0));
    let cells: Array<(bool, bool), 2> = {
        let cells: Array<(bool, bool), 2> = m.array("cells");
        marked.inspect(|row| m.store(cells.at(*row, 0), (false, true)));
        cells
    };
    match op {
        _ => {
            let row = m.fetch_add(count, 1);
            assert!(!m.load(cells.slot(row, Ticket::new(0))).1);
            row.into()
        }
    }
}

#[test]
fn a_pass_says_that_its_arrays_have_no_end() {
    // On real memory this panics in row 65,536.
    let report = progress(&walks_rows(None), "fetch", WaitFree);
    assert_exhaustive(&report);
    assert!(report.to_string().contains("have no end"), "{report}");
}

#[test]
fn a_cell_that_set_up_wrote_far_ahead_is_reached() {
    violation(&progress(&walks_rows(Some(9)), "fetch", WaitFree));
}

subject! {
    fn sinks(floor: u32) -> CounterOp, m;
    let top: Addr<Ptr<Counted>> = m.cell("top", m.alloc(Counted { count: Ticket::new(0) }));
    match op {
        _ => {
            let count = m.load(m.load(top).count()) - 3;
            assert!(count > Ticket::new(0) - floor || count % 7 != 2);
            m.store(top, m.alloc(Counted { count }));
            count.into()
        }
    }
}

#[test]
fn a_ticket_that_goes_down_through_the_heap_keeps_its_remainder() {
    let check = ProgressCheck::new(&sinks(300), "fetch").without_adversary();
    violation(&check.check(WaitFree).unwrap());
}

subject! {
    fn starts_anywhere(options: usize) -> CounterOp, m;
    let count: Addr<Ticket> = m.cell("count", Ticket::new(m.choose(options)));
    match op {
        op => m.fetch_add(count, (op == CounterOp::Increment).into()).into(),
    }
}

#[test]
fn a_choice_in_set_up_is_printed() {
    let run = |options| ModelCheck::new(&starts_anywhere(options)).run().unwrap();
    assert_exhaustive(&run(1));
    assert_leaves_out(&run(2), "set-up");
    assert_leaves_out(&progress(&starts_anywhere(2), "read", WaitFree), "set-up");
}

subject! {
    fn released_register(unit: ()) -> RegisterOp, m;
    let value: Addr<Option<Item>> = m.cell("value", None);
    match op {
        RegisterOp::Write(item) => { m.order(Release).store(value, Some(item)); ().into() }
        RegisterOp::Read => m.load(value).into(),
    }
}

#[test]
fn a_pass_with_store_buffers_says_when_a_call_ends() {
    // By the clock, a read that starts after a write has returned can miss it.
    let check = ModelCheck::new(&released_register(())).memory(MemoryModel::Tso);
    let report = check.scenario("write | read").run().unwrap();
    assert_exhaustive(&report);
    assert!(
        report.to_string().contains("until its stores have landed"),
        "{report}"
    );
}
