//! The Treiber stack, which is the pool of the queues with interior access.

use lariat_algorithms::treiber_stack::{TreiberStack, Variant};
use lariat_explore::Property::LockFree;
use lariat_explore::Subject;

use crate::{Claim, Clients, Entry, Flaw, Params};

pub(crate) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<TreiberStack>("", variant);
    let printed = Entry::new(
        "treiber-stack",
        "a linked stack with a counted top and reused nodes",
        "push+pop,push+pop",
        build(Variant::Printed),
    )
    .paper("interior-access")
    .check(Clients::Every(2, "push=3,pop=3"))
    .check_slowly(Clients::Every(3, "push=3,pop=4"))
    .claim(Claim::new(LockFree, "push,pop"))
    .claim(Claim::new(LockFree, "push,pop,pop").slow());
    printed.with_broken(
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
