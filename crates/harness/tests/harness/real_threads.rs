//! Unmodified code on real threads. No fault here needs a race to be won.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, RwLock};
use std::time::Duration;

use crossbeam_queue::SegQueue;
use lariat_harness::Violation::{Hang, NotLinearizable, Panic};
use lariat_harness::{Fresh, Role, Test, Threads};
use lariat_history::{Builtin, Scope};

use crate::failure;
use crate::structures::{counter, treiber};

type Locked = Mutex<VecDeque<u64>>;

/// For a test that fails at once: shrinking gets as much time as it can have.
fn unhurried() -> Threads {
    Threads::new().duration(Duration::from_secs(60))
}

pub fn locked_queue(take: fn(&mut VecDeque<u64>) -> Option<u64>) -> Test<Locked> {
    Test::new(Locked::default)
        .op("enqueue", Fresh, |queue, item| {
            queue.lock().unwrap().push_back(item)
        })
        .op("dequeue", (), move |queue, ()| {
            take(&mut queue.lock().unwrap())
        })
        .spec(Builtin::queue())
}

pub fn seg_queue() -> Test<SegQueue<u64>> {
    Test::new(SegQueue::new)
        .op("enqueue", Fresh, SegQueue::push)
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(Builtin::queue())
}

#[test]
fn sound_structures_pass_as_sampled() {
    let threads = Threads::new().runs(200);
    for report in [
        seg_queue().scenarios(20).run(threads.clone()),
        // The instrumented types work where there is no checker.
        treiber(std::sync::atomic::Ordering::Release)
            .scenarios(10)
            .run(threads),
    ] {
        crate::assert_no_alarm(&report);
        if let Some(scope) = report.verdict().scope() {
            assert_eq!(scope, Scope::Sampled);
            assert!(report.overlapping_runs() > 0);
        }
    }
}

#[test]
fn long_runs_are_checked_and_shrink() {
    let test = seg_queue().calls(3000..=3000).scenarios(1);
    let report = test.run(Threads::new().runs(2));
    crate::assert_no_alarm(&report);
    assert!(report.histories()[0].len() > 6000);

    let drops_one = |queue: &mut VecDeque<u64>| queue.pop_front().filter(|item| *item != 300);
    let test = || locked_queue(drops_one).calls(1000..=1000).scenarios(1);
    failure(&test().run(Threads::new()), NotLinearizable);
    // How far several threads shrink depends on their schedules, so this takes one.
    let report = test().threads(1..=1).run(unhurried());
    assert_eq!(
        failure(&report, NotLinearizable).scenario(),
        "enqueue(300) dequeue ;  ;"
    );
}

#[test]
fn a_failure_shrinks_prints_and_replays() {
    let test = locked_queue(VecDeque::pop_back);
    let report = test.run(unhurried());
    let found = failure(&report, NotLinearizable);
    assert_eq!(found.calls(), 3, "{report}");
    let printed = report.to_string();
    for part in [
        "scenario: ",
        "history:",
        "dequeue returns 2",
        "replay: \"threads/",
        "seed 0",
    ] {
        assert!(printed.contains(part), "{printed}");
    }
    failure(&test.replay(found.token()).unwrap(), NotLinearizable);
}

#[test]
fn a_long_prefix_reaches_a_fault_at_a_block_boundary() {
    let report = locked_queue(|queue| {
        if queue.len() > 32 {
            None
        } else {
            queue.pop_front()
        }
    })
    // With one thread, how far it shrinks does not depend on a race.
    .threads(1..=1)
    .scenarios(200)
    .run(unhurried().runs(1));
    assert_eq!(failure(&report, NotLinearizable).calls(), 34, "{report}");
}

#[test]
fn calls_do_overlap() {
    // The sleep holds the window open, on any number of cores.
    let test = counter(|count: &AtomicU64| {
        let before = count.load(SeqCst);
        std::thread::sleep(Duration::from_millis(1));
        count.store(before + 1, SeqCst);
        before
    });
    let report = test
        .scenario("; fetch(1) | fetch(1) ;")
        .run(Threads::new().duration(Duration::from_secs(60)));
    assert_eq!(failure(&report, NotLinearizable).calls(), 2);
}

#[test]
fn panics_and_hangs_are_failures() {
    let report =
        locked_queue(|queue| Some(queue.pop_front().expect("it was empty"))).run(unhurried());
    let panic = failure(&report, Panic);
    assert!(
        panic.summary().contains("real_threads.rs") && panic.calls() == 1,
        "{report}"
    );

    let broken = Test::new(|| -> u8 { panic!("no object") })
        .op("get", (), |_, ()| ())
        .spec_from((), |(), _| ());
    assert!(
        failure(&broken.run(Threads::new()), Panic)
            .summary()
            .contains("no object")
    );

    let stuck = locked_queue(|_| {
        loop {
            std::thread::park();
        }
    });
    let report = stuck
        .scenario("enq ; deq ;")
        .run(unhurried().patience(Duration::from_millis(400)));
    assert!(
        failure(&report, Hang).calls() == 1
            && report.to_string().contains("dequeue has not returned"),
        "{report}"
    );
}

#[test]
fn roles_get_their_own_handles() {
    type Channel = (Sender<u64>, Option<Receiver<u64>>);
    let producer = Role::new("producer", |channel: &mut Channel| channel.0.clone())
        .at_most(2)
        .op("enqueue", Fresh, |sender, item| _ = sender.send(item));
    let consumer = Role::new("consumer", |channel: &mut Channel| {
        channel.1.take().unwrap()
    })
    .at_most(1)
    .op("dequeue", (), |receiver, ()| receiver.recv().ok());
    let channel = || {
        let (sender, receiver) = mpsc::channel();
        (sender, Some(receiver))
    };
    let test = Test::new(channel)
        .role(producer)
        .role(consumer)
        .may_wait("dequeue");
    let test = test.spec(Builtin::queue()).threads(2..=5).scenarios(30);
    crate::assert_no_alarm(&test.run(Threads::new().runs(10)));
}

#[test]
fn any_sequential_type_is_a_spec() {
    let map = |skips: u8| {
        Test::new(|| RwLock::new(BTreeMap::new()))
            .op("insert", (0..3_u8, Fresh), |map, (key, item)| {
                map.write().unwrap().insert(key, item)
            })
            .op("get", 0..3_u8, move |map, key| {
                map.read()
                    .unwrap()
                    .get(&key)
                    .copied()
                    .filter(|_| key != skips)
            })
            .op("len", (), |_, ()| 99)
            .unchecked("len")
            .spec_from(BTreeMap::<u8, u64>::new(), |map, call| match call.op() {
                "insert" => {
                    let (key, item) = call.argument();
                    map.insert(key, item)
                }
                _ => map.get(&call.argument()).copied(),
            })
            .scenarios(30)
            .run(unhurried().runs(10))
    };
    crate::assert_no_alarm(&map(3));
    assert_eq!(failure(&map(2), NotLinearizable).calls(), 2);
}

#[test]
fn shrinking_keeps_to_the_duration() {
    // Each attempt takes at least one object's sleep, so time allows only so many on any machine.
    let test = Test::new(|| std::thread::sleep(Duration::from_millis(10)))
        .op("fine", (), |(), ()| ())
        .op::<_, ()>("fail", (), |(), ()| panic!("it fails"))
        .spec_from((), |(), _| ())
        .scenario(&format!("{} fail ; ;", "fine ".repeat(100)));
    let calls = |duration| failure(&test.run(Threads::new().duration(duration)), Panic).calls();
    assert!(calls(Duration::from_millis(10)) > 50);
    assert_eq!(calls(Duration::from_secs(60)), 1);
}
