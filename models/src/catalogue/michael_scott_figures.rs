//! The Michael-Scott queue as the speculative-pairing paper prints it.

use lariat::algorithms::michael_scott_figures::{MichaelScottFigures, Variant};
use lariat::model::Property::LockFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<MichaelScottFigures>("", variant);
    let summary = "Michael-Scott as Figures 3 and 4 of the speculative-pairing paper print it";
    let printed = Entry::new(
        "michael-scott-figures",
        summary,
        "enq+deq,enq+deq",
        build(Variant::Printed),
    )
    .published_in("speculative-pairing")
    .check(Clients::every(2, "enq=2,deq=2"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .claim(Claim::new(LockFree, "enq,deq"));
    let variant = |suffix, summary, variant| printed.variant(suffix, summary, build(variant));
    vec![
        printed.clone().flawed(Flaw::Safety),
        variant(
            "-repaired",
            "installs the new node as the tail, and dequeuers help",
            Variant::Repaired,
        ),
        variant(
            "/null-tail",
            "only the first fault: line 12 makes the tail null",
            Variant::NullTail,
        )
        .flawed(Flaw::Safety),
        variant(
            "/no-tail-help",
            "only the second fault: a dequeuer waits for the tail",
            Variant::NoTailHelp,
        )
        .flawed(Flaw::Progress),
        variant(
            "/exit-returns",
            "reads `exit` as a return, so that line 12 never runs",
            Variant::ExitReturns,
        )
        .flawed(Flaw::Safety),
    ]
}
