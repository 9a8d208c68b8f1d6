//! Why a history file cannot be checked.

use std::fmt;

use crate::budget::Exhausted;
use crate::text::printable;

/// A history file that cannot be checked: its name, the line, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    file: String,
    /// Counted from 1, and 0 for the whole file.
    line: u32,
    cause: String,
    out_of_budget: bool,
}

impl ReadError {
    pub(crate) fn new(file: &str, line: u32, cause: String) -> Self {
        Self {
            file: file.to_owned(),
            line,
            cause,
            out_of_budget: false,
        }
    }

    pub(crate) fn out_of_budget(file: &str, exhausted: Exhausted) -> Self {
        Self {
            out_of_budget: true,
            ..Self::new(
                file,
                0,
                format!("{exhausted} while the history was being read"),
            )
        }
    }

    /// The line at fault, counted from 1, unless the fault is the whole file's.
    pub fn line(&self) -> Option<u32> {
        Some(self.line).filter(|&line| line > 0)
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// Whether the reader's budget ran out, and the file may be sound.
    pub fn is_out_of_budget(&self) -> bool {
        self.out_of_budget
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", printable(&self.file))?;
        if let Some(line) = self.line() {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", printable(&self.cause))
    }
}

impl std::error::Error for ReadError {}
