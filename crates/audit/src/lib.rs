//! Turns a paper's claims into checks, and reports what they find.
//!
//! A [`Claim`] goes in: a sentence of a paper, and a function that tests it with the model checker
//! or the simulator. The function gets an [`Effort`], which says how large its bounds may be, and
//! gives a [`Finding`]. What comes out is [`Audited`]: the claim with its verdict, bounds and
//! counterexamples, to print or to put on a [`page`].
//!
//! Findings combine so that a violation outweighs an open question, and an open question a pass. A
//! claim therefore holds only if every search behind it finished, and only within their bounds.

mod claim;
mod finding;
mod report;

pub use claim::{About, Audited, Claim, Effort, Outcome};
pub use finding::Finding;
pub use report::{page, summary};
