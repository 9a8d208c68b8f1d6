//! The ticket lock.

use lariat::algorithms::ticket_lock::{TicketLock, Variant};
use lariat::model::Property::StarvationFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| move |_: &Params| Subject::new::<TicketLock>("", variant);
    let summary = "a lock that serves its callers in the order of their tickets";
    let two = "acquire;release,acquire;release";
    let printed = Entry::new("ticket-lock", summary, two, build(Variant::Printed))
        .check(Clients::every(3, "acquire=4,release=4"))
        .claim(Claim::new(StarvationFree, two))
        .claim(Claim::new(
            StarvationFree,
            &format!("{two},acquire;release"),
        ));
    with_broken(
        printed,
        build,
        [
            (
                "/split-ticket",
                "draws a ticket with a read and a write",
                Variant::SplitTicket,
                Flaw::Safety,
            ),
            (
                "/barging",
                "draws a ticket only while the lock is free",
                Variant::Barging,
                Flaw::Progress,
            ),
        ],
    )
}
