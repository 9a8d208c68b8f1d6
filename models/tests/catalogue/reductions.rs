//! No reduction changes a verdict in the catalogue.

use lariat::Budget;
use lariat::model::{ProgressCheck, Reductions, Subject};
use lariat_models::catalogue;

use crate::entries::subject;

/// Where both searches finish within a small budget they must agree, and most do.
#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn no_reduction_changes_a_verdict() {
    let all = Reductions::ALL;
    let choices = [
        all.symmetry(false),
        all.merge_steps(false),
        all.dead_values(false),
        all.dead_fields(false),
        all.stale_steps(false),
        Reductions::NONE,
    ];
    let (budget, mut compared) = (Budget::new().max_states(25_000), 0);
    for (entry, reductions) in catalogue()
        .entries()
        .iter()
        .zip(choices.into_iter().cycle())
    {
        let model = entry.clients()[0]
            .model_check(&subject(entry))
            .budget(budget.clone());
        let mut pairs = vec![
            [all, reductions].map(|reductions| model.clone().reductions(reductions).run().unwrap()),
        ];
        if let Some(claim) = entry.claims().first() {
            let progress = claim.progress_check(&subject(entry)).budget(budget.clone());
            pairs.push([all, reductions].map(|reductions| {
                progress
                    .clone()
                    .reductions(reductions)
                    .check(claim.property())
                    .unwrap()
            }));
        }
        for [reduced, plain] in pairs.iter().filter(|pair| {
            pair.iter()
                .all(|report| report.verdict().reason().is_none())
        }) {
            assert_eq!(
                reduced.verdict().name(),
                plain.verdict().name(),
                "{} with {reductions:?}",
                entry.name()
            );
            compared += 1;
        }
    }
    assert!(
        compared >= catalogue().entries().len(),
        "only {compared} comparisons"
    );
}

/// Every set of two or three processes that each call one type.
fn sets_of_processes(subject: &Subject) -> Vec<String> {
    let names = Vec::from_iter(subject.ops().iter().map(|operation| operation.name()));
    let mut sets = Vec::new();
    for (index, first) in names.iter().enumerate() {
        for (index, second) in names.iter().enumerate().skip(index) {
            sets.push(format!("{first},{second}"));
            sets.extend(
                names[index..]
                    .iter()
                    .map(|third| format!("{first},{second},{third}")),
            );
        }
    }
    sets
}

/// Compares the tables of one in `stride` sets of processes with and without the reductions that
/// leave out processes and schedules. Gives the number of cells that both decide.
fn compare_tables(stride: usize, states: u64) -> usize {
    let without = Reductions::ALL
        .stale_steps(false)
        .slice(false)
        .summary(false);
    let subjects = Vec::from_iter(catalogue().entries().iter().map(subject));
    let cases = subjects.iter().flat_map(|subject| {
        let sets = sets_of_processes(subject).into_iter();
        sets.map(move |processes| (subject, processes))
    });
    let (mut compared, mut changes) = (0, Vec::new());
    for (subject, processes) in cases.step_by(stride) {
        let check = ProgressCheck::new(subject, &processes)
            .without_adversary()
            .budget(Budget::new().max_states(states));
        let plain = match check.clone().reductions(without).table() {
            // Some algorithms allow only one process of a type.
            Err(lariat::model::Error::Usage(_)) => continue,
            table => table.unwrap(),
        };
        // What an object has left can tell a few more states apart than stale steps save.
        let check = check.budget(Budget::new().max_states(2 * states));
        let reduced = check.by_parts_at_once().table().unwrap();
        for (plain, reduced) in plain.cells().iter().zip(reduced.cells()) {
            let (before, after) = (plain.verdict(), reduced.verdict());
            if before.reason().is_none() {
                let (name, op, property) = (subject.name(), plain.op(), plain.property());
                if before.name() != after.name() {
                    changes.push(format!(
                        "{name} {processes}: {property} of {op} is {}, not {}",
                        after.name(),
                        before.name()
                    ));
                }
                compared += 1;
            }
        }
    }
    assert!(changes.is_empty(), "{}", changes.join("\n"));
    compared
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn some_tables_are_the_same_with_every_process_and_schedule() {
    assert!(compare_tables(23, 10_000) >= 100);
}

#[test]
#[ignore = "takes many minutes"]
fn all_tables_are_the_same_with_every_process_and_schedule() {
    println!("{} cells agree", compare_tables(1, 100_000));
}
