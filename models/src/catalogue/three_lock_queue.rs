//! The blocking queue that Prakash, Lee and Johnson compare theirs with.

use lariat::algorithms::three_lock_queue::{ThreeLockQueue, Variant};
use lariat::model::Property::{DeadlockFree, StarvationFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<ThreeLockQueue>("", variant);
    let described = Entry::new(
        "three-lock-queue",
        "a blocking queue with an enqueue lock, a dequeue lock and a common lock",
        "enq+deq,enq+deq",
        build(Variant::Described),
    )
    .published_in("prakash-lee-johnson")
    .check(Clients::every(2, "enq=2,deq=2"))
    .check(Clients::every(3, "enq=2,deq=3"))
    .check(Clients::every(3, "enq=3,deq=2").slow())
    .claim(Claim::new(DeadlockFree, "enq,deq"))
    .claim(Claim::new(StarvationFree, "enq+deq,enq+deq"))
    .claim(Claim::new(StarvationFree, "enq,deq,deq,deq"))
    .claim(Claim::new(StarvationFree, "enq+deq,enq+deq,enq+deq").slow());
    with_broken(
        described,
        build,
        [
            (
                "/no-common-lock",
                "an enqueuer does not test the common lock",
                Variant::NoCommonLock,
                Flaw::Safety,
            ),
            (
                "/no-preference",
                "a dequeuer takes the only element without testing the enqueue lock",
                Variant::NoPreference,
                Flaw::Safety,
            ),
            (
                "/late-send-away",
                "sends waiting dequeuers away some time after finding the queue empty",
                Variant::LateSendAway,
                Flaw::Safety,
            ),
            (
                "/late-indicator",
                "a dequeuer sets its indicator some time after testing the enqueue lock",
                Variant::LateIndicator,
                Flaw::Safety,
            ),
            (
                "/newest-first",
                "the dequeue lock wakes its newest waiter",
                Variant::NewestFirst,
                Flaw::Progress,
            ),
        ],
    )
}
