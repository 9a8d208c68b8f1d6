//! Why a simulation gives no figures.

/// Why a simulation gave no figures.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request does not fit the subject.
    #[error("{0}")]
    Usage(String),
    /// The algorithm went wrong, as the model checker would show in detail.
    #[error("the algorithm failed: {0}")]
    Fault(String),
    /// The budget ran out.
    #[error("{0}")]
    Stopped(String),
}

impl From<lariat_explore::Error> for Error {
    fn from(error: lariat_explore::Error) -> Self {
        Self::Usage(error.to_string())
    }
}
