//! Exit codes and errors.

use std::process::ExitCode;

use lariat::Verdict;

/// Bad usage or input. Any error or string converts to it with `?` or `.into()`.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

pub type Result<T = Status> = std::result::Result<T, Error>;

/// How a command ended. Of several results, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Holds,
    Unknown,
    Violated,
    Error,
}

impl<W> From<&Verdict<W>> for Status {
    fn from(verdict: &Verdict<W>) -> Self {
        match verdict {
            Verdict::Holds(_) => Self::Holds,
            Verdict::Violated(_) => Self::Violated,
            Verdict::Unknown(_) => Self::Unknown,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Holds => 0,
            Status::Violated => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        })
    }
}
