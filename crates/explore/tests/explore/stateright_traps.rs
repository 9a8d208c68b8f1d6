//! The derived model under stateright's own checker.

use lariat_algorithms::{michael_scott, two_dnb_queue};
use lariat_explore::ModelCheck;
use lariat_history::Budget;
use stateright::{Checker, Model};

use crate::support::{assert_unknown, michael_scott, two_dnb};

#[test]
fn stateright_sees_the_same_states_and_verdicts() {
    for subject in [
        michael_scott(michael_scott::Variant::Printed),
        two_dnb(two_dnb_queue::Variant::Printed),
    ] {
        let check = ModelCheck::new(&subject);
        let checker = check.derive().unwrap().checker().spawn_dfs().join();
        checker.assert_properties();
        assert_eq!(
            checker.unique_state_count() as u64,
            check.run().unwrap().states()
        );
        check.run_under_stateright().unwrap().assert();
    }
}

#[test]
fn stateright_finds_a_broken_variant() {
    let check = ModelCheck::new(&michael_scott(michael_scott::Variant::PlainHead));
    assert!(
        check
            .run_under_stateright()
            .unwrap()
            .verdict()
            .witness()
            .is_some()
    );
    let checker = check.derive().unwrap().checker().spawn_bfs().join();
    let last = checker
        .discovery("linearizable")
        .unwrap()
        .into_actions()
        .pop()
        .unwrap();
    assert!(
        checker
            .model()
            .format_action(&last)
            .contains("NotLinearizable")
    );
}

#[test]
fn a_cut_off_is_no_pass_under_stateright() {
    let check = ModelCheck::new(&two_dnb(two_dnb_queue::Variant::Printed))
        .budget(Budget::new().max_states(50));
    assert_unknown(&check.run_under_stateright().unwrap(), "50 states");
}
