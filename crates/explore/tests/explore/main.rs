//! Black-box tests of the model checker.

#[cfg(feature = "stateright")]
mod actors;
mod arrays;
mod assumptions;
mod budgets;
mod claims;
mod counterexamples;
mod counters;
mod drains;
mod faults;
mod growth;
mod input;
#[cfg(feature = "stateright")]
mod lassos;
mod options;
mod parts;
mod planted;
mod primitives;
mod programs;
mod random_parts;
mod retries;
mod rounds;
#[cfg(feature = "stateright")]
mod stateright_traps;
mod store_buffers;
mod support;
mod tickets;
mod traces;
mod traps;
mod wrong_passes;
