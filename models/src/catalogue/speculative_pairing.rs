//! The speculative-pairing queue, without and with hazard pointers.

use std::num::NonZeroU16;

use lariat::algorithms::speculative_pairing::hazard::{self, HazardPairing};
use lariat::algorithms::speculative_pairing::{Config, SpeculativePairing, Variant};
use lariat::model::Property::{LockFree, WaitFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    [plain(), with_hazard_pointers()].concat()
}

fn positive(params: &Params, name: &str) -> NonZeroU16 {
    let value = u16::try_from(params[name]).ok().and_then(NonZeroU16::new);
    value.expect("the entry has checked the range")
}

fn config<V>(variant: V, params: &Params) -> Config<V> {
    Config::new(variant, positive(params, "size")).invalid(params["invalid"] == 1)
}

fn with_size(entry: Entry, size: u64) -> Entry {
    entry.param("size", size, 1..=1024)
}

fn pairing_queue(
    name: &str,
    summary: &str,
    processes: &str,
    build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
) -> Entry {
    Entry::new(name, summary, processes, build)
        .published_in("speculative-pairing")
        .param("invalid", 0, 0..=1)
}

fn plain() -> Vec<Entry> {
    let build = |variant| {
        move |params: &Params| Subject::new::<SpeculativePairing>("", config(variant, params))
    };
    let summary = "dequeuers draw tickets with fetch-and-increment";
    let printed = with_size(
        pairing_queue(
            "speculative-pairing",
            summary,
            "enq+deq,enq+deq",
            build(Variant::Printed),
        ),
        2,
    )
    .check(Clients::every(3, "enq=1,deq=3"))
    .check(Clients::every(2, "enq=3,deq=3"))
    .check(Clients::every(3, "enq=2,deq=3").slow())
    .claim(Claim::new(LockFree, "enq,enq"))
    .claim(Claim::new(WaitFree, "enq,deq").op("deq"))
    .claim(Claim::new(WaitFree, "deq,deq,deq").op("deq"));
    let variant = |suffix, summary, variant| printed.variant(suffix, summary, build(variant));
    // With one slot, two calls already meet in one list.
    let broken =
        |suffix, summary, broken, flaw| with_size(variant(suffix, summary, broken), 1).flawed(flaw);
    vec![
        printed.clone().flawed(Flaw::Safety),
        variant(
            "-repaired",
            "without line 8 of deq and line 14 of CloseQueue",
            Variant::Repaired,
        ),
        variant(
            "/null-head",
            "only the first fault: a dequeuer follows a null head",
            Variant::NullHead,
        )
        .flawed(Flaw::Safety),
        variant(
            "/lost-item",
            "only the second fault: closing a slot hides its items",
            Variant::LostItem,
        )
        .flawed(Flaw::Safety),
        broken(
            "/no-rewind",
            "an overtaken dequeuer does not go back to the head",
            Variant::NoRewind,
            Flaw::Safety,
        ),
        broken(
            "/plain-picket",
            "appends PICKET with a write, not a CAS",
            Variant::PlainPicket,
            Flaw::Safety,
        ),
        broken(
            "/no-tail-help",
            "an enqueuer does not help Tail along",
            Variant::NoTailHelp,
            Flaw::Progress,
        ),
    ]
}

fn with_hazard_pointers() -> Vec<Entry> {
    use hazard::Variant::{
        Described, EveryCloserRetires, FreesCurrentArray, IgnoresHints, NoRecheck,
    };
    let build = |variant| {
        move |params: &Params| {
            let trim = positive(params, "trim");
            Subject::new::<HazardPairing>("", hazard::Config::new(config(variant, params), trim))
        }
    };
    let summary = "the repaired pairing queue, freeing memory with hazard pointers";
    // One slot, so that a few calls make a list long enough to trim.
    let described = with_size(
        pairing_queue(
            "speculative-pairing-hazard",
            summary,
            "enq,deq",
            build(Described),
        ),
        1,
    )
    .param("trim", 1, 1..=1024)
    .check(Clients::every(2, "enq=1,deq=2"))
    .check(Clients::scenario("enq enq deq deq | deq deq"))
    .check(Clients::every(2, "enq=2,deq=3").slow())
    .check(Clients::scenario("enq enq enq deq deq deq | enq").slow())
    .claim(Claim::new(LockFree, "enq,enq"))
    .claim(Claim::new(LockFree, "enq,deq").slow());
    with_broken(
        described,
        build,
        [
            (
                "/frees-current-array",
                "frees a retired array that Queue still points to",
                FreesCurrentArray,
                Flaw::Safety,
            ),
            (
                "/every-closer-retires",
                "each dequeuer that invalidates an array retires it",
                EveryCloserRetires,
                Flaw::Safety,
            ),
            (
                "/no-recheck",
                "trusts a hazard pointer without reading its source again",
                NoRecheck,
                Flaw::Safety,
            ),
            (
                "/ignores-hints",
                "retires nodes that `last` or `removed` points to",
                IgnoresHints,
                Flaw::Safety,
            ),
        ],
    )
}
