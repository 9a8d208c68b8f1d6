//! The claims of "A nonblocking algorithm for shared queues using compare-and-swap".

mod experiments;
mod invariants;
mod latency;
mod progress;
mod safety;

use lariat_audit::Claim;

const QUEUE: &str = "prakash-lee-johnson";

pub(super) fn claims() -> Vec<Claim> {
    let parts = [
        safety::claims,
        progress::claims,
        latency::claims,
        experiments::claims,
    ];
    parts.iter().flat_map(|part| part()).collect()
}

/// The operation of figure 4 that a compare-and-swap with this label attempts, for whomever.
fn operation(label: &str) -> Option<&str> {
    let name = label.strip_prefix("help ").unwrap_or(label);
    name.contains("):").then_some(name)
}

/// Whether an operation of figure 4 is the first of its enqueue or dequeue.
fn is_decisive(operation: &str) -> bool {
    operation.ends_with(":1")
}

/// Whether it is the last.
fn is_final(operation: &str) -> bool {
    ["2E(m):2", "2E(0):2", "1D(m):1", "3D(1):3"].contains(&operation)
}
