//! Turns a paper's claims into checks, and reports what they find.

mod claim;
mod finding;

pub use claim::{About, Audited, Claim, Effort, Outcome};
pub use finding::Finding;
