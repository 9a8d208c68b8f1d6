//! The Treiber stack, which is the pool of the queues with interior access.

use lariat::algorithms::treiber_stack::{TreiberStack, Variant};
use lariat::model::Property::LockFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<TreiberStack>("", variant);
    let printed = Entry::new(
        "treiber-stack",
        "a linked stack with a counted top and reused nodes",
        "push+pop,push+pop",
        build(Variant::Printed),
    )
    .published_in("interior-access")
    .check(Clients::every(2, "push=3,pop=3"))
    .check(Clients::every(3, "push=3,pop=4").slow())
    .claim(Claim::new(LockFree, "push,pop"))
    .claim(Claim::new(LockFree, "push,pop,pop").slow());
    with_broken(
        printed,
        build,
        [
            (
                "/no-stamps",
                "without the count, so A-B-A shows",
                Variant::NoStamps,
                Flaw::Safety,
            ),
            (
                "/plain-push",
                "pushes with a write, not a CAS",
                Variant::PlainPush,
                Flaw::Safety,
            ),
        ],
    )
}
