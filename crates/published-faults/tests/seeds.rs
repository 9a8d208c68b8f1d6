//! Two seeds share no stretch of scenarios or schedules, as they would if one were the other shifted.

#![cfg(lariat)]

mod calls;

use std::collections::BTreeSet;
use std::time::Duration;

use lariat::harness::Runner;
use lariat::{Controlled, Property, Starve, Threads};

/// Scenarios are told apart by their arguments, which are drawn with their threads and calls.
fn assert_own_scenarios<R: Runner>(runner: impl Fn() -> R) {
    let mut seen = BTreeSet::new();
    for seed in 0..3 {
        let log = calls::log(|test| test.seed(seed).scenarios(6).run(runner()));
        let arguments = BTreeSet::from_iter(log);
        assert!(arguments.is_disjoint(&seen), "seed {seed}");
        seen.extend(arguments);
    }
}

/// One scenario runs twice, so that a shift by a whole scenario shows too.
fn assert_own_schedules<R: Runner>(runner: impl Fn() -> R) {
    let thread = |number| format!("call({number}) ").repeat(4);
    let scenario = format!("; {}| {}| {};", thread(1), thread(2), thread(3));
    let log = |seed| {
        calls::log(|test| {
            let test = test.scenario(&scenario).scenario(&scenario);
            test.seed(seed).run(runner())
        })
    };
    let has_end_of = |log: &[u64], other: &[u64]| {
        let end = &other[other.len() - 120..];
        log.windows(end.len()).any(|stretch| stretch == end)
    };
    let (first, second) = (log(1), log(2));
    assert!(has_end_of(&first, &log(1)), "a seed repeats its own runs");
    assert!(!has_end_of(&first, &second) && !has_end_of(&second, &first));
}

#[test]
fn controlled() {
    assert_own_scenarios(|| Controlled::new().runs(5));
    assert_own_schedules(|| Controlled::new().runs(50));
}

#[test]
fn starve() {
    let runner = || Starve::new(Property::WaitFree).runs(50).laps(1000);
    assert_own_scenarios(runner);
    assert_own_schedules(runner);
}

/// Its schedules are up to the machine.
#[test]
fn threads() {
    assert_own_scenarios(|| Threads::new().duration(Duration::from_millis(100)));
}
