//! The code of the README and the guides, as a user of the crate writes it.

#[cfg(all(feature = "shuttle", feature = "loom"))]
mod getting_started;
mod guides;
#[cfg(feature = "verify")]
mod own_algorithm;
#[cfg(feature = "harness")]
mod readme;
#[cfg(all(feature = "shuttle", feature = "loom"))]
mod tokens;
#[cfg(feature = "harness")]
mod uninstrumented;
