//! Why a check could not run.

use std::fmt;

/// Why a check gave no verdict at all.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The request does not fit the subject.
    Usage(String),
    /// The subject failed while it was built.
    Setup(String),
    /// The code depends on something that is not in `Memory`, so no model of it can be trusted.
    HiddenState(String),
    /// A saved counterexample cannot be read.
    Format(String),
    /// A counterexample does not show what it claims on this subject.
    NotReproduced(String),
    /// A fault in Lariat.
    Internal(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(cause) | Self::Format(cause) => f.write_str(cause),
            Self::Setup(cause) => write!(f, "building the structure failed: {cause}"),
            Self::HiddenState(cause) => write!(
                f,
                "hidden state: {cause}. Keep everything that changes in `Memory`, or carry it \
                 through `repeat`"
            ),
            Self::NotReproduced(cause) => {
                write!(f, "the counterexample does not reproduce: {cause}")
            }
            Self::Internal(cause) => write!(f, "internal error: {cause}"),
        }
    }
}

impl std::error::Error for Error {}
