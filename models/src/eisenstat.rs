//! The queues of "A two-enqueuer queue". They count in plain numbers, so a progress check of them
//! cannot finish; the audit bounds their steps instead.

use lariat_algorithms::eisenstat::two_enqueuer::{self, TwoEnqueuer};
use lariat_algorithms::eisenstat::{self, Eisenstat};
use lariat_algorithms::herlihy_wing::{self, HerlihyWing};
use lariat_algorithms::spsc::{self, Spsc};
use lariat_explore::Subject;

use crate::{Clients, Entry, Flaw, Params};

/// An entry for the first variant, and broken ones for the others.
fn family<V: Copy + Send + Sync + 'static>(
    (name, summary, correct): (&str, &'static str, V),
    broken: [(&str, &'static str, V); 2],
    [quick, slow]: [Clients; 2],
    subject: fn(V) -> Subject,
) -> Vec<Entry> {
    let build = |variant| move |_: &Params| subject(variant);
    let printed = Entry::new(name, summary, "enq,deq", build(correct))
        .paper("two-enqueuer")
        .unbounded()
        .check(quick)
        .check_slowly(slow);
    let broken = broken.map(|(suffix, summary, variant)| (suffix, summary, variant, Flaw::Safety));
    printed.with_broken(build, broken)
}

pub(crate) fn entries() -> Vec<Entry> {
    let usual = [
        Clients::Every(2, "enq=2,deq=2"),
        Clients::Every(3, "enq=2,deq=3"),
    ];
    let spsc = family(
        (
            "spsc",
            "the folklore queue for one enqueuer and one dequeuer",
            spsc::Variant::Printed,
        ),
        [
            (
                "/always-advances",
                "a dequeuer moves on even when it found nothing",
                spsc::Variant::AlwaysAdvances,
            ),
            (
                "/never-advances",
                "the enqueuer does not move on",
                spsc::Variant::NeverAdvances,
            ),
        ],
        usual,
        |variant| {
            Subject::new::<Spsc>("", variant)
                .at_most("enqueue", 1)
                .at_most("dequeue", 1)
        },
    );
    let one = family(
        (
            "eisenstat",
            "a wait-free queue for one enqueuer, from fetch-and-add",
            eisenstat::Variant::Printed,
        ),
        [
            (
                "/no-item-taken",
                "a dequeuer does not claim its item",
                eisenstat::Variant::NoItemTaken,
            ),
            (
                "/late-active",
                "a dequeuer reads its location before it marks it",
                eisenstat::Variant::LateActive,
            ),
        ],
        [usual[0], Clients::Every(3, "enq=3,deq=4")],
        |variant| Subject::new::<Eisenstat>("", variant).at_most("enqueue", 1),
    );
    let two = family(
        (
            "eisenstat-two-enqueuer",
            "the same, with two enqueuers that simulate one",
            two_enqueuer::Variant::Described,
        ),
        [
            (
                "/own-reads",
                "the enqueuers do not agree on what they read",
                two_enqueuer::Variant::OwnReads,
            ),
            (
                "/one-row",
                "dequeuers read one enqueuer's row only",
                two_enqueuer::Variant::OneRow,
            ),
        ],
        [Clients::Every(2, "enq=3,deq=1"), usual[1]],
        |variant| Subject::new::<TwoEnqueuer>("", variant).at_most("enqueue", 2),
    );
    let array = family(
        (
            "herlihy-wing",
            "an array queue whose dequeue waits for an item",
            herlihy_wing::Variant::Printed,
        ),
        [
            (
                "/no-swap",
                "takes an item with a read and a write",
                herlihy_wing::Variant::NoSwap,
            ),
            (
                "/moving-bound",
                "reads the end of the array again at each slot",
                herlihy_wing::Variant::MovingBound,
            ),
        ],
        [
            Clients::Every(3, "enq=3,deq=2"),
            Clients::Every(3, "enq=3,deq=4"),
        ],
        |variant| Subject::new::<HerlihyWing>("", variant).may_wait("dequeue"),
    );
    [spsc, one, two, array].concat()
}
