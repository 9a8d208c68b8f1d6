//! What section 3 says of hazard pointers. It has no listing, so this judges the catalogue's
//! reading.

use lariat::Scope;
use lariat::audit::About::Algorithm;
use lariat::audit::Outcome::Violated;
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::inspect::{Quantity, View};
use lariat::model::{Error, Stepper, Subject};

use super::repair::{sized, with_measurement};
use crate::audit::checks::explained;

const HAZARD: &str = "speculative-pairing-hazard";

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new(
            "speculative-pairing/section-3-hazard-pointers",
            Algorithm,
            "A method keeps at most 4 nodes and 1 queue safe at a time, read as: with no more \
             hazard pointers than that, no freed object is touched.",
            hazard_pointers,
        ),
        Claim::new(
            "speculative-pairing/section-3-memory",
            Algorithm,
            "If no thread crashes, unusable memory is expected to stay within O(N (k_node + \
             k_queue SIZE / p_stale)).",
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

/// The reading has only three hazard pointers, so their use is measured and decides nothing.
fn hazard_pointers(effort: &Effort) -> Result<Finding, Error> {
    let model = effort.model(&sized(HAZARD, 1)?);
    let calls = effort.pick("enq=2,deq=3", "enq=3,deq=4");
    let mut finding = Finding::from(model.clone().clients(2, calls).run()?);
    let model = model.scenario("enq enq deq | deq");
    for (what, fields) in [("Nodes", &["anchor", "cursor"][..]), ("Queues", &["array"])] {
        let kept = Quantity::of_memory(|memory| kept_safe(memory, fields));
        finding = with_measurement(
            finding,
            &format!("{what} kept safe at a time"),
            &model,
            &kept,
        )?;
    }
    Ok(finding)
}

/// The nodes that an empty queue holds, PICKET aside, after process 0 has enqueued and dequeued
/// `pairs` times. Process 1 dequeues the first item, and if `is_slow` returns only after all that.
fn nodes_held(queue: &Subject, pairs: usize, is_slow: bool) -> Result<usize, Error> {
    let mut run = Stepper::new(queue, 2)?;
    run.call(0, "enqueue")?;
    run.finish(0)?;
    run.call(1, "dequeue")?;
    while run.is_busy(1) && !(is_slow && run.next_line(1) == Some(7)) {
        run.step(1)?;
    }
    for operation in ["enqueue", "dequeue"].repeat(pairs) {
        run.call(0, operation)?;
        run.finish(0)?;
    }
    run.finish(1)?;
    Ok(run.live_objects("Node") - 1)
}

/// The bound does not depend on the number of calls, so a count that rises with it refutes it.
fn unusable_memory(effort: &Effort) -> Result<Finding, Error> {
    let (subject, lengths) = (
        sized(HAZARD, 1)?,
        effort.pick([10, 100, 1_000], [100, 1_000, 10_000]),
    );
    let measure = |is_slow| {
        let held = |pairs| nodes_held(&subject, pairs, is_slow);
        lengths.into_iter().map(held).collect::<Result<Vec<_>, _>>()
    };
    let (prompt, slow) = (measure(false)?, measure(true)?);
    let grows = slow.windows(2).all(|pair| pair[0] < pair[1]);
    let found = format!(
        "After {lengths:?} pairs of enq and deq the empty queue holds {prompt:?} nodes. If another \
         deq waits after line 5 meanwhile and then completes, it holds {slow:?}."
    );
    let finding = explained(
        Finding::compared(!grows, Scope::Sampled, found),
        "That call's node is unmarked, so no later one is stale. This is the repaired queue, so \
         the repair does not restore the claim.",
    );
    Ok(finding
        .note("Reading: the expectation is over p_stale, for any schedule without a crash.")
        .within(format!(
            "{HAZARD}: two threads on concrete memory; SIZE, p_stale, k_node and k_queue are 1"
        )))
}
