//! The claims of "A nonblocking algorithm for shared queues using compare-and-swap".

mod experiments;
mod invariants;
mod labels;
mod latency;
mod progress;
mod safety;

use lariat::audit::Claim;

pub(super) fn claims() -> Vec<Claim> {
    let parts = [
        safety::claims,
        progress::claims,
        latency::claims,
        experiments::claims,
    ];
    parts.iter().flat_map(|part| part()).collect()
}
