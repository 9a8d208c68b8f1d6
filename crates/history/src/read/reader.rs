//! The settings for reading a file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::assemble::Assembler;
use super::fault::Fault;
use super::intervals::Ties;
use super::source::Source;
use super::syntax::{Parser, Stop};
use super::{entries, log};
use crate::budget::Budget;
use crate::error::ReadError;
use crate::recording::Recording;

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
    ties: Ties,
    independent: bool,
    budget: Budget,
}

impl Reader {
    /// A reader for which equal times overlap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps each process's own operations in order when a coarse clock gives them equal times.
    /// Those of different processes still overlap.
    ///
    /// In a file that names no process, this is [`ties_strict`](Self::ties_strict).
    #[must_use]
    pub fn ties_ordered(mut self) -> Self {
        self.ties = Ties::Ordered;
        self
    }

    /// Puts a return before every call that has the same time, whichever process makes it.
    ///
    /// That suits a logical clock. With a coarse real one it makes valid histories fail.
    #[must_use]
    pub fn ties_strict(mut self) -> Self {
        self.ties = Ties::Strict;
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

    /// Parses one JSON value as those of a file are parsed: `1.0` is `1`, and no key may occur twice.
    ///
    /// # Errors
    ///
    /// If `text` is not one JSON value.
    pub fn parse_value(text: &str) -> Result<Value, String> {
        let text = format!("{text}\n");
        let mut parser = Parser::new(text.as_bytes(), 1);
        parser.is_json = true;
        match parser
            .token(0)
            .map(|token| (parser.take(token), parser.peek()))
        {
            Ok((value, Err(_))) => Ok(value),
            Ok(_) => Err("more follows the value".to_owned()),
            Err(Stop::Invalid(cause)) => Err(cause.into()),
            Err(_) => Err("the value is cut off".to_owned()),
        }
    }

    fn read_all(&self, name: &str, input: &mut dyn Read) -> Result<Recording, Fault> {
        let mut source = Source::open(input, self.budget.start())?;
        let mut assembler = Assembler::new(name, self.independent);
        if entries::is_structured(&mut source)? {
            entries::read(&mut source, &mut assembler)?;
        } else {
            log::read(&mut source, &mut assembler)?;
        }
        assembler.finish(self.ties, &source)
    }
}
