//! The reductions `slice`, `summary` and `stale-steps`, piece by piece. A whole check first searches
//! all processes, which finds most faults of small programs, and so would hide a wrong proof.

mod bodies;
mod dependence;
mod effects;
mod proofs;
mod stale_steps;
