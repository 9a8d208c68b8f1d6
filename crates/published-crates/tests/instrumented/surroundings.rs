//! Statics, thread-locals, threads, time and output all work without annotation.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Barrier, LazyLock, Mutex, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use lariat::harness::Violation;
use lariat::{Builtin, Controlled, Fresh, Test, Threads};
use lariat_published_crates::locks;

use crate::support::{expect, expect_unknown, pair};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn each_run_starts_from_the_statics_and_heap_that_the_test_left() {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    static NAMES: LazyLock<Mutex<HashMap<u64, String>>> = LazyLock::new(Mutex::default);
    COUNT.store(7, SeqCst);
    NAMES.lock().unwrap().insert(0, String::new());
    let captured = Arc::new(Mutex::new(vec![0_u64]));
    let seen = Arc::clone(&captured);
    Test::new(|| ())
        .op("take", Fresh, move |(), item| {
            assert!(
                NAMES
                    .lock()
                    .unwrap()
                    .insert(item, item.to_string())
                    .is_none()
            );
            let mut seen = seen.lock().unwrap();
            assert!(!seen.contains(&item));
            seen.push(item);
            COUNT.fetch_add(1, SeqCst)
        })
        .spec_from(7, |count, _| std::mem::replace(count, *count + 1))
        .scenarios(20)
        .assert();
    assert_eq!((COUNT.load(SeqCst), captured.lock().unwrap().len()), (7, 1));
}

#[test]
fn thread_locals_are_fresh_and_are_dropped() {
    static DROPPED: AtomicU64 = AtomicU64::new(0);
    struct Local(Cell<u64>);
    impl Drop for Local {
        fn drop(&mut self) {
            DROPPED.fetch_add(self.0.get(), SeqCst);
        }
    }
    thread_local!(static LOCAL: Local = const { Local(Cell::new(0)) });
    Test::new(|| ())
        .op("touch", (), |(), ()| LOCAL.with(|local| local.0.replace(1)))
        .op("dropped", (), |(), ()| DROPPED.load(SeqCst))
        .spec_from((), |(), call| if call.op() == "touch" { 0 } else { 2 })
        .scenario("; touch | touch ; dropped")
        .assert();
}

/// A counter that a thread of its own keeps.
struct Server {
    requests: Option<mpsc::Sender<mpsc::Sender<u64>>>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    fn new() -> Self {
        let (requests, received) = mpsc::channel::<mpsc::Sender<u64>>();
        let serve = move || {
            (0..)
                .zip(received)
                .for_each(|(count, reply)| reply.send(count).unwrap())
        };
        Self {
            requests: Some(requests),
            thread: Some(thread::spawn(serve)),
        }
    }

    fn next(&self) -> u64 {
        let (reply, answer) = mpsc::channel();
        self.requests.as_ref().unwrap().send(reply).unwrap();
        answer.recv_timeout(HOUR).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.requests = None;
        self.thread.take().unwrap().join().unwrap();
    }
}

#[test]
fn the_structure_may_start_threads() {
    let counter = Builtin::counter;
    Test::new(Server::new)
        .op("fetch-add", 1..=1, |server, _| server.next())
        .spec(counter())
        .scenarios(10)
        .assert();
    Test::new(AtomicU64::default)
        .op("fetch-add", 1..=1, |count, _| {
            thread::spawn(|| ());
            thread::scope(|scope| scope.spawn(|| count.fetch_add(1, SeqCst)).join().unwrap())
        })
        .spec(counter())
        .max_prefix(2)
        .calls(1..=1)
        .scenarios(10)
        .assert();

    let racing = pair::<AtomicU64>(
        |count| {
            let lossy = || count.store(count.load(SeqCst) + 1, SeqCst);
            thread::scope(|scope| drop((scope.spawn(lossy), scope.spawn(lossy))));
            assert_eq!(count.load(SeqCst), 2);
        },
        |_| (),
    );
    expect(&racing.run(Controlled::new()), Violation::Panic, "left: 1");
}

#[test]
fn time_is_virtual() {
    let sleep: fn(&()) = |()| {
        let started = Instant::now();
        thread::sleep(HOUR);
        thread::park_timeout(HOUR);
        assert!(started.elapsed() >= 2 * HOUR);
    };
    let spin: fn(&()) = |()| {
        let started = Instant::now();
        while started.elapsed() < HOUR {}
    };
    pair(sleep, spin).run(Controlled::new().runs(100)).assert();
    let poll: fn(&AtomicBool) = |flag| {
        while !flag.load(SeqCst) {
            thread::sleep(Duration::from_millis(1))
        }
    };
    pair(poll, |flag| {
        (thread::sleep(HOUR), flag.store(true, SeqCst)).1
    })
    .run(Controlled::new().runs(10))
    .assert();
}

#[test]
fn a_short_timeout_can_win_a_race() {
    let impatient = pair::<Mutex<()>>(
        |_| {
            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || sender.send(()));
            receiver.recv_timeout(Duration::from_millis(10)).unwrap();
        },
        |_| (),
    );
    expect(
        &impatient.run(Controlled::new()),
        Violation::Panic,
        "Timeout",
    );
}

#[test]
fn barriers_and_printing_work() {
    Test::new(|| Barrier::new(2))
        .op("wait", (), |barrier, ()| {
            println!("{}", barrier.wait().is_leader())
        })
        .unchecked("wait")
        .scenario("; wait | wait ;")
        .run(Controlled::new().runs(500))
        .assert();
}

#[test]
fn waiting_for_input_is_unknown() {
    let reading = pair::<()>(
        |()| {
            let (mut reader, _writer) = std::io::pipe().unwrap();
            _ = std::io::Read::read(&mut reader, &mut [0]);
        },
        |()| (),
    );
    expect_unknown(&reading.run(Controlled::new()), "system call");
}

#[test]
fn code_without_synchronisation_of_its_own_is_no_excuse() {
    let report = Test::new(|| ())
        .op("read", (), |(), ()| ())
        .spec(Builtin::register())
        .scenarios(3)
        .run(Controlled::new());
    report.assert();
    assert_eq!(report.overlapping_runs(), 0);
}

#[test]
fn real_threads_still_work() {
    let report = locks::std_mutex().scenarios(5).run(Threads::new());
    assert!(report.witness().is_none() && report.runs() > 0, "{report}");
}

#[test]
fn a_panic_in_a_thread_of_the_structure_is_found() {
    let test = pair::<()>(
        |()| drop(thread::spawn(|| panic!("in the background")).join()),
        |()| (),
    );
    expect(
        &test.run(Controlled::new()),
        Violation::Panic,
        "in the background",
    );
}

#[test]
fn random_numbers_vary_with_the_scenario_and_replay() {
    use std::hash::{BuildHasher, RandomState};
    let test = Test::new(|| ())
        .op("draw", (), |(), ()| {
            assert_ne!(RandomState::new().hash_one(0) % 256, 0)
        })
        .unchecked("draw");
    let report = test.run(Controlled::new().runs(1));
    let token = expect(&report, Violation::Panic, "salt=").token();
    let again = test.seed(1).replay(token).unwrap();
    assert!(again.witness().is_some() && again.runs() == 1, "{again}");
}

#[test]
fn a_busy_constructor_leaves_the_clock_alone() {
    let stamps = || (0..3000).map(|_| Instant::now()).collect::<Vec<_>>();
    Test::new(stamps)
        .op("age", (), |stamps, ()| {
            assert!(stamps[0].elapsed() < Duration::from_secs(1))
        })
        .unchecked("age")
        .scenarios(1)
        .assert();
}
