//! The faults are found and shrunk, and sound structures raise no alarm.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use lariat::harness::{Report, Runner, Violation};
use lariat::{Test, Threads};
use lariat_published_faults::{array_queue, heapless_queue, kanal_channel, locked_queue, skip_map};

/// Runs one test at a time, so that the time printed is its own. `SEED` varies the scenarios.
fn run<T>(name: &str, test: Test<T>, runner: impl Runner) -> Report {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let seed = std::env::var("SEED").map_or(0, |seed| seed.parse().expect("SEED is a number"));
    let started = Instant::now();
    let report = test.seed(seed).run(runner);
    println!("\n{name}, after {:.1?}: {report}", started.elapsed());
    report
}

fn assert_found<T>(name: &str, test: Test<T>, most_calls: usize) {
    let report = run(name, test, Threads::new().duration(Duration::from_secs(25)));
    let failure = report.witness().expect("the fault is found");
    assert_eq!(failure.violation(), Violation::NotLinearizable);
    assert!(failure.calls() <= most_calls, "it is not shrunk");
}

#[test]
fn skip_map_loses_a_key_while_replacing_it() {
    assert_found("SkipMap", skip_map(), 3);
}

#[test]
fn heapless_queue_looks_empty_or_full_when_it_is_not() {
    // Looking empty takes three calls; looking full takes four more to fill it.
    assert_found("heapless::mpmc::Queue", heapless_queue(), 7);
}

#[test]
#[ignore = "the race on its waker can corrupt the heap first, and end the other tests"]
fn kanal_loses_an_item_to_a_cancelled_receive() {
    let report = run("kanal", kanal_channel(), Threads::new());
    let failure = report.witness().expect("the fault is found");
    assert_eq!(failure.violation(), Violation::NotLinearizable);
    assert!(failure.scenario().contains("cancel"));
}

#[test]
fn sound_queues_raise_no_alarm() {
    run("ArrayQueue", array_queue(), Threads::new()).assert();
    run("Mutex<VecDeque>", locked_queue(), Threads::new()).assert();
}

#[test]
#[cfg(unix)]
fn array_queue_blocks_instead() {
    let report = run("ArrayQueue", array_queue(), lariat::Stall::new());
    assert_eq!(
        report.witness().map(|failure| failure.violation()),
        Some(Violation::Blocking)
    );
}
