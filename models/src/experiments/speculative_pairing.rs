//! What can be said of section 4 of the speculative-pairing paper without its 24 cores.

use lariat::simulate::{Error, Group, Process};
use lariat_plot::{Figure, Source};

use super::rerun::Rerun;

/// Enough that dequeuers do not run dry, which would measure invalidation instead.
const PREFILL: usize = 20_000;

/// Failed compare-and-swaps for each operation, as processes of one speed are added.
pub(super) fn failed_attempts(rerun: &Rerun) -> Result<Vec<Figure>, Error> {
    let mut figure = Figure::new(
        "pairing-failed-attempts",
        "Competition among processes of one speed",
        "processes",
        "failed CASes an operation",
    );
    let cases = [
        ("michael-scott", "MS", &["enqueue", "dequeue"][..]),
        (
            "speculative-pairing-repaired",
            "pairing",
            &["enqueue", "dequeue"],
        ),
        ("cas-counter", "CAS counter", &["fetch-add"]),
        ("fai-counter", "FAI counter", &["fetch-add"]),
    ];
    for (processes, (algorithm, name, types)) in [2, 4, 8, 12, 16, 24]
        .into_iter()
        .flat_map(|count| cases.map(|case| (count, case)))
    {
        let groups = types
            .iter()
            .map(|op| Group::new(op).count(processes / types.len()));
        let simulation =
            rerun.simulation(algorithm, groups, 1e5 / rerun.scale / processes as f64)?;
        let measured = simulation
            .prefill(if types.len() > 1 { PREFILL } else { 0 })
            .run()?;
        for op in types {
            let total = |of: fn(&Process) -> u64| {
                measured
                    .processes()
                    .iter()
                    .filter(|process| process.op() == *op)
                    .map(of)
                    .sum::<u64>() as f64
            };
            let series = if types.len() > 1 {
                format!("{name} {op}")
            } else {
                name.to_owned()
            };
            figure.add(
                &series,
                Source::Simulated,
                processes as f64,
                total(Process::failed_attempts) / total(Process::completed),
            );
        }
    }
    Ok(vec![figure])
}
