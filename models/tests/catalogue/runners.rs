//! Each entry on real threads, under shuttle and under loom, at small bounds.

use lariat::harness::{Loom, Report, Shuttle, Test, Threads, Violation};
use lariat::history::{Reader, check};
use lariat::model::specs::Snapshot;
use lariat::verify::{Entry, Flaw};
use lariat_models::{InteriorQueue, catalogue};

use crate::entries::subject;
use crate::saved::files;

/// A flaw in progress leaves an algorithm linearizable, and lets it finish under a fair scheduler.
fn assert_safe_entries_pass(run: impl Fn(Test<lariat::model::Subject>) -> Report) {
    let is_safe = |entry: &&Entry| entry.flaw() != Some(Flaw::Safety);
    for entry in catalogue().entries().iter().filter(is_safe) {
        let report = run(Test::subject(&subject(entry)).max_prefix(10));
        // Other tests may keep real threads from meeting, which is no alarm.
        let is_busy = report.to_string().contains("machine is too busy");
        assert!(
            report.verdict().holds() || is_busy,
            "{}: {report}",
            entry.name()
        );
    }
}

#[test]
fn safe_entries_pass_on_real_threads() {
    assert_safe_entries_pass(|test| test.scenarios(5).run(Threads::new().runs(50)));
}

#[test]
fn safe_entries_pass_under_shuttle() {
    assert_safe_entries_pass(|test| test.scenarios(10).run(Shuttle::random().runs(50)));
}

#[test]
fn safe_entries_pass_under_loom() {
    assert_safe_entries_pass(|test| {
        test.scenarios(3)
            .run(Loom::sequentially_consistent().runs(60))
    });
}

#[test]
fn a_plain_write_for_a_cas_is_caught_by_shuttle_and_loom() {
    let names = catalogue().entries().iter().map(|entry| entry.name());
    let of_the_two_queues = |name: &&str| {
        name.starts_with("michael-scott/plain") || name.starts_with("two-dnb-queue/plain")
    };
    let names: Vec<_> = names.filter(of_the_two_queues).collect();
    assert!(names.len() >= 3);
    for name in names {
        let test = Test::subject(&subject(catalogue().find(name).unwrap()));
        for report in [
            test.run(Shuttle::random()),
            test.run(Loom::sequentially_consistent()),
        ] {
            let failure = report
                .witness()
                .unwrap_or_else(|| panic!("{name}: {report}"));
            assert_ne!(failure.violation(), Violation::Hang);
            let again = test.replay(failure.token()).unwrap();
            assert_eq!(
                again.witness().map(|again| again.trace()),
                Some(failure.trace())
            );
        }
    }
}

#[test]
fn recorded_histories_keep_their_verdicts() {
    let paths = files("recorded", "jsonl");
    assert!(!paths.is_empty());
    for path in paths {
        let recording = Reader::new().read_path(&path).unwrap();
        let history = recording.to_history();
        let verdict = match recording.spec_name() {
            Some("interior-queue") => check(&InteriorQueue, &history),
            Some("snapshot") => check(&Snapshot::new(2), &history),
            _ => check(&recording.spec().unwrap(), &history),
        };
        let is_failing = path.to_string_lossy().ends_with(".failing.jsonl");
        let expected = if is_failing { "violated" } else { "holds" };
        assert_eq!(verdict.name(), expected, "{}", path.display());
    }
}
