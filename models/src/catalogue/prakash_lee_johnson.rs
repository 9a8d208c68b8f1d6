//! The Prakash-Lee-Johnson queue.

use lariat::algorithms::prakash_lee_johnson::{PrakashLeeJohnson, Variant};
use lariat::model::Property::LockFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<PrakashLeeJohnson>("", variant);
    let printed = Entry::new(
        "prakash-lee-johnson",
        "the eight-state lock-free queue, with counted pointers and reused objects",
        "enq+deq,enq+deq",
        build(Variant::Printed),
    )
    .published_in("prakash-lee-johnson")
    .check(Clients::every(2, "enq=3,deq=2"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .check(Clients::every(3, "enq=3,deq=2").slow())
    .claim(Claim::new(LockFree, "enq,enq"))
    .claim(Claim::new(LockFree, "enq,deq"))
    .claim(Claim::new(LockFree, "deq,deq").supply())
    .claim(Claim::new(LockFree, "enq,enq,enq").slow())
    .claim(Claim::new(LockFree, "enq+deq,enq+deq").slow());
    with_broken(
        printed,
        build,
        [
            (
                "/no-snapshot",
                "reads the head, the tail and its link once each",
                Variant::NoSnapshot,
                Flaw::Safety,
            ),
            (
                "/nested-tail-read",
                "figure 3 as indented: a null tail is not read again",
                Variant::NestedTailRead,
                Flaw::Safety,
            ),
            (
                "/clear-unmarked",
                "figure 6 as indented: clears the tail and head even if the mark failed",
                Variant::ClearUnmarked,
                Flaw::Safety,
            ),
            (
                "/no-counts",
                "never advances a pointer's count",
                Variant::NoCounts,
                Flaw::Safety,
            ),
            (
                "/freed-objects",
                "frees a dequeued object and does not pool it",
                Variant::FreedObjects,
                Flaw::Safety,
            ),
        ],
    )
}
