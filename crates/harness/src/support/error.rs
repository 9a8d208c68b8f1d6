//! Mistakes in the description of a test.

use std::fmt;

/// Why a test could not be run at all.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The operations, roles, spec or bounds do not fit together.
    Usage(String),
    /// A fixed scenario cannot be read, or does not fit the test.
    #[non_exhaustive]
    Scenario {
        /// The scenario as given.
        text: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A replay token cannot be read.
    #[non_exhaustive]
    Token {
        /// The token as given.
        token: String,
        /// What is wrong with it.
        cause: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(cause) => write!(f, "invalid test: {cause}"),
            Self::Scenario { text, cause } => write!(f, "invalid scenario {text:?}: {cause}"),
            Self::Token { token, cause } => write!(f, "invalid replay token {token:?}: {cause}"),
        }
    }
}

impl std::error::Error for Error {}
