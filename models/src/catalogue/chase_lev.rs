//! The Chase-Lev work-stealing deque.

use std::num::NonZeroU16;

use lariat::algorithms::chase_lev::{ChaseLev, Variant};
use lariat::model::Property::{LockFree, WaitFree};
use lariat::model::Subject;
use lariat::model::specs::Deque;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| {
        move |params: &Params| {
            let size = u16::try_from(params["size"]).ok().and_then(NonZeroU16::new);
            let size = size.expect("the entry has checked the range");
            Subject::new::<ChaseLev>("", (variant, size))
                .spec(Deque::bounded(size.get().into()))
                .one_owner(&["push", "pop"])
        }
    };
    let summary = "a work-stealing deque on a ring, whose owner pushes and pops";
    let printed = Entry::new(
        "chase-lev",
        summary,
        "push+pop,steal",
        build(Variant::Printed),
    )
    .param("size", 4, 1..=64)
    .check(Clients::every(3, "push=2,pop=2,steal=2"))
    .check(Clients::every(3, "push=5,pop=3,steal=3").slow())
    .claim(Claim::new(WaitFree, "push+pop,steal").op("push"))
    .claim(Claim::new(WaitFree, "push+pop,steal").op("pop"))
    .claim(Claim::new(LockFree, "push+pop,steal"))
    .claim(Claim::new(LockFree, "push+pop,steal,steal").slow());
    let unfenced = printed.variant(
        "/no-fence",
        "a pop has no fence; wrong only where stores are buffered",
        build(Variant::NoFence),
    );
    let mut entries = with_broken(
        printed,
        build,
        [
            (
                "/no-race",
                "a pop takes the last item without a CAS",
                Variant::NoRace,
                Flaw::Safety,
            ),
            (
                "/plain-steal",
                "a thief moves the top with a write, not a CAS",
                Variant::PlainSteal,
                Flaw::Safety,
            ),
        ],
    );
    entries.push(unfenced);
    entries
}
