//! Claims that no check here can settle, each with the reason.

use lariat::audit::About::{Algorithm, Experiment};
use lariat::audit::{About, Claim, Finding, Outcome};

const CLAIMS: [(&str, About, &str, &str); 4] = [
    (
        "speculative-pairing/scaling",
        Experiment,
        "The queue scales better than its rivals on 24 cores (section 4).",
        "it needs that machine; virtual time has no caches to contend for",
    ),
    (
        "speculative-pairing/hazard-pointer-cost",
        Experiment,
        "With hazard pointers it still does better there than its rivals with them (section 4).",
        "it needs that machine",
    ),
    (
        "prakash-lee-johnson/a-b-a-unlikely",
        Algorithm,
        "A count is unlikely to wrap around to the value that a process has read (II, IV-D).",
        "it depends on a machine's word size and delays, and the model's counts never wrap",
    ),
    (
        "interior-access/other-structures",
        Algorithm,
        "The two methods apply to structures other than lists (conclusion).",
        "it speaks of every structure, and the paper works out only the queue",
    ),
];

pub(super) fn claims() -> Vec<Claim> {
    let open = |(id, about, text, reason): (&str, About, &str, &'static str)| {
        let check = move |_: &_| Ok(Finding::unknown(format!("out of reach: {reason}")));
        Claim::new(id, about, text, check).recorded(Outcome::Unknown)
    };
    CLAIMS.map(open).into()
}
