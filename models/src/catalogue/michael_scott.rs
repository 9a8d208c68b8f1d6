//! The Michael-Scott queue.

use lariat::algorithms::michael_scott::{MichaelScott, Variant};
use lariat::model::Property::{Differentiated, LockFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<MichaelScott>("", variant);
    let printed = Entry::new(
        "michael-scott",
        "the lock-free linked queue",
        "enq+deq,enq+deq",
        build(Variant::Printed),
    )
    .published_in("dnb")
    .check(Clients::every(2, "enq=2,deq=2"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .claim(Claim::new(LockFree, "enq,deq"))
    .claim(Claim::new(Differentiated(1), "enq,enq"))
    .claim(Claim::new(Differentiated(1), "enq,deq,deq"));
    with_broken(
        printed,
        build,
        [
            (
                "/plain-link",
                "links a node with a write, not a CAS",
                Variant::PlainLink,
                Flaw::Safety,
            ),
            (
                "/plain-head",
                "moves the head with a write, not a CAS",
                Variant::PlainHead,
                Flaw::Safety,
            ),
            (
                "/no-tail-help",
                "a dequeuer does not help the tail along",
                Variant::NoTailHelp,
                Flaw::Progress,
            ),
        ],
    )
}
