//! Turns a paper's claims into checks. [`model::inspect`](crate::model::inspect) has the checks
//! of invariants, linearization points, step bounds and competitiveness.
//!
//! ```
//! # #[cfg(feature = "algorithms")] {
//! use lariat::algorithms::michael_scott::{MichaelScott, Variant};
//! use lariat::audit::{About, Claim, Effort};
//! use lariat::model::{Property, Subject};
//!
//! let claim = Claim::new("draft/theorem-1", About::Algorithm, "Enqueues are wait-free.", |effort| {
//!     let queue = Subject::new::<MichaelScott>("queue", Variant::Printed);
//!     Ok(effort.progress(&queue, "enq,enq").check(Property::WaitFree)?.into())
//! });
//! assert_eq!(claim.audit(&Effort::default())?.finding().verdict().name(), "violated");
//! # }
//! # Ok::<(), lariat::model::Error>(())
//! ```

pub use lariat_audit::{About, Audited, Claim, Effort, Finding, Outcome, summary};

/// One self-contained HTML page with every claim, its counterexamples and its plots.
pub fn html(title: &str, results: &[Audited]) -> String {
    lariat_audit::page(title, results).render()
}
