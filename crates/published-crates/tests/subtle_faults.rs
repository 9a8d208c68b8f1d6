//! Faults that hide in the allocator, on a stack or behind a wait. Needs `cargo lariat test`.

use std::alloc::{Layout, alloc_zeroed};
use std::collections::VecDeque;
use std::hint::black_box;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use lariat::harness::Report;
use lariat::harness::Violation::{self, DataRace, MemoryFault, NotLinearizable};
use lariat::{Builtin, Controlled, Fresh, Property, Starve, Test};

fn pair<T: Default + Send + Sync + 'static>(
    left: impl Fn(&T) + Send + Sync + 'static,
    right: impl Fn(&T) + Send + Sync + 'static,
) -> Report {
    Test::new(T::default)
        .op("left", (), move |shared, ()| left(shared))
        .op("right", (), move |shared, ()| right(shared))
        .unchecked("left")
        .unchecked("right")
        .scenario("; left | right ;")
        .run(Controlled::new().runs(200))
}

#[track_caller]
fn expect(report: &Report, violation: Violation) {
    let found = report.witness().map(|witness| witness.violation());
    assert_eq!(found, Some(violation), "{report}");
}

/// One thread makes a block and publishes it, and the other reads its first word.
fn publishing(make: impl Fn() -> *mut u64 + Send + Sync + 'static, order: Ordering) -> Report {
    let publish = move |block: &AtomicPtr<u64>| block.store(make(), order);
    pair(publish, |block| {
        // SAFETY: the block is never freed. The tests that publish it too weakly expect a race.
        black_box(unsafe { block.load(Acquire).as_ref().copied() });
    })
}

#[test]
fn zeroing_a_block_is_a_write() {
    for (size, align) in [(8, 8), (1 << 20, 8), (128, 128)] {
        let layout = Layout::from_size_align(size, align).unwrap();
        // SAFETY: the size is not zero.
        let make = move || unsafe { alloc_zeroed(layout).cast() };
        expect(&publishing(make, Relaxed), DataRace);
        publishing(make, Release).assert();
    }
}

#[test]
fn so_is_moving_one() {
    let grow = || {
        let mut items = black_box(vec![7_u64]);
        items.reserve(100);
        items.leak().as_mut_ptr()
    };
    expect(&publishing(grow, Relaxed), DataRace);
    publishing(grow, Release).assert();
}

#[test]
fn a_block_ends_at_its_last_byte() {
    let reading = |index: usize| {
        let read = move |items: &Box<[u64; 3]>| {
            // SAFETY: it is not, for index 3.
            black_box(unsafe { items.as_ptr().add(black_box(index)).read() });
        };
        pair(read, |_| ())
    };
    expect(&reading(3), MemoryFault);
    reading(2).assert();
}

#[test]
fn freeing_what_is_no_block_is_a_fault() {
    static SENTINEL: AtomicU64 = AtomicU64::new(0);
    let free = |block: *mut u64| {
        // SAFETY: it is not.
        drop(unsafe { Box::from_raw(black_box(block)) })
    };
    let uninitialised = || {
        let slot = Box::<*mut u64>::new_uninit();
        // SAFETY: it is not.
        unsafe { black_box(slot.as_ptr()).read() }
    };
    for report in [
        pair(move |()| free(SENTINEL.as_ptr()), |()| ()),
        pair(move |()| free(&mut 0), |()| ()),
        pair(move |()| free(uninitialised()), |()| ()),
    ] {
        expect(&report, MemoryFault);
    }
}

#[test]
fn a_volatile_write_to_another_stack_can_race() {
    let handing_over = |order| {
        let wait = |(slot, is_done): &(AtomicPtr<u64>, AtomicBool)| {
            let mut item = 0;
            let item = black_box(&raw mut item);
            slot.store(item, Release);
            while !is_done.load(Acquire) {}
            // SAFETY: it is, if the flag was released.
            black_box(unsafe { item.read() });
        };
        pair(wait, move |(slot, is_done)| {
            while slot.load(Acquire).is_null() {}
            // SAFETY: the other thread waits for the flag.
            unsafe { slot.load(Acquire).write_volatile(7) };
            is_done.store(true, order);
        })
    };
    expect(&handing_over(Relaxed), DataRace);
    handing_over(Release).assert();
}

/// A queue whose dequeue waits once, for at most `timeout`.
fn waiting_once(timeout: Option<Duration>) -> Report {
    Test::new(<(Mutex<VecDeque<u64>>, Condvar)>::default)
        .op("enqueue", Fresh, |(items, arrived), item| {
            items.lock().unwrap().push_back(item);
            arrived.notify_all();
        })
        .op("dequeue", (), move |(items, arrived), ()| {
            let mut items = items.lock().unwrap();
            if items.is_empty() {
                items = match timeout {
                    Some(timeout) => arrived.wait_timeout(items, timeout).unwrap().0,
                    None => arrived.wait(items).unwrap(),
                };
            }
            items.pop_front()
        })
        .may_wait("dequeue")
        .spec(Builtin::queue())
        .scenario("; deq | deq | enq enq ;")
        .run(Controlled::new().runs(500))
}

#[test]
fn a_call_that_waits_answers_empty_only_with_a_timeout() {
    expect(&waiting_once(None), NotLinearizable);
    let report = waiting_once(Some(Duration::from_millis(1)));
    report.assert();
    assert!(report.coverage().contains("gave up waiting"), "{report}");
}

#[test]
fn a_deeply_nested_result_is_not_left_out() {
    let nested = |(): &(), ()| {
        let empty = lariat::Call::bare("").value().clone();
        (0..200).fold(empty, |inner, _| vec![inner].into())
    };
    let test = Test::new(|| ())
        .op("get", (), nested)
        .spec_from((), |(), _| 0)
        .scenario("; get | get ;");
    let report = test.run(Controlled::new().runs(1));
    assert!(!report.verdict().holds(), "{report}");
}

#[test]
fn a_search_for_starvation_must_finish_one_scenario() {
    let test = Test::new(AtomicU64::default).op("increment", (), |count, ()| {
        count.update(SeqCst, SeqCst, |old| old + 1)
    });
    let report = test.run(Starve::new(Property::WaitFree).duration(Duration::ZERO));
    assert!(!report.verdict().holds(), "{report}");
}

#[test]
fn a_pass_says_what_no_run_could_show() {
    let test = Test::new(|| ()).op("idle", (), |(), ()| ());
    let test = test.unchecked("idle").scenario("; idle | idle ;");
    let report = test.run(Controlled::dfs(0).weak());
    for words in ["count as preemptions", "may miss a store", "compiled part"] {
        assert!(report.coverage().contains(words), "{report}");
    }
}
