//! The queue's name in the catalogue, and what the labels of its steps mean.

pub(super) const QUEUE: &str = "prakash-lee-johnson";

/// The operation of figure 4 that a compare-and-swap with this label attempts, for whomever.
pub(super) fn operation(label: &str) -> Option<&str> {
    let name = label.strip_prefix("help ").unwrap_or(label);
    name.contains("):").then_some(name)
}

/// Whether an operation of figure 4 is the first of its enqueue or dequeue.
pub(super) fn is_decisive(operation: &str) -> bool {
    operation.ends_with(":1")
}

/// Whether it is the last.
pub(super) fn is_final(operation: &str) -> bool {
    ["2E(m):2", "2E(0):2", "1D(m):1", "3D(1):3"].contains(&operation)
}
