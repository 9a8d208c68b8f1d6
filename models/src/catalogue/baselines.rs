//! What the speculative-pairing paper measures against: two counters and two blocking queues.

use lariat::algorithms::counters::{self, CasCounter, FaiCounter};
use lariat::algorithms::flat_combining::{self, FlatCombining};
use lariat::algorithms::locked_queue::{self, LockedQueue};
use lariat::model::Property::{DeadlockFree, LockFree, StarvationFree, WaitFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

const PAPER: &str = "speculative-pairing";

pub(super) fn entries() -> Vec<Entry> {
    [counters(), locked_queue(), flat_combining()].concat()
}

fn counters() -> Vec<Entry> {
    use counters::Variant::{Correct, LostUpdate};
    let with_cas = |variant| move |_: &Params| Subject::new::<CasCounter>("", variant);
    let with_fai = |variant| move |_: &Params| Subject::new::<FaiCounter>("", variant);
    let (two, three) = ("fetch-add+read,fetch-add+read", "fetch-add,fetch-add,read");
    let clients = Clients::every(3, "fetch-add=3,read=2");
    let cas = Entry::new(
        "cas-counter",
        "a counter that retries a CAS",
        two,
        with_cas(Correct),
    )
    .published_in(PAPER)
    .check(clients.clone())
    .claim(Claim::new(LockFree, three));
    let fai = Entry::new(
        "fai-counter",
        "a counter with fetch-and-increment",
        two,
        with_fai(Correct),
    )
    .published_in(PAPER)
    .check(clients)
    .claim(Claim::new(WaitFree, three));
    vec![
        cas.clone(),
        cas.variant("/no-retry", "ignores a failed CAS", with_cas(LostUpdate))
            .flawed(Flaw::Safety),
        fai.clone(),
        fai.variant(
            "/read-then-write",
            "increments in two steps",
            with_fai(LostUpdate),
        )
        .flawed(Flaw::Safety),
    ]
}

/// A queue that blocks, checked at the same bounds as the others.
fn blocking_queue(
    name: &str,
    summary: &str,
    build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
) -> Entry {
    Entry::new(name, summary, "enq+deq,enq+deq", build)
        .published_in(PAPER)
        .check(Clients::every(2, "enq=2,deq=2"))
        .check(Clients::every(3, "enq=2,deq=3").slow())
}

fn locked_queue() -> Vec<Entry> {
    use locked_queue::Variant::{Correct, SplitLock};
    let build = |variant| move |_: &Params| Subject::new::<LockedQueue>("", variant);
    let queue = blocking_queue(
        "locked-queue",
        "a linked queue behind one lock",
        build(Correct),
    )
    .claim(Claim::new(DeadlockFree, "enq,deq,deq"));
    let split = queue.variant(
        "/split-lock",
        "tests and sets the lock in two steps",
        build(SplitLock),
    );
    vec![queue, split.flawed(Flaw::Safety)]
}

fn flat_combining() -> Vec<Entry> {
    use flat_combining::Variant::{Correct, NoLock, Selfish};
    let build = |variant| move |_: &Params| Subject::new::<FlatCombining>("", variant);
    let queue = blocking_queue(
        "flat-combining",
        "the lock's holder serves every announced operation",
        build(Correct),
    )
    .claim(Claim::new(StarvationFree, "enq,deq"))
    .claim(Claim::new(StarvationFree, "enq,deq,deq").slow());
    with_broken(
        queue,
        build,
        [
            (
                "/no-lock",
                "combines without the lock",
                NoLock,
                Flaw::Safety,
            ),
            (
                "/selfish",
                "a combiner serves only itself",
                Selfish,
                Flaw::Progress,
            ),
        ],
    )
}
