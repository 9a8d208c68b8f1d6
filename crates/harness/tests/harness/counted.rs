//! Items that report a leak, a double drop and a use after drop.

use std::cell::RefCell;
use std::mem::forget;
use std::ptr;

use lariat_harness::Violation::{Leak, MemoryFault};
use lariat_harness::{Counted, Fresh, Shuttle, Test, Threads};
use lariat_history::Builtin;
use lariat_sync::Mutex;

use crate::failure;

/// A stack whose `pop` hands its item to `dispose`, and returns its number.
fn stack(dispose: fn(Counted)) -> Test<Mutex<Vec<Counted>>> {
    Test::new(Mutex::<Vec<Counted>>::default)
        .op("push", Fresh.counted(), |it, item| {
            it.lock().unwrap().push(item)
        })
        .op("pop", (), move |stack, ()| {
            let item = stack.lock().unwrap().pop()?;
            let copy = item.clone();
            dispose(item);
            Some(copy)
        })
        .spec(Builtin::stack())
        .scenarios(10)
}

fn copy_and_drop(item: Counted) -> Counted {
    // SAFETY: a counted item bears being copied like this, in order to report it.
    unsafe { ptr::read(&item) }
}

#[test]
fn each_fault_is_reported_under_each_runner() {
    let faults: [(fn(Counted), _, _); 3] = [
        (forget, Leak, "is never dropped"),
        (|it| drop(copy_and_drop(it)), MemoryFault, "dropped twice"),
        (
            |it| _ = copy_and_drop(it).number(),
            MemoryFault,
            "is used after",
        ),
    ];
    for (dispose, kind, words) in faults {
        let test = stack(dispose);
        for report in [test.run(Shuttle::random()), test.run(Threads::new())] {
            let witness = failure(&report, kind);
            let summary = witness.summary();
            assert!(summary.contains(words), "{report}");
            assert!(!witness.history().is_empty(), "{report}");
        }
    }
    stack(drop).run(Shuttle::random()).assert();
    crate::assert_no_alarm(&stack(drop).run(Threads::new()));
}

#[test]
fn a_flush_frees_what_each_thread_has_deferred() {
    thread_local!(static GARBAGE: RefCell<Vec<Counted>> = const { RefCell::new(Vec::new()) });
    let deferring = || stack(|item| GARBAGE.with_borrow_mut(|garbage| garbage.push(item)));
    failure(&deferring().run(Shuttle::random()), Leak);
    let flushed = deferring().flush(|| drop(GARBAGE.take()));
    flushed.run(Shuttle::random()).assert();
    crate::assert_no_alarm(&flushed.run(Threads::new()));
}
