//! What the paper says of progress and crashes, for its own queue and the blocking one.

use lariat::audit::About::{Algorithm, Proof};
use lariat::audit::{Claim, Outcome};
use lariat::model::Property::{Differentiated, LockFree, ObstructionFree, StarvationFree};

use super::invariants::{Held, nothing_else_lost};
use super::labels::QUEUE;
use super::safety::for_each_client;
use crate::audit::checks::subject;
use crate::audit::progress::{fails, holds};

const BLOCKING: &str = "three-lock-queue";

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new(
            "prakash-lee-johnson/liveness",
            Algorithm,
            "While attempts are made on the queue, some attempt succeeds in finite time (IV-D).",
            |effort| {
                let enqueuers = effort.pick("enq,enq,enq", "enq,enq,enq,enq");
                let dequeuers = effort.progress(&subject(QUEUE)?, "deq,deq,deq").supply();
                let sets = holds(effort, QUEUE, LockFree, &["enq+deq,enq+deq", enqueuers])?;
                Ok(sets.and(dequeuers.check(LockFree)?))
            },
        ),
        Claim::new(
            "prakash-lee-johnson/crash-tolerance",
            Algorithm,
            "When a process fails the others go on, and at most its own object is lost (IV-E).",
            |effort| {
                let go_on = holds(effort, QUEUE, LockFree, &["enq,deq", "enq,enq"])?;
                Ok(go_on.and(for_each_client(effort, |check| {
                    check.invariant(Held::new(), nothing_else_lost)
                })?))
            },
        ),
        Claim::new(
            "prakash-lee-johnson/slow-processes-starve",
            Algorithm,
            "Fast processes can starve a slow one (V-B).",
            |effort| fails(effort, QUEUE, StarvationFree, "enq,enq"),
        ),
        Claim::new(
            "prakash-lee-johnson/independent-streams",
            Proof,
            "While the queue never empties, enqueues and dequeues are independent (V-C), read as: \
             enqueues alone cannot starve a dequeue.",
            |effort| {
                let check = effort.progress(&subject(QUEUE)?, "enq,deq").op("deq");
                Ok(check.check(Differentiated(1))?.into())
            },
        )
        .recorded(Outcome::Violated),
        Claim::new(
            "prakash-lee-johnson/blocking-queue",
            Algorithm,
            "The three-lock algorithm is a queue, and does not discriminate against slow \
             processes (V, V-B), read as: it is linearizable and starvation-free.",
            |effort| {
                let (threads, calls) = effort.pick((3, "enq=3,deq=3"), (4, "enq=4,deq=4"));
                let model = effort.model(&subject(BLOCKING)?).clients(threads, calls);
                let processes =
                    effort.pick("enq+deq,enq+deq,enq+deq", "enq+deq,enq+deq,enq+deq,enq+deq");
                Ok(holds(effort, BLOCKING, StarvationFree, &[processes])?.and(model.run()?))
            },
        ),
        Claim::new(
            "prakash-lee-johnson/blocking-queue-crash",
            Algorithm,
            "The blocking queue lacks that fault tolerance: a halted process stops others (V).",
            |effort| fails(effort, BLOCKING, ObstructionFree, "enq,enq"),
        ),
    ]
}
