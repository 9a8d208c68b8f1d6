//! The race rules, against a detector that has no clocks and forgets nothing.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use lariat_scheduler::{Access, Accesses, HappensBefore, Thread};

/// An access, whose thread may first acquire all that the other thread has done.
#[derive(Clone, Copy, Debug)]
struct Step {
    acquires: bool,
    thread: Thread,
    bytes: u8,
    writes: bool,
    atomic: bool,
}

fn steps() -> impl Iterator<Item = Step> {
    (0..48).map(|bits: u8| Step {
        acquires: bits & 1 != 0,
        thread: usize::from(bits >> 1 & 1),
        writes: bits & 4 != 0,
        atomic: bits & 8 != 0,
        bytes: [0x0f, 0xf0, 0xff][usize::from(bits >> 4)],
    })
}

fn conflict(first: Step, second: Step) -> bool {
    let writes = first.writes || second.writes;
    first.bytes & second.bytes != 0 && writes && !(first.atomic && second.atomic)
}

/// Compares the two detectors up to the first race, and says whether there is one.
fn has_race(run: [Step; 3]) -> bool {
    let (mut clocks, mut word) = (HappensBefore::default(), Accesses::default());
    // For each thread, a bit for each step that happens before its next.
    let mut known = [0; 2];
    for (site, step) in run.into_iter().enumerate() {
        let thread = step.thread;
        if step.acquires {
            clocks.read(thread, &clocks.write(1 - thread, Release), Acquire);
            known[thread] |= known[1 - thread];
        }
        known[thread] |= 1 << site;
        let is_unordered = |earlier: usize| known[thread] >> earlier & 1 == 0;
        let races = |earlier: usize| is_unordered(earlier) && conflict(run[earlier], step);
        let access = Access {
            thread,
            time: clocks.tick(thread),
            bytes: step.bytes,
            writes: step.writes,
            atomic: step.atomic,
            site,
        };
        let against_free = word.unordered(clocks.now(thread));
        assert_eq!(
            against_free.is_some(),
            (0..site).any(is_unordered),
            "{run:?}"
        );
        if let Some(earlier) = word.add(access, clocks.now(thread)) {
            assert!(races(earlier.site), "{run:?}");
            return true;
        }
        assert!(!(0..site).any(races), "a race is missed in {run:?}");
    }
    false
}

#[test]
fn no_race_among_three_accesses_is_missed_or_made_up() {
    let pairs = steps().flat_map(|first| steps().map(move |second| (first, second)));
    let runs = pairs.flat_map(|(first, second)| steps().map(move |third| [first, second, third]));
    let racy = runs.filter(|run| has_race(*run)).count();
    assert!((10_000..100_000).contains(&racy), "{racy}");
}

const ORDERINGS: [Ordering; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];

#[test]
fn a_fence_orders_only_in_its_own_direction_and_only_what_precedes_it() {
    for (first, second) in ORDERINGS
        .into_iter()
        .flat_map(|it| ORDERINGS.map(|other| (it, other)))
    {
        let mut clocks = HappensBefore::default();
        let before = clocks.tick(0);
        clocks.fence(0, first);
        let after = clocks.tick(0);
        clocks.read(1, &clocks.write(0, Relaxed), Relaxed);
        assert!(!clocks.now(1).knows(0, before));
        clocks.fence(1, second);
        let orders = ![Relaxed, Acquire].contains(&first) && ![Relaxed, Release].contains(&second);
        assert_eq!(
            clocks.now(1).knows(0, before),
            orders,
            "{first:?} {second:?}"
        );
        assert!(!clocks.now(1).knows(0, after));
    }
}

#[test]
fn a_thread_starts_after_the_past_of_its_parent_and_not_its_future() {
    let mut clocks = HappensBefore::default();
    let before = clocks.tick(0);
    clocks.spawn(0, 1);
    let after = clocks.tick(0);
    assert!(clocks.now(1).knows(0, before) && !clocks.now(1).knows(0, after));
}

#[test]
fn a_thread_inherits_nothing_from_an_earlier_one_with_its_number() {
    let mut clocks = HappensBefore::default();
    let earlier = clocks.tick(1);
    clocks.fence(1, Release);
    clocks.read(2, &clocks.write(1, Release), Acquire);
    clocks.spawn(0, 1);
    let later = clocks.tick(1);
    assert!(!clocks.now(2).knows(1, later));
    assert!(!clocks.write(1, Relaxed).knows(1, earlier));
}
