//! Finds a cycle on which a process starves. It knows nothing of programs or memory.
//!
//! In: a [`Graph`] whose edges say who steps and whether that completes an operation, and a
//! progress condition. Out: a short [`Cycle`] that violates the condition, if there is one.
//!
//! Take lock-freedom. Remove every edge that completes an operation. If a cycle is left, it can be
//! run for ever while nothing completes. In general, `conditions` picks a victim and as many other
//! processes as may complete, and removes the completions of all the rest. `components` looks for
//! a strongly connected component with a step of the victim, and `cycle` for a short way round it.
//!
//! An infinite path in a finite graph ends up inside one component, so no violation is missed.
//! Crashes need no modelling, since a process may simply be absent from the cycle. Under symmetry
//! an edge also renames the processes, so `product` pairs each state with an assignment of roles,
//! and renames that too. Otherwise two processes that take turns would look like one victim.

mod components;
mod conditions;
mod cycle;
mod graph;
mod product;

pub(crate) use graph::{BUFFERS, Cycle, Edge, Graph};
