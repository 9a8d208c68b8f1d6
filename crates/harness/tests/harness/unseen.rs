//! Synchronisation that does not go through `lariat::sync`, beside some that does.

use lariat_harness::Violation::{Deadlock, NotLinearizable};
use lariat_harness::{Loom, Shuttle, Test};
use lariat_history::Scope;
use lariat_sync::atomic::AtomicU64;
use lariat_sync::atomic::Ordering::SeqCst;

use crate::structures::{TWO, counter};
use crate::{assert_unknown, failure};

/// A structure whose type does not give away what is in it.
#[derive(Default)]
struct Beside<T>(AtomicU64, T);

fn beside<T: Default + Send + Sync + 'static>(add_one: fn(&T) -> u64) -> Test<Beside<T>> {
    let test = counter(move |Beside(visits, count)| {
        visits.fetch_add(1, SeqCst);
        add_one(count)
    });
    test.scenario(TWO)
}

macro_rules! racy {
    ($atomic:ty) => {
        beside(|count: &$atomic| {
            let before = count.load(SeqCst);
            count.store(before + 1, SeqCst);
            before
        })
    };
}

#[track_caller]
fn assert_bounded(report: &lariat_harness::Report, note: &str) {
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    assert!(report.coverage().contains(note), "{report}");
}

#[test]
fn shuttles_own_types_are_scheduled() {
    use shuttle::sync::{Mutex, atomic};
    let test = racy!(atomic::AtomicU64);
    for runner in [Shuttle::dfs(None), Shuttle::random(), Shuttle::pct(2)] {
        let report = test.run(runner);
        let token = failure(&report, NotLinearizable).token();
        failure(&test.replay(token).unwrap(), NotLinearizable);
    }
    let locked = beside(|count: &Mutex<AtomicU64>| count.lock().unwrap().fetch_add(1, SeqCst));
    assert_bounded(&locked.run(Shuttle::dfs(None)), "shuttle's own types");

    let crossed = beside(|locks: &[Mutex<u64>; 3]| {
        let mut turns = locks[2].lock().unwrap();
        let turn = *turns;
        *turns += 1;
        drop(turns);
        let first = turn as usize % 2;
        drop((locks[first].lock(), locks[1 - first].lock()));
        turn
    });
    failure(&crossed.run(Shuttle::dfs(None)), Deadlock);
    let spawning = beside(|(): &()| shuttle::thread::spawn(|| 0).join().unwrap());
    assert_unknown(&spawning.run(Shuttle::dfs(None)), "starts a thread");
}

#[test]
fn so_are_looms() {
    use loom::sync::atomic;
    for runner in [Loom::sequentially_consistent(), Loom::weak()] {
        let report = racy!(atomic::AtomicU64).run(runner.clone());
        failure(&report, NotLinearizable);
        let sound = beside(|count: &atomic::AtomicU64| count.fetch_add(1, SeqCst));
        assert_bounded(&sound.run(runner), "loom's own types");
    }
}

#[test]
fn state_outside_the_wrappers_keeps_a_pass_from_being_exhaustive() {
    #[derive(Default)]
    struct Opaque(std::sync::atomic::AtomicU64);
    let inline = beside(|Opaque(count)| count.fetch_add(1, SeqCst));
    let boxed = racy!(Box<std::sync::atomic::AtomicU64>);
    let loom = Loom::sequentially_consistent().preemptions(None);
    for report in [
        inline.run(Shuttle::dfs(None)),
        inline.run(loom),
        boxed.run(Shuttle::dfs(None)),
    ] {
        assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
        assert!(report.to_string().contains("outside `lariat::sync`"));
    }
    let seen = beside(|count: &lariat_sync::Mutex<Vec<u8>>| {
        let mut count = count.lock().unwrap();
        count.push(0);
        count.len() as u64 - 1
    });
    let report = seen.run(Shuttle::dfs(None));
    assert_eq!(
        report.verdict().scope(),
        Some(Scope::Exhaustive),
        "{report}"
    );
    assert!(report.to_string().contains("only `lariat::sync`"));
}
