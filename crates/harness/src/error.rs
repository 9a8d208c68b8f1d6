//! Mistakes in the description of a test.

/// Why a test could not be run at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operations, roles, spec or bounds do not fit together.
    #[error("invalid test: {0}")]
    Usage(String),
    /// A fixed scenario cannot be read, or does not fit the test.
    #[error("invalid scenario {text:?}: {cause}")]
    #[non_exhaustive]
    Scenario {
        /// The scenario as given.
        text: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A replay token cannot be read.
    #[error("invalid replay token {token:?}: {cause}")]
    #[non_exhaustive]
    Token {
        /// The token as given.
        token: String,
        /// What is wrong with it.
        cause: String,
    },
}
