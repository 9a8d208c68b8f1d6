//! Black-box tests of the model checker.

mod assumptions;
mod claims;
mod counterexamples;
mod counters;
mod drains;
mod faults;
mod growth;
mod input;
#[cfg(feature = "stateright")]
mod lassos;
mod planted;
mod programs;
#[cfg(feature = "stateright")]
mod stateright_traps;
mod support;
mod traces;
mod traps;
