//! The harness, through its public API.

mod algorithms;
mod assumptions;
mod checkers;
mod counted;
mod edges;
mod futures;
mod guards;
mod litmus;
mod locks;
mod ready_tests;
mod real_threads;
mod results;
mod scenarios;
#[cfg(unix)]
mod stall;
mod structures;
mod traps;
mod two_steps;
mod unseen;
mod waiting;
mod weak;
mod x86;

use lariat_harness::{Loom, Report, Shuttle, Test, Violation, Witness};

#[track_caller]
fn failure(report: &Report, kind: Violation) -> &Witness {
    let failure = report
        .witness()
        .filter(|failure| failure.violation() == kind);
    failure.unwrap_or_else(|| panic!("expected {kind}, but got {report}"))
}

#[track_caller]
fn assert_unknown(report: &Report, reason: &str) {
    let given = report.verdict().reason();
    assert!(
        given.is_some_and(|given| given.contains(reason)),
        "{report}"
    );
}

/// The reports of every checker, with few runs.
fn under_checkers<T>(test: &Test<T>) -> [Report; 5] {
    [
        test.run(Shuttle::random().runs(100)),
        test.run(Shuttle::pct(3).runs(100)),
        test.run(Shuttle::dfs(1)),
        test.run(Loom::sequentially_consistent().preemptions(1)),
        test.run(Loom::weak().preemptions(1)),
    ]
}

/// A pass on real threads, or none only because a busy machine kept them from meeting.
#[track_caller]
fn assert_no_alarm(report: &Report) {
    let is_busy = report.witness().is_none() && report.to_string().contains("machine is too busy");
    assert!(report.verdict().holds() || is_busy, "{report}");
}

/// A test that shuttle and loom pass, on generated scenarios.
#[track_caller]
fn passes<T>(test: Test<T>) {
    let test = test.scenarios(60);
    test.run(Shuttle::random().runs(20)).assert();
    let test = test.scenarios(4);
    (test.run(Loom::sequentially_consistent().preemptions(1))).assert();
}

/// One in which shuttle finds a fault with these words in its report, and can replay it.
#[track_caller]
fn catches<T>(test: Test<T>, kind: Violation, words: &str) {
    let test = test.scenarios(2000);
    let report = test.run(Shuttle::random().runs(30));
    let witness = failure(&report, kind);
    let text = format!("{}\n{report}", witness.summary());
    assert!(text.contains(words), "{report}");
    failure(&test.replay(witness.token()).unwrap(), kind);
}
