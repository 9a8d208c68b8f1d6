//! The Michael-Scott queue.

use lariat_algorithms::michael_scott::{MichaelScott, Variant};
use lariat_explore::Property::{Differentiated, LockFree};
use lariat_explore::Subject;

use crate::{Claim, Clients, Entry, Flaw, Params};

pub(crate) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<MichaelScott>("", variant);
    let printed = Entry::new(
        "michael-scott",
        "the lock-free linked queue",
        "enq+deq,enq+deq",
        build(Variant::Printed),
    )
    .paper("dnb")
    .check(Clients::Every(2, "enq=2,deq=2"))
    .check_slowly(Clients::Every(3, "enq=2,deq=3"))
    .claim(Claim::new(LockFree, "enq,deq"))
    .claim(Claim::new(Differentiated(1), "enq,enq"))
    .claim(Claim::new(Differentiated(1), "enq,deq,deq"));
    printed.with_broken(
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
