//! What shuttle and loom get wrong when used in the obvious way. `litmus` has loom's outcomes.

use std::collections::HashSet;
use std::process::Command;
use std::sync::Arc;

use lariat_harness::Violation::{DataRace, NotLinearizable, Panic};
use lariat_harness::{Error, Freeze, Fresh, Loom, Shuttle, Test};
use lariat_history::{Builtin, Scope};
use lariat_sync::UnsafeCell;
use lariat_sync::atomic::Ordering::{AcqRel, Relaxed, SeqCst};
use lariat_sync::atomic::{AtomicU64, fence};

use crate::structures::{THREE, TWO, cas_increment, counter, racy_increment};
use crate::{assert_unknown, failure, under_checkers};

#[test]
fn shuttle_sees_every_order_of_calls_and_returns() {
    let test = counter(|count: &AtomicU64| count.fetch_add(1, SeqCst));
    let test = test
        .scenario("; fetch(1) fetch(1) | fetch(1) fetch(1) ;")
        .keep_histories(1000);
    // Histories are kept only if they differ.
    assert_eq!(test.run(Shuttle::dfs(None)).histories().len(), 70);
}

fn register(read: fn(&AtomicU64) -> u64) -> Test<AtomicU64> {
    Test::new(AtomicU64::default)
        .op("write", Fresh, |cell, value| cell.store(value, Relaxed))
        .op("read", (), move |cell, ()| {
            Some(read(cell)).filter(|value| *value != 0)
        })
        .spec(Builtin::register())
        .scenario("; read | write ;")
}

#[test]
fn the_clock_under_loom_neither_rejects_nor_excuses() {
    for loom in [Loom::weak(), Loom::sequentially_consistent()] {
        register(|cell| cell.load(Relaxed))
            .scenario("; write | read ;")
            .run(loom.clone())
            .assert();
        // These calls share no memory, so only the clock makes loom put the write first.
        failure(&register(|_| 0).run(loom), NotLinearizable);
    }
}

#[test]
fn a_search_that_meets_its_limit_is_no_pass() {
    let test = counter(cas_increment).scenario(THREE);
    assert_unknown(
        &test.run(Loom::sequentially_consistent().runs(10)),
        "limit on runs",
    );
    assert_unknown(&test.run(Shuttle::dfs(None).runs(10)), "limit on runs");
    assert_eq!(
        test.run(Loom::sequentially_consistent().preemptions(1))
            .verdict()
            .scope(),
        Some(Scope::Bounded)
    );
    let generated = counter(cas_increment)
        .scenarios(2)
        .run(Loom::weak().runs(3));
    assert_eq!(generated.verdict().scope(), Some(Scope::Sampled));
    assert!(
        generated.coverage().contains("2 scenarios cut short"),
        "{generated}"
    );
}

#[test]
fn too_many_threads_for_loom_name_another_runner() {
    counter(cas_increment)
        .scenario("fetch(1) | fetch(1) | fetch(1) | fetch(1)")
        .run(Loom::weak().preemptions(0))
        .assert();
    let error = counter(cas_increment)
        .threads(5..=5)
        .try_run(Loom::weak())
        .unwrap_err();
    assert!(
        matches!(error, Error::Usage(cause) if cause.contains("at most 4") && cause.contains("shuttle"))
    );
}

#[test]
fn a_call_may_take_many_steps_and_much_stack() {
    let test = counter(|count: &AtomicU64| {
        let scratch = AtomicU64::new(0);
        for byte in std::hint::black_box([1_u8; 100_000]).iter().step_by(80) {
            scratch.fetch_add((*byte).into(), Relaxed);
        }
        count.fetch_add(1, SeqCst)
    });
    // Together the calls take more steps than the limit, which counts from the last return.
    let test = test.scenario("fetch(1) ; fetch(1) fetch(1) fetch(1) ;");
    test.run(Loom::sequentially_consistent().max_steps(2000))
        .assert();
    test.run(Shuttle::random().max_steps(2000)).assert();
}

#[test]
fn scenarios_without_concurrency_run() {
    for scenario in ["fetch(1) ; ;", "fetch(1)"] {
        under_checkers(&counter(cas_increment).scenario(scenario))
            .iter()
            .for_each(|report| report.assert());
    }
}

#[test]
fn passing_runs_drop_their_objects_and_failing_ones_unwind() {
    let token = Arc::new(());
    let weak = Arc::downgrade(&token);
    let test = Test::new(move || (AtomicU64::new(0), weak.upgrade()))
        .op("add", (), |(count, _), ()| _ = cas_increment(count))
        .scenario("add | add");
    test.run(Freeze::new()).assert();
    assert_eq!(Arc::strong_count(&token), 1);

    let weak = Arc::downgrade(&token);
    let test = counter(move |mutex: &lariat_sync::Mutex<()>| {
        let _on_the_stack = (weak.upgrade(), mutex.lock(), mutex.lock());
        0
    });
    assert!(
        under_checkers(&test.scenario(TWO))
            .iter()
            .all(|report| report.witness().is_some())
    );
    assert_eq!(Arc::strong_count(&token), 1);
}

/// Run by `the_environment_and_the_panic_hook_change_nothing`, in a process of its own.
#[test]
#[ignore = "run by another test"]
fn print_reports() {
    for test in [
        counter(cas_increment).scenario(TWO),
        counter(racy_increment).seed(5),
    ] {
        for report in under_checkers(&test) {
            match report.witness() {
                Some(failure) => println!("report {}", failure.token()),
                None => println!("report {}", report.to_json()),
            }
        }
    }
    assert!(std::panic::catch_unwind(|| panic!("an unrelated panic")).is_err());
}

#[test]
fn the_environment_and_the_panic_hook_change_nothing() {
    let run = |variables: &[(&str, &str)]| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([
            "--exact",
            "traps::print_reports",
            "--ignored",
            "--nocapture",
        ]);
        let output = command.envs(variables.iter().copied()).output().unwrap();
        let (stdout, stderr) = (
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr),
        );
        assert!(
            stderr.contains("an unrelated panic") && !stderr.contains("schedule"),
            "{stderr}"
        );
        let reports = stdout
            .lines()
            .filter_map(|line| Some(line.split_once("report ")?.1.to_owned()));
        reports.collect::<Vec<_>>()
    };
    let plain = run(&[]);
    assert_eq!(plain.len(), 10);
    assert!(plain.iter().collect::<HashSet<_>>().len() > 5);
    let variables = [
        ("SHUTTLE_RANDOM_SEED", "77"),
        ("LOOM_MAX_PREEMPTIONS", "0"),
        ("LOOM_MAX_BRANCHES", "3"),
        ("LOOM_MAX_PERMUTATIONS", "1"),
        ("LOOM_MAX_DURATION", "0"),
        ("LOOM_CHECKPOINT_INTERVAL", "1"),
    ];
    assert_eq!(run(&variables), plain);
}

#[test]
#[ignore = "run by another test"]
fn abort_the_process() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("the second panic");
        }
    }
    if std::env::var_os("LARIAT_TEST_ABORT").is_some() {
        let test = counter(|_: &()| {
            let _bomb = Bomb;
            panic!("the first panic")
        });
        test.scenario("fetch(1)").run(Shuttle::random()).assert();
    }
}

#[test]
fn a_panic_that_aborts_gets_its_scenario_out_first() {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "traps::abort_the_process", "--ignored"]);
    let output = command
        .env("LARIAT_TEST_ABORT", "1")
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        stderr.contains("the second panic") && stderr.contains("scenario: ; fetch-add(1) ;"),
        "{stderr}"
    );
}

#[test]
fn the_time_limit_covers_generating_a_long_scenario() {
    use proptest::strategy::{Just, Strategy};
    use std::time::Duration;

    static DRAWN: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    let slow = Just(1).prop_map(|one: u8| {
        DRAWN.fetch_add(1, SeqCst);
        std::thread::sleep(Duration::from_micros(100));
        one
    });
    let report = Test::new(|| ())
        .op("write", lariat_harness::Drawn(slow), |(), _| ())
        .spec(Builtin::register())
        .calls(60_000..=60_000)
        .budget(lariat_history::Budget::new().timeout(Duration::from_millis(10)))
        .run(Shuttle::random());
    assert_eq!(report.verdict().name(), "unknown", "{report}");
    // A slower machine only draws fewer.
    assert!(DRAWN.load(SeqCst) < 10_000);
}

#[derive(Default)]
struct Slot {
    ready: AtomicU64,
    item: UnsafeCell<u64>,
}

// SAFETY: under a checker all threads share one operating-system thread.
unsafe impl Sync for Slot {}

#[test]
fn an_access_to_a_cell_lasts_as_long_as_its_closure() {
    let test = Test::new(Slot::default)
        .op("put", (), |slot, ()| {
            slot.item.with_mut(|_| slot.ready.store(1, SeqCst))
        })
        .op("get", (), |slot, ()| {
            if slot.ready.load(SeqCst) == 1 {
                slot.item.with(|_| ());
            }
        })
        .spec_from((), |(), _| ())
        .scenario("put | get");
    for report in under_checkers(&test) {
        failure(&report, DataRace);
    }
}

#[test]
fn a_fence_is_ordered_with_seq_cst_accesses() {
    let dekker = |order| {
        Test::new(<[AtomicU64; 3]>::default)
            .op("left", (), |[own, other, inside], ()| {
                own.store(1, SeqCst);
                assert!(other.load(SeqCst) == 1 || inside.swap(1, Relaxed) == 0);
            })
            .op("right", (), move |[other, own, inside], ()| {
                own.store(1, Relaxed);
                fence(order);
                assert!(other.load(Relaxed) == 1 || inside.swap(1, Relaxed) == 0);
            })
            .spec_from((), |(), _| ())
            .scenario("left | right")
            .run(Loom::weak())
    };
    dekker(SeqCst).assert();
    failure(&dekker(AcqRel), Panic);
}

#[test]
fn accesses_during_a_caught_panic_keep_a_pass_from_being_exhaustive() {
    struct Touch<'a>(&'a AtomicU64);
    impl Drop for Touch<'_> {
        fn drop(&mut self) {
            self.0.load(SeqCst);
        }
    }
    let test = counter(|count: &AtomicU64| {
        let _ = std::panic::catch_unwind(|| {
            let _touch = Touch(count);
            std::panic::resume_unwind(Box::new(()))
        });
        count.fetch_add(1, SeqCst)
    });
    let report = test.scenario(TWO).run(Shuttle::dfs(None));
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
}

#[test]
fn a_search_without_concurrency_is_no_pass() {
    let test = || counter(racy_increment);
    assert_unknown(
        &test().scenario("fetch(1) fetch(1)").run(Freeze::new()),
        "two threads",
    );
    let cut = test()
        .scenarios(3)
        .run(Loom::sequentially_consistent().runs(1));
    assert_unknown(&cut, "before two calls overlapped");
}
