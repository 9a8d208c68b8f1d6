//! The lasso search on a hand-written stateright model: two processes that each try to take a
//! test-and-set lock. stateright's `eventually` passes it, since it ignores cycles.

use lariat::Budget;
use lariat::model::stateright::{self, Checker, Model};
use lariat::model::{Error, Labelled, Property, find_lasso};

struct SpinLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum At {
    Idle,
    Trying,
    Holding,
}

impl Model for SpinLock {
    type State = [At; 2];
    /// The process that moves.
    type Action = usize;

    fn init_states(&self) -> Vec<[At; 2]> {
        vec![[At::Trying; 2]]
    }

    fn actions(&self, _: &[At; 2], actions: &mut Vec<usize>) {
        actions.extend([0, 1]);
    }

    fn next_state(&self, state: &[At; 2], process: usize) -> Option<[At; 2]> {
        let mut next = *state;
        next[process] = match state[process] {
            At::Trying if !state.contains(&At::Holding) => At::Holding,
            At::Idle | At::Trying => At::Trying,
            At::Holding => At::Idle,
        };
        Some(next)
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![stateright::Property::eventually(
            "process 0 gets the lock",
            |_, state: &[At; 2]| state[0] == At::Holding,
        )]
    }
}

impl Labelled for SpinLock {
    fn processes(&self) -> usize {
        2
    }

    fn process(&self, process: &usize) -> usize {
        *process
    }

    fn op(&self, state: &[At; 2], process: usize) -> Option<u8> {
        (state[process] != At::Idle).then_some(0)
    }
}

fn main() -> Result<(), Error> {
    let missed = SpinLock
        .checker()
        .spawn_bfs()
        .join()
        .discoveries()
        .is_empty();
    println!(
        "stateright's `eventually`: {}",
        if missed { "passes" } else { "fails" }
    );

    let deadlock = find_lasso(&SpinLock, Property::DeadlockFree, &Budget::new())?;
    let starvation = find_lasso(&SpinLock, Property::StarvationFree, &Budget::new())?;
    println!("deadlock-free: {deadlock}\nstarvation-free: {starvation}");
    assert!(
        missed
            && deadlock.holds()
            && starvation
                .witness()
                .is_some_and(|lasso| lasso.victim() == 0)
    );
    Ok(())
}

#[test]
fn finds_the_cycle_that_eventually_misses() -> Result<(), Error> {
    main()
}
