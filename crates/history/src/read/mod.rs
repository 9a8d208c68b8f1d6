//! Reads history files: JSON, EDN and Jepsen's text log.

mod assemble;
mod entries;
mod intervals;
mod log;
mod source;
mod syntax;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use assemble::Assembler;
use source::Source;

use crate::text::printable;
use crate::{Budget, Exhausted, Recording};

/// A history file that cannot be checked: its name, the line, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    file: String,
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

/// Why reading stopped.
enum Fault {
    /// At this line, or at 0 for the whole file.
    Input(u32, String),
    Budget(Exhausted),
}

/// Reads a history in any of the formats, which it tells apart by their content.
///
/// ```
/// use lariat_history::{Checker, Reader};
///
/// let file = r#"
///     {"process":0,"f":"enqueue","value":1,"call":0,"return":10}
///     {"process":1,"f":"dequeue","result":1,"call":5,"return":8}
/// "#;
/// let recording = Reader::new().read("example", file.as_bytes())?;
/// Checker::new().check_recording(&recording.spec()?, &recording)?.assert();
/// # Ok::<(), lariat_history::ReadError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Reader {
    ties_ordered: bool,
    independent: bool,
    budget: Budget,
}

impl Reader {
    /// A reader for which equal times overlap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts a return before a call that has the same time.
    #[must_use]
    pub fn ties_ordered(mut self) -> Self {
        self.ties_ordered = true;
        self
    }

    /// Makes each key an object of its own. The key is the `key` field, or else the first half of
    /// a `[key, value]` pair.
    #[must_use]
    pub fn independent(mut self) -> Self {
        self.independent = true;
        self
    }

    /// Limits the time and memory that reading takes.
    #[must_use]
    pub fn budget(mut self, budget: Budget) -> Self {
        self.budget = budget;
        self
    }

    /// Reads the file at `path`.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is not a well-formed history.
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<Recording, ReadError> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|error| ReadError::new(&name, 0, error.to_string()))?;
        self.read(&name, file)
    }

    /// Reads `input`, which errors call `name`.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is not a well-formed history.
    pub fn read(&self, name: &str, mut input: impl Read) -> Result<Recording, ReadError> {
        self.read_all(name, &mut input)
            .map_err(|fault| match fault {
                Fault::Input(line, cause) => ReadError::new(name, line, cause),
                Fault::Budget(exhausted) => ReadError {
                    out_of_budget: true,
                    ..ReadError::new(
                        name,
                        0,
                        format!("{exhausted} while the history was being read"),
                    )
                },
            })
    }

    fn read_all(&self, name: &str, input: &mut dyn Read) -> Result<Recording, Fault> {
        let mut source = Source::open(input, self.budget.start())?;
        let mut assembler = Assembler::new(name, self.independent);
        if entries::is_structured(&mut source)? {
            entries::read(&mut source, &mut assembler)?;
        } else {
            log::read(&mut source, &mut assembler)?;
        }
        assembler.finish(self.ties_ordered)
    }
}
