//! The core alone, on runs that are only counted.

use std::collections::HashSet;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use lariat_scheduler::strategy::DepthFirst;
use lariat_scheduler::{
    Access, Accesses, Coverage, HappensBefore, Next, Observation, Rules, Schedule, Status,
    Strategy, Successor, Turns,
};

/// The order in which two threads take three steps each, and the schedule that records it.
fn interleave(strategy: &mut dyn Strategy) -> (Vec<usize>, Schedule) {
    let (mut left, mut order, mut schedule) = ([3, 3], Vec::new(), Schedule::default());
    while left != [0, 0] {
        let last = order.last().copied();
        let first = last.unwrap_or(0);
        let thread = if left.contains(&0) {
            usize::from(left[0] == 0)
        } else {
            let thread = strategy.pick(&[first, 1 - first], last.is_some());
            schedule.push(thread);
            thread
        };
        left[thread] -= 1;
        order.push(thread);
    }
    (order, schedule)
}

#[test]
fn depth_first_makes_each_interleaving_once_and_each_replays() {
    for (bound, runs, coverage) in [
        (None, 20, Coverage::Complete),
        (Some(1), 6, Coverage::Bounded),
    ] {
        let mut search = DepthFirst::new(bound, 1000, Rules::default());
        let mut orders = HashSet::new();
        let end = loop {
            match search.next_run(false) {
                Next::Run(_) => {}
                end => break end,
            }
            let (order, schedule) = interleave(&mut search);
            let mut replay = Schedule::parse(&schedule.to_string()).unwrap().replay();
            assert_eq!(interleave(&mut replay).0, order);
            assert!(orders.insert(order));
        };
        assert_eq!((orders.len(), end), (runs, Next::Done(coverage)));
    }
}

/// Whether thread 1's read of data races with thread 0's write, when a flag passes between them.
fn races(store: Ordering, load: Ordering, fences: bool) -> bool {
    let (mut clocks, mut data) = (HappensBefore::default(), Accesses::default());
    let mut access = |clocks: &mut HappensBefore, thread| {
        let access = Access {
            thread,
            time: clocks.tick(thread),
            bytes: 0xff,
            writes: thread == 0,
            atomic: false,
            site: (),
        };
        data.add(access, clocks.now(thread))
    };
    access(&mut clocks, 0);
    clocks.fence(0, if fences { Release } else { Relaxed });
    let published = clocks.write(0, store);
    clocks.read(1, &published, load);
    clocks.fence(1, if fences { Acquire } else { Relaxed });
    access(&mut clocks, 1).is_some()
}

#[test]
fn only_a_release_with_an_acquire_orders_data() {
    assert!(!races(Release, Acquire, false));
    assert!(!races(Relaxed, Relaxed, true));
    assert!(races(Relaxed, Acquire, false));
    assert!(races(Release, Relaxed, false));
}

#[test]
fn a_spinning_thread_rests_until_what_it_read_changes() {
    let mut turns = Turns::new(Rules::default(), false);
    (0..2).for_each(|thread| turns.start(thread));
    for step in 0..3 {
        assert_eq!(turns.before_access(0, step), Status::Ready);
        let load = Observation {
            location: 7,
            seen: 1,
            written: None,
            site: (),
        };
        turns.observe(0, load);
    }
    assert_ne!(turns.before_access(0, 3), Status::Ready);
    assert!(turns.changed(1, 8).is_empty());
    turns.set(1, Status::Blocked(9));
    assert_eq!(turns.successor(|_| false), Successor::Wake(0));
    assert!(turns.changed(1, 7).contains(0));
    turns.set(0, Status::Done);
    assert_eq!(
        turns.successor(|_| false),
        Successor::Stuck { frozen: None }
    );
}
