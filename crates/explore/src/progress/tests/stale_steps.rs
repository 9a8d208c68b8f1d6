//! When a step whose outcome is certain is taken at once, and when it must not be.

use lariat_progress::Property::{Differentiated, WaitFree};

use super::bodies::Body::{AssertsShut, OpensAndSpins, Pushes};
use super::bodies::{check, search, subject};
use crate::interpreter::Granularity;
use crate::model::{Reductions, State};
use crate::transition::Workspace;

#[test]
fn only_a_process_that_has_lost_a_race_moves_next() {
    let subject = subject(&[Pushes]);
    let mut search = search(&subject, "0,0");
    let (model, _) = search.refiner.refine_by_walks(&search.meter).unwrap();
    let successors = |state: &State, active: u16| {
        let (mut workspace, mut found) = (Workspace::new(&model), Vec::new());
        let merged = Granularity::Merged;
        model.for_each_successor(&mut workspace, state, merged, active, |after, step| {
            found.push((step.unwrap().process, after.next.clone()));
        });
        found
    };
    let step = |state: &State, process: usize| successors(state, 1 << process).remove(0).1;
    let movers =
        |state: &State, active| Vec::from_iter(successors(state, active).iter().map(|it| it.0));
    for (loser, winner) in [(0, 1), (1, 0)] {
        let both_have_read = step(&step(&model.initial, loser), winner);
        assert_eq!(movers(&both_have_read, 0b11), [0, 1]);
        let lost = step(&both_have_read, winner);
        assert_eq!(movers(&lost, 0b11), [loser]);
        assert_eq!(movers(&lost, 1 << winner), [winner]);
    }
}

#[test]
fn a_loop_of_stale_steps_does_not_keep_the_others_from_moving() {
    let check = check(&subject(&[OpensAndSpins, AssertsShut]), "0,1").op("push-right");
    let report = check.without_adversary().check(WaitFree).unwrap();
    assert!(report.witness().is_some(), "{report}");
}

#[test]
fn a_comparison_that_is_bound_to_fail_saves_states() {
    let [with, without] = [true, false].map(|stale_steps| {
        let check = check(&subject(&[Pushes]), "0,0,0").horizon(1);
        let check = check.reductions(Reductions::ALL.symmetry(false).stale_steps(stale_steps));
        let report = check.without_adversary().check(Differentiated(1)).unwrap();
        report.assert();
        report.states()
    });
    assert!(with < without, "{with} against {without}");
}
