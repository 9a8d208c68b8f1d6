//! What section 3 says of hazard pointers. It has no listing, so this judges the catalogue's reading.

use lariat_audit::About::Algorithm;
use lariat_audit::Outcome::Violated;
use lariat_audit::{Claim, Effort, Finding};
use lariat_explore::Error;
use lariat_explore::inspect::{Quantity, View};
use lariat_history::Scope;

use super::sized;

const HAZARD: &str = "speculative-pairing-hazard";

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new("speculative-pairing/section-3-hazard-pointers", Algorithm, "A method keeps at most 4 nodes and 1 queue safe at a time.", hazard_pointers),
        Claim::new(
            "speculative-pairing/section-3-memory",
            Algorithm,
            "If no thread crashes, unusable memory is expected to stay within O(N (k_node + k_queue SIZE / p_stale)).",
            unusable_memory,
        )
        .recorded(Violated),
    ]
}

/// The most objects that one process keeps safe with these hazard pointers.
fn kept_safe(memory: &View<'_>, fields: &[&str]) -> u64 {
    let in_use = |record| {
        fields
            .iter()
            .filter(|field| !memory.field(record, field).is_zero())
            .count() as u64
    };
    memory
        .objects("Hazards")
        .into_iter()
        .map(in_use)
        .max()
        .unwrap_or(0)
}

fn hazard_pointers(effort: &Effort) -> Result<Finding, Error> {
    let model = effort.model(&sized(HAZARD, 1)?);
    let most = |limit, fields: &'static [&'static str]| {
        model.clone().scenario("enq enq deq | deq").at_most(
            limit,
            &Quantity::of_memory(|memory| kept_safe(memory, fields)),
        )
    };
    let counts = Finding::from(most(4, &["anchor", "cursor"])?).and(most(1, &["array"])?);
    let suffice = model
        .clone()
        .clients(2, effort.pick("enq=2,deq=3", "enq=3,deq=4"))
        .run()?;
    Ok(counts
        .note("Those are nodes, then queues. With that many, no freed object is touched.")
        .and(suffice))
}

/// Nodes whose item has been dequeued, and that are not yet freed.
fn unusable(memory: &View<'_>) -> u64 {
    memory
        .objects("Node")
        .into_iter()
        .filter(|node| !memory.field(*node, "removed").is_zero())
        .count() as u64
}

/// The bound does not depend on the number of calls, so a count that rises with it refutes it.
fn unusable_memory(effort: &Effort) -> Result<Finding, Error> {
    let (subject, lengths) = (sized(HAZARD, 1)?, effort.pick([3, 4, 5], [4, 8, 12]));
    let measure = |rival: &str| {
        let most = |pairs: usize| {
            let scenario = format!("enq {}{rival}", "enq deq ".repeat(pairs));
            effort
                .model(&subject)
                .scenario(&scenario)
                .at_most(u64::MAX, &Quantity::of_memory(unusable))
        };
        lengths.into_iter().map(most).collect::<Result<Vec<_>, _>>()
    };
    let (alone, delayed) = (measure("")?, measure("| deq")?);
    let [alone_counts, counts] = [&alone, &delayed]
        .map(|maxima| Vec::from_iter(maxima.iter().map(|maximum| maximum.most())));
    let searches: Finding = delayed.into_iter().collect();
    if !searches.verdict().holds()
        || alone
            .iter()
            .any(|maximum| !maximum.report().verdict().holds())
    {
        return Ok(searches.and(Finding::unknown("a measurement did not finish")));
    }
    let grows = counts.windows(2).all(|pair| pair[0] < pair[1]);
    let found = format!(
        "After {lengths:?} pairs of enq and deq, one thread alone holds at most {alone_counts:?} removed nodes, and {counts:?} beside one slow deq, whose unmarked node keeps all later ones from being stale."
    );
    Ok(Finding::compared(!grows, Scope::Bounded, found)
        .note("Reading: the expectation is over p_stale, for any schedule in which every call completes. SIZE, p_stale, k_node and k_queue are 1. The queue is the repaired one.")
        .and(searches))
}
