//! Reads history files: JSON, EDN and Jepsen's text log.

mod assemble;
mod entries;
mod intervals;
mod log;
mod source;
mod syntax;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use assemble::Assembler;
use source::Source;

use crate::{Budget, Exhausted, ReadError, Recording};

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
                Fault::Budget(exhausted) => ReadError::out_of_budget(name, exhausted),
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
