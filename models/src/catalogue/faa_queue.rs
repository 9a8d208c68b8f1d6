//! The infinite-array queue under LCRQ.

use lariat::algorithms::faa_queue::{FaaQueue, Variant};
use lariat::model::Property::ObstructionFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<FaaQueue>("", variant);
    let summary = "fetch-and-add gives each call a cell of an unbounded array";
    let printed = Entry::new("faa-queue", summary, "enq,deq", build(Variant::Printed))
        .check(Clients::every(2, "enq=2,deq=2"))
        .check(Clients::every(3, "enq=2,deq=3").slow())
        .claim(Claim::new(ObstructionFree, "enq,deq"));
    with_broken(
        printed,
        build,
        [
            (
                "/no-spoiling",
                "a dequeuer that comes first leaves its cell open",
                Variant::NoSpoiling,
                Flaw::Safety,
            ),
            (
                "/hasty-empty",
                "an empty cell is taken for an empty queue",
                Variant::HastyEmpty,
                Flaw::Safety,
            ),
        ],
    )
}
