//! What the searches of the parts prove, and above all what they must not.

use lariat_history::{Budget, Scope};
use lariat_progress::Property::WaitFree;

use super::bodies::Body::{self, *};
use super::bodies::{CALLS, check, search, subject};
use crate::progress::questions::ProgressSearch;

/// The types of which some question is proved.
fn proved_by(mut search: ProgressSearch<'_>) -> Vec<usize> {
    let proof = search.prove_by_parts(false).ok().unwrap();
    let kinds = proof.map_or(0, |proof| proof.kinds);
    let proved = search.questions.iter().filter(|it| it.is_provable());
    let mut proved = Vec::from_iter(proved.map(|it| it.kind).filter(|it| kinds >> it & 1 == 1));
    proved.dedup();
    proved
}

#[track_caller]
fn assert_proves(bodies: &[Body], processes: &str, kinds: &[usize]) {
    let proved = proved_by(search(&subject(bodies), processes));
    assert_eq!(proved, kinds, "{bodies:?}");
}

#[test]
fn a_summary_is_exact_enough_to_keep_the_order_of_writes() {
    assert_proves(&[Appends, AssertsLinked], "0,1", &[0, 1]);
    assert_proves(&[OpensGates, AssertsGatesInOrder], "0,1", &[0, 1]);
}

#[test]
fn no_fault_of_a_reader_is_lost() {
    for bodies in [
        [Appends, AssertsShort],
        [AppendsAndMarks, AssertsUnmarked],
        [Pushes, AssertsSameItem],
        [OpensGates, AssertsGateStays],
        [SetsCell, AssertsCell],
    ] {
        assert_proves(&bodies, "0,1", &[]);
    }
}

#[test]
fn no_lasso_of_a_reader_is_lost() {
    assert_proves(&[Appends, Confirms], "0,1", &[0]);
    assert_proves(&[Confirms, Appends], "0,1", &[1]);
    assert_proves(&[Appends, Confirms, Confirms], "0,1+2", &[0]);
}

#[test]
fn no_lasso_of_a_slice_is_lost() {
    for summary in [false, true] {
        let subject = subject(&[Pushes, AssertsShut]);
        let mut search = search(&subject, "0,0,1");
        search.questions.truncate(1);
        let setting = &mut search.refiner.setting;
        setting.reductions = setting.reductions.summary(summary);
        assert_eq!(proved_by(search), [0; 0]);
    }
}

#[test]
fn nothing_is_proved_of_a_type_whose_endless_runs_are_cut() {
    assert_proves(&[Appends, LooksOnFromTop], "0,1", &[0, 1]);
    assert_proves(&[Appends, LooksOnFromFirst], "0,1", &[0]);
    // That the process can go on with its other type says nothing of this one.
    assert_proves(&[Appends, LooksOnFromFirst, AssertsShut], "0,1+2", &[0]);
    // Beyond the largest count that is followed, the code could also write to the gate.
    assert_proves(&[AssertsShut, CountsUp], "0,1", &[]);
}

#[test]
fn a_search_with_too_few_processes_proves_nothing_of_their_type() {
    for (reader, processes, proved) in [
        (Toggles(8), "0,1,1,1", &[0][..]),
        // So few processes all have to be searched for faults.
        (Toggles(8), "0,1,1", &[]),
        // More of them could take the branch, and write anything there.
        (All(&[Toggles(8), AssertsZero]), "0,1,1,1", &[]),
    ] {
        let subject = subject(&[AssertsShut, reader]);
        let mut search = search(&subject, processes);
        search.meter = Budget::new().max_states(60).start();
        assert_eq!(proved_by(search), proved, "{reader:?} in {processes}");
    }
    assert_proves(
        &[AssertsShut, All(&[Toggles(1), AssertsZero])],
        "0,1,1",
        &[0, 1],
    );
}

#[test]
fn a_table_has_a_pass_only_for_what_was_proved_and_says_what_that_covers() {
    let check = check(&subject(&[Toggles(8), AssertsShut]), "0,0,0,1");
    let check = check.op("push-right").budget(Budget::new().max_states(60));
    let report = check.by_parts_at_once().check(WaitFree).unwrap();
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    let bounds = report.bounds();
    assert!(bounds.left_out()[0].starts_with("faults of `push-left` that need more"));
    let covers = "what holds of `push-right` does so beside any number of processes that call \
                  `push-left`";
    assert_eq!(bounds.covers, [covers]);

    let subject = subject(&[AssertsShut, Toggles(8)]);
    let mut search = search(&subject, "0,1,1,1");
    search.meter = Budget::new().max_states(60).start();
    search.questions[0].doubt = Some("a call took very long".into());
    let (table, _) = search.answer(false, 1).unwrap();
    let verdicts = Vec::from_iter(table.cells().iter().map(|cell| cell.verdict().name()));
    assert_eq!(verdicts, ["unknown", "holds", "unknown", "unknown"]);
    assert!(table.bounds().covers[0].starts_with("what holds of `push-left` does"));
}

#[test]
fn a_pass_of_the_readers_is_not_for_any_number_of_them() {
    let subject = subject(&[OpensGates, AssertsGatesInOrder]);
    let (table, _) = search(&subject, "0,1").answer(false, 1).unwrap();
    assert!(table.cells().iter().all(|cell| cell.verdict().holds()));
    assert!(table.bounds().covers[0].starts_with("what holds of `push-left` does"));
}

/// Only they can show that code has state outside `Memory`, which the model lacks.
#[test]
fn a_proof_is_followed_by_long_runs_of_the_real_code() {
    let before = CALLS.get();
    assert_proves(&[AssertsShut, AssertsShut], "0,1", &[0, 1]);
    let calls = CALLS.get() - before;
    assert!(calls > 6_000, "{calls}");
}

#[test]
fn a_proof_has_a_horizon_to_widen_just_if_it_has_a_cut() {
    let subject = subject(&[OpensGates, AssertsGatesInOrder]);
    let proof = search(&subject, "0,1").prove_by_parts(false).ok().unwrap();
    let coverage = proof.unwrap().coverage;
    assert!(!coverage.is_cut && coverage.bounds.scope() == Scope::Exhaustive);
}
