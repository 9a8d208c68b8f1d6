//! The 2-DNB queue.

use lariat::algorithms::two_dnb_queue::{TwoDnbQueue, Variant};
use lariat::model::Property::{Differentiated, WaitFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<TwoDnbQueue>("", variant);
    let summary = "a queue in which two enqueuers and two dequeuers make progress";
    let two_dnb = |processes| Claim::new(Differentiated(2), processes);
    let printed = Entry::new(
        "two-dnb-queue",
        summary,
        "enq+deq,enq+deq",
        build(Variant::Printed),
    )
    .published_in("dnb")
    .check(Clients::every(2, "enq=2,deq=2"))
    // Help takes three calls of a type: one that wins, one that loses, and a later one that helps it.
    .check(Clients::every(2, "enq=3,deq=3"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .claim(two_dnb("enq,enq"))
    .claim(two_dnb("enq,deq"))
    .claim(two_dnb("deq,deq,deq"))
    .claim(two_dnb("enq,enq,enq").slow())
    // Dequeuers alone see only an empty queue.
    .claim(two_dnb("deq,deq,deq").supply().slow())
    .claim(Claim::new(WaitFree, "enq,enq,deq,deq").slow());
    with_broken(
        printed,
        build,
        [
            (
                "/no-altruism",
                "without the altruistic phase",
                Variant::NoAltruism,
                Flaw::Progress,
            ),
            (
                "/announce-once",
                "calls for help once: 2-DNB with two processes, not with three",
                Variant::AnnounceOnce,
                Flaw::Progress,
            ),
            (
                "/plain-link",
                "links a node with a write, not a CAS",
                Variant::PlainLink,
                Flaw::Safety,
            ),
        ],
    )
}
