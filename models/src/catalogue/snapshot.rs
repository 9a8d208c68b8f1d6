//! The double-collect snapshot.

use lariat::algorithms::double_collect_snapshot::{DoubleCollectSnapshot, REGISTERS, Variant};
use lariat::model::Property::{LockFree, WaitFree};
use lariat::model::Subject;
use lariat::model::specs::Snapshot;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| {
        move |_: &Params| {
            Subject::new::<DoubleCollectSnapshot>("", variant).spec(Snapshot::new(REGISTERS))
        }
    };
    let printed = Entry::new(
        "double-collect-snapshot",
        "a snapshot of two registers whose scans can starve",
        "update+scan,update+scan",
        build(Variant::Printed),
    )
    .published_in("dnb")
    .check(Clients::every(2, "update=3,scan=2"))
    .check(Clients::every(3, "update=4,scan=2").slow())
    .claim(Claim::new(LockFree, "update,scan,scan"))
    .claim(Claim::new(WaitFree, "update,update,scan").op("update"));
    with_broken(
        printed,
        build,
        [
            (
                "/one-collect",
                "a scan reads each register once",
                Variant::OneCollect,
                Flaw::Safety,
            ),
            (
                "/gives-up",
                "after a change, a scan trusts its next collect",
                Variant::GivesUp,
                Flaw::Safety,
            ),
        ],
    )
}
