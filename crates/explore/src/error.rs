//! Why a check could not run.

/// Why a check gave no verdict at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request does not fit the subject.
    #[error("{0}")]
    Usage(String),
    /// The subject failed while it was built.
    #[error("building the structure failed: {0}")]
    Setup(String),
    /// The code depends on something that is not in `Memory`, so no model of it can be trusted.
    #[error(
        "hidden state: {0}. Keep everything that changes in `Memory`, or carry it through `repeat`"
    )]
    HiddenState(String),
    /// A saved counterexample cannot be read.
    #[error("{0}")]
    Format(String),
    /// A counterexample does not show what it claims on this subject.
    #[error("the counterexample does not reproduce: {0}")]
    NotReproduced(String),
    /// A fault in Lariat.
    #[error("internal error: {0}")]
    Internal(String),
}
