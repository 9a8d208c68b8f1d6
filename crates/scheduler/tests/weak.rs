//! Weak memory, rule by rule. Each test lists all that an access may see, so it fails both if an
//! outcome is lost and if one is made up.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};

use lariat_scheduler::{Intent, Location, Thread, WeakMemory};

const DATA: Location = 0;
const FLAG: Location = 1;

/// A run in which each access takes the newest write. Both locations start at 0.
struct Run(WeakMemory<()>);

impl Run {
    fn new() -> Self {
        let mut memory = WeakMemory::default();
        for location in [DATA, FLAG] {
            memory.start(location, 0);
        }
        Self(memory)
    }

    fn load(&mut self, thread: Thread, at: Location, order: Ordering) {
        let newest = self.0.start(at, 0);
        self.0.read(thread, at, newest, order);
    }

    fn store(&mut self, thread: Thread, at: Location, value: u64, order: Ordering) {
        let newest = self.0.start(at, 0);
        (self.0).write(thread, (at, newest), (order, false), value, ());
    }

    fn swap(&mut self, thread: Thread, at: Location, value: u64) {
        let newest = self.0.start(at, 0);
        self.0.read(thread, at, newest, Relaxed);
        (self.0).write(thread, (at, newest), (Relaxed, true), value, ());
    }

    /// The values of `DATA` that an access may read or follow.
    fn options(&self, thread: Thread, intent: Intent) -> Vec<u64> {
        let positions = self.0.positions(thread, DATA, intent).into_iter();
        positions.map(|at| self.0.value(DATA, at)).collect()
    }

    fn visible(&self, thread: Thread) -> Vec<u64> {
        self.options(thread, Intent::Load(Relaxed))
    }
}

/// Thread 0 has stored 1 and 2.
fn after_two_stores() -> Run {
    let mut run = Run::new();
    run.store(0, DATA, 1, Relaxed);
    run.store(0, DATA, 2, Relaxed);
    run
}

#[test]
fn a_thread_never_goes_back_behind_what_it_has_seen() {
    let mut run = after_two_stores();
    assert_eq!((run.visible(0), run.visible(1)), (vec![2], vec![0, 1, 2]));
    run.0.read(1, DATA, 1, Relaxed);
    assert_eq!(run.visible(1), [1, 2]);
    assert_eq!(run.visible(2), [0, 1, 2]);
}

#[test]
fn a_release_publishes_no_later_read_or_write() {
    let mut run = after_two_stores();
    run.store(1, FLAG, 1, Release);
    run.load(1, DATA, Relaxed);
    run.store(1, DATA, 3, Relaxed);
    run.load(2, FLAG, Acquire);
    assert_eq!(run.visible(2), [0, 1, 2, 3]);
}

#[test]
fn a_message_needs_a_release_and_an_acquire_or_their_fences() {
    for (orders, visible) in [
        ([Relaxed, Release, Acquire, Relaxed], &[2][..]),
        ([Release, Relaxed, Relaxed, Acquire], &[2]),
        ([Acquire, Relaxed, Acquire, Acquire], &[0, 1, 2]),
        ([Release, Release, Relaxed, Release], &[0, 1, 2]),
    ] {
        let ([fence_before, store, load, fence_after], mut run) = (orders, after_two_stores());
        run.0.fence(0, fence_before);
        run.store(0, FLAG, 1, store);
        run.load(1, FLAG, load);
        run.0.fence(1, fence_after);
        assert_eq!(run.visible(1), visible, "{orders:?}");
    }
}

#[test]
fn an_update_carries_on_a_release_and_a_store_ends_it() {
    let mut run = after_two_stores();
    run.store(0, FLAG, 1, Release);
    run.swap(1, FLAG, 2);
    run.load(2, FLAG, Acquire);
    run.store(1, FLAG, 3, Relaxed);
    run.load(3, FLAG, Acquire);
    assert_eq!((run.visible(2), run.visible(3)), (vec![2], vec![0, 1, 2]));
}

#[test]
fn a_store_may_go_before_a_newer_one_but_never_splits_an_update() {
    let mut run = after_two_stores();
    run.swap(0, DATA, 3);
    assert_eq!(run.options(1, Intent::Store(Relaxed)), [0, 1, 3]);
    assert_eq!(run.options(1, Intent::Update(Relaxed)), [0, 1, 3]);
    run.0.write(1, (DATA, 1), (Relaxed, false), 9, ());
    assert_eq!(run.visible(1), [9, 2, 3]);
}

#[test]
fn a_comparison_fails_as_a_load_and_succeeds_as_an_update() {
    let mut run = Run::new();
    run.store(0, DATA, 1, SeqCst);
    run.swap(0, DATA, 2);
    run.store(0, DATA, 3, Relaxed);
    for (expected, success, failure, options) in [
        (0, Relaxed, Relaxed, &[0, 1, 2, 3][..]),
        (1, Relaxed, Relaxed, &[0, 2, 3]),
        (0, SeqCst, Relaxed, &[1, 2, 3]),
        (2, SeqCst, Relaxed, &[0, 1, 2, 3]),
        (0, Relaxed, SeqCst, &[0, 1, 2, 3]),
        (2, Relaxed, SeqCst, &[1, 2, 3]),
    ] {
        let intent = Intent::Compare {
            expected,
            success,
            failure,
        };
        assert_eq!(run.options(1, intent), options, "{intent:?}");
    }
}

#[test]
fn seq_cst_binds_only_seq_cst() {
    let mut run = Run::new();
    run.store(0, DATA, 1, SeqCst);
    run.store(0, DATA, 2, Release);
    assert_eq!(run.options(1, Intent::Load(SeqCst)), [1, 2]);
    assert_eq!(run.options(1, Intent::Load(Acquire)), [0, 1, 2]);
    run.0.fence(1, SeqCst);
    run.store(0, DATA, 3, SeqCst);
    assert_eq!(run.visible(1), [1, 2, 3]);
    run.store(0, DATA, 4, Relaxed);
    run.0.fence(0, SeqCst);
    run.0.fence(1, Acquire);
    run.0.fence(2, SeqCst);
    assert_eq!(
        (run.visible(1), run.visible(2)),
        (vec![1, 2, 3, 4], vec![4])
    );
}

#[test]
fn what_is_passed_on_outside_the_program_reaches_only_its_receiver() {
    let ways: [fn(&mut WeakMemory<()>); 3] = [
        |memory| memory.show(0, 1),
        |memory| memory.acquire_all(1),
        |memory| {
            memory.catch_up(2);
            memory.publish(0);
            memory.catch_up(1);
        },
    ];
    for pass_on in ways {
        let mut run = after_two_stores();
        pass_on(&mut run.0);
        run.store(0, DATA, 3, Relaxed);
        assert_eq!(run.visible(1), [2, 3]);
        assert_eq!(run.visible(2), [0, 1, 2, 3]);
    }
}

#[test]
fn a_write_from_outside_replaces_all_others() {
    let mut run = after_two_stores();
    let overwritten = [0, 1, 2].map(|position| run.0.overwritten(DATA, position));
    assert_eq!(overwritten, [Some((0, 2)), Some((1, 2)), None]);
    run.0.overwrite(DATA, 7);
    assert_eq!(run.visible(1), [7]);
}
