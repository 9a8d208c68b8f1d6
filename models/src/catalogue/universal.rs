//! The universal construction, for a register and a queue.

use lariat::algorithms::universal::{Queue, Register, Universal, Variant};
use lariat::memory::{Item, QueueOp, RegisterOp};
use lariat::model::Property::Nonblocking;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

/// More than any generated scenario enqueues.
const CAPACITY: usize = 96;

fn family(printed: Entry, subject: fn(Variant) -> Subject) -> Vec<Entry> {
    let build = |variant| move |_: &Params| subject(variant);
    with_broken(
        printed.published_in("dnb"),
        build,
        [
            (
                "/shared-start",
                "g_Ann and g_R start at one location, as Figure 9 allows",
                Variant::SharedStart,
                Flaw::Safety,
            ),
            (
                "/no-hand-over",
                "does not pass the last response on",
                Variant::NoHandOver,
                Flaw::Safety,
            ),
            (
                "/no-altruism",
                "without the altruistic phase",
                Variant::NoAltruism,
                Flaw::Progress,
            ),
        ],
    )
}

pub(super) fn entries() -> Vec<Entry> {
    let register = |variant| {
        Subject::new::<Universal<Register>>("", (variant, RegisterOp::Write(Item::default())))
    };
    let queue = |variant| {
        Subject::new::<Universal<Queue<CAPACITY>>>("", (variant, QueueOp::Enqueue(Item::default())))
    };
    let two_nb = |processes| Claim::new(Nonblocking(2), processes);
    let register_entry = Entry::new(
        "universal-register",
        "a register from the universal 2-nonblocking construction",
        "write,read",
        move |_: &Params| register(Variant::Printed),
    )
    .check(Clients::every(2, "write=3,read=2"))
    .check(Clients::every(3, "write=3,read=2").slow())
    .claim(two_nb("write,read"))
    .claim(two_nb("write,write,read").slow());
    let queue_entry = Entry::new(
        "universal-queue",
        "a queue of up to 96 items from the same construction",
        "enq,deq",
        move |_: &Params| queue(Variant::Printed),
    )
    .check(Clients::every(2, "enq=2,deq=2"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .claim(two_nb("enq,deq"));
    [family(register_entry, register), family(queue_entry, queue)].concat()
}
