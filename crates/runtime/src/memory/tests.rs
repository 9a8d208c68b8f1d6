//! The race rules on accesses that are given by hand, with no child and no instrumented build.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use lariat_scheduler::Thread;

use super::{Effect, Memory, Misuse};
use crate::request::Atomic;
use crate::trace::Operation::{self, CompareExchange, FetchAdd, Load, Store};

/// A plain access is only noted, so nothing has to be at its address.
const DATA: Range<usize> = 0x7000..0x7008;
const PAGE: usize = 4096;

/// Thread 0 has started threads 1 to 3. Two atomics, `FLAG` and `OTHER`, hold 0.
struct Run {
    memory: Memory,
    atomics: Box<[AtomicU64; 2]>,
}

const FLAG: usize = 0;
const OTHER: usize = 1;

impl Run {
    fn new(weak: bool) -> Self {
        let mut memory = Memory::new(true, weak, false);
        assert!(!memory.is_concurrent());
        (1..4).for_each(|child| memory.spawn(0, child));
        assert!(memory.is_concurrent() && memory.is_weak() == weak);
        Self {
            memory,
            atomics: Box::default(),
        }
    }

    /// Thread 1 has also written `DATA`.
    fn with_data(weak: bool) -> Self {
        let mut run = Self::new(weak);
        assert!(!run.races(1, DATA, true));
        run
    }

    fn races(&mut self, thread: Thread, bytes: Range<usize>, writes: bool) -> bool {
        is_race(self.memory.plain(thread, bytes, writes, 0))
    }

    fn address(&self, atomic: usize) -> usize {
        self.atomics[atomic].as_ptr().expose_provenance()
    }

    /// Stores 1, adds 1, or replaces 7 by 1.
    fn request(&self, operation: Operation, atomic: usize, order: Ordering) -> Atomic {
        Atomic {
            address: self.address(atomic),
            size: 8,
            operation,
            operand: 1,
            expected: 7,
            order,
            failure: if operation == Load { order } else { Relaxed },
        }
    }

    fn access(&mut self, thread: Thread, operation: Operation, atomic: usize, order: Ordering) {
        let request = self.request(operation, atomic, order);
        self.memory.atomic(thread, &request, None, 0).1.unwrap();
    }

    /// An access to `OTHER` that takes the oldest write that it may.
    fn oldest(&mut self, thread: Thread, operation: Operation) -> Effect {
        let request = self.request(operation, OTHER, Relaxed);
        let pick = &mut |options: usize| options - 1;
        self.memory.atomic(thread, &request, Some(pick), 0).0
    }
}

fn is_race(outcome: Result<(), Misuse>) -> bool {
    assert!(!matches!(outcome, Err(Misuse::Heap(_))), "{outcome:?}");
    outcome.is_err()
}

#[test]
fn two_writes_race_just_if_they_share_a_byte() {
    let starts = || PAGE - 10..PAGE + 10;
    let ranges = || starts().flat_map(|start| [1, 3, 8, 17].map(|size| start..start + size));
    let mut memory = Memory::new(true, false, false);
    for first in ranges() {
        for second in ranges() {
            memory.spawn(0, 1);
            memory.plain(0, first.clone(), true, 5).unwrap();
            let outcome = memory.plain(1, second.clone(), true, 6);
            let overlap = first.start < second.end && second.start < first.end;
            assert_eq!(outcome.is_err(), overlap, "{first:?} {second:?}");
            assert!(matches!(outcome, Ok(()) | Err(Misuse::Race(5))));
            memory.end_concurrency();
        }
    }
}

#[test]
fn each_word_of_many_pages_is_remembered_apart() {
    let mut run = Run::new(false);
    let words = || (0..200 * PAGE).step_by(1016).map(|start| start..start + 8);
    let writer = |index: usize| 1 + index % 2;
    for (index, word) in words().enumerate() {
        assert!(!run.races(writer(index), word, true));
    }
    for (index, word) in words().enumerate() {
        assert!(!run.races(writer(index), word.clone(), false));
        assert!(run.races(3 - writer(index), word, false));
    }
}

#[test]
fn a_free_races_with_an_access_to_any_word_of_its_block_and_no_other() {
    let size = 2 * PAGE + 64;
    for offset in [0, 8, PAGE - 24, PAGE, 2 * PAGE, size - 8] {
        let mut run = Run::new(false);
        // The heap is not mapped here, and only a zeroed block is left untouched.
        let blocks = [(); 3].map(|()| run.memory.allocate(0, size, 16, true).unwrap());
        let word = blocks[1] + offset..blocks[1] + offset + 8;
        run.memory.plain(1, word, false, 5).unwrap();
        let freed = blocks.map(|block| run.memory.free(2, block));
        let is_right = matches!(freed, [Ok(()), Err(Misuse::Race(5)), Ok(())]);
        assert!(is_right, "{offset}: {freed:?}");
        run.memory.order(1, 2);
        run.memory.free(2, blocks[1]).unwrap();
    }
}

#[test]
fn the_allocator_s_write_to_a_block_races_until_it_is_ordered() {
    for size in [64, 2 * PAGE] {
        let mut run = Run::new(false);
        let [block, other] = [(); 2].map(|()| run.memory.allocate(1, size, 16, true).unwrap());
        for start in [block, other] {
            run.memory.fill(1, start..start + size, 5);
        }
        run.memory.free(1, other).unwrap();
        let last = block + size - 1..block + size;
        assert!(run.races(2, last.clone(), false));
        assert!(is_race(run.memory.free(2, block)));
        run.memory.order(1, 2);
        assert!(!run.races(2, last, false));
    }
}

#[test]
fn that_write_to_a_reused_block_is_not_hidden_by_the_one_before() {
    let mut run = Run::new(false);
    run.memory.heap.reuses = true;
    let block = run.memory.allocate(1, PAGE, 16, true).unwrap();
    run.memory.fill(1, block..block + PAGE, 5);
    run.memory.free(1, block).unwrap();
    run.memory.order(1, 3);
    // A reused block is left untouched only if it is not zeroed.
    assert_eq!(run.memory.allocate(2, PAGE, 16, false), Some(block));
    run.memory.fill(2, block..block + PAGE, 6);
    assert!(run.races(3, block..block + 1, false));
}

#[test]
fn only_a_release_that_an_acquire_reads_orders_data() {
    let release = (1, Store, Release);
    let acquire = (2, Load, Acquire);
    for (accesses, races) in [
        (&[release, acquire][..], false),
        (&[(1, FetchAdd, Release), acquire], false),
        (&[release, (3, FetchAdd, Relaxed), acquire], false),
        (&[acquire, release], true),
        (&[(1, Store, Relaxed), acquire], true),
        (&[release, (2, Load, Relaxed)], true),
        // A store reads nothing, so it neither acquires nor carries on a release.
        (&[release, (2, Store, SeqCst)], true),
        (&[release, (3, Store, Release), acquire], true),
        (
            &[release, (3, Load, Relaxed), (3, Store, Relaxed), acquire],
            true,
        ),
        // These comparisons fail, and are then relaxed loads.
        (&[release, (2, CompareExchange, AcqRel)], true),
        (&[(1, CompareExchange, AcqRel), acquire], true),
    ] {
        for weak in [false, true] {
            let mut run = Run::with_data(weak);
            for &(thread, operation, order) in accesses {
                run.access(thread, operation, FLAG, order);
            }
            assert_eq!(run.races(2, DATA, false), races, "{weak} {accesses:?}");
        }
    }
}

#[test]
fn fences_and_opaque_accesses_order_data_and_the_ends_of_calls_do_not() {
    for weak in [false, true] {
        let mut run = Run::with_data(weak);
        run.memory.call_boundary(1, true);
        run.memory.call_boundary(2, false);
        assert!(run.races(2, DATA, false));
        run.memory.fence(1, Release);
        run.access(1, Store, FLAG, Relaxed);
        run.access(2, Load, FLAG, Relaxed);
        run.memory.fence(2, Acquire);
        assert!(!run.races(2, DATA, false));
        let address = run.address(OTHER);
        run.memory.synchronize(2, address, 8);
        run.memory.synchronize(3, address, 8);
        assert!(!run.races(3, DATA, false));
    }
}

#[test]
fn an_atomic_access_races_with_a_plain_one_if_either_writes() {
    for (operation, writes, races) in [
        (Load, false, false),
        (CompareExchange, false, false),
        (Load, true, true),
        (Store, false, true),
    ] {
        let mut run = Run::new(false);
        let request = run.request(operation, FLAG, SeqCst);
        assert!(!run.races(1, request.address + 7..request.address + 8, writes));
        assert_eq!(is_race(run.memory.atomic(2, &request, None, 0).1), races);
    }
}

#[test]
fn a_later_thread_hides_no_race_of_earlier_ones() {
    let mut run = Run::with_data(false);
    run.memory.spawn(0, 4);
    assert!(run.races(2, DATA, false));
}

#[test]
fn a_release_of_an_earlier_run_orders_nothing() {
    for weak in [false, true] {
        let mut run = Run::with_data(weak);
        run.access(1, Store, FLAG, Release);
        run.memory.heap.snapshot();
        run.memory.restore();
        assert!(!run.memory.is_concurrent());
        (1..3).for_each(|child| run.memory.spawn(0, child));
        assert!(!run.races(1, DATA, true));
        run.access(2, Load, FLAG, Acquire);
        assert!(run.races(2, DATA, false));
    }
}

#[test]
fn a_load_may_miss_a_store_until_something_passes_it_on() {
    fn calls(run: &mut Run) {
        run.memory.call_boundary(1, true);
        run.memory.call_boundary(2, false);
    }
    fn updates(run: &mut Run, operation: Operation, order: Ordering) {
        run.access(1, operation, FLAG, order);
        run.memory.fence(2, SeqCst);
    }
    let sees = |between: &dyn Fn(&mut Run)| {
        let mut run = Run::new(true);
        run.access(1, Store, OTHER, Relaxed);
        between(&mut run);
        let load = run.oldest(2, Load);
        assert_eq!(load.found, u128::from(!load.stale));
        !load.stale
    };
    assert!(!sees(&|_| {}));
    assert!(sees(&|run| run.memory.order(1, 2)));
    assert!(sees(&|run| run.memory.futex(2, run.address(OTHER))));
    assert!(sees(&calls));
    assert!(!sees(&|run| {
        run.memory.stores_outlast_calls = true;
        calls(run);
    }));
    for returns in [false, true] {
        assert!(!sees(&|run| {
            (1..3).for_each(|thread| run.memory.call_boundary(thread, returns));
        }));
    }
    assert!(sees(&|run| updates(run, FetchAdd, SeqCst)));
    assert!(!sees(&|run| updates(run, FetchAdd, AcqRel)));
    assert!(!sees(&|run| updates(run, Store, SeqCst)));
}

#[test]
fn memory_holds_the_newest_write_and_not_the_latest() {
    let mut run = Run::new(true);
    run.access(1, Store, OTHER, Relaxed);
    run.access(1, FetchAdd, OTHER, Relaxed);
    assert_eq!(run.oldest(3, CompareExchange).found, 0);
    assert!(run.oldest(2, Store).stale);
    assert_eq!(run.atomics[OTHER].load(Relaxed), 2);
    assert_eq!(run.oldest(2, Load).found, 1);
    // As an instruction without a hook would.
    run.atomics[OTHER].store(9, Relaxed);
    assert_eq!(run.oldest(2, Load).found, 9);
}

#[test]
fn only_an_access_that_writes_must_keep_clear_of_an_update() {
    for (operation, found) in [(Load, 0), (CompareExchange, 0), (FetchAdd, 1)] {
        let mut run = Run::new(true);
        run.access(1, FetchAdd, OTHER, Relaxed);
        assert_eq!(run.oldest(2, operation).found, found, "{operation:?}");
    }
}

#[test]
fn the_only_thread_reads_and_writes_real_memory() {
    let mut run = Run::new(true);
    run.memory.end_concurrency();
    assert_eq!([(); 2].map(|()| run.oldest(0, FetchAdd).found), [0, 1]);
}
