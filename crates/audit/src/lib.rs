//! Turns a paper's claims into checks, and reports what they find.

mod claim;
mod finding;
mod report;

pub use claim::{About, Audited, Claim, Effort, Outcome};
pub use finding::Finding;
pub use report::{page, summary};
