//! The settings for reading a file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::assemble::{Assembler, NO_ENTRY};
use super::fault::Fault;
use super::foreign::{delimited, objects, translate};
use super::intervals::Ties;
use super::source::Source;
use super::syntax::{Parser, Stop};
use super::{entries, log, store};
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
    whole_inputs: bool,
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

    /// Makes a map such as Porcupine's `Input` the argument, and its `Output` the result, with all
    /// their fields. That suits a spec of your own. By default only what a built-in spec reads is
    /// picked out of them.
    #[must_use]
    pub fn whole_inputs(mut self) -> Self {
        self.whole_inputs = true;
        self
    }

    /// Limits the time and memory that reading takes.
    #[must_use]
    pub fn budget(mut self, budget: Budget) -> Self {
        self.budget = budget;
        self
    }

    /// The history of each run in a Jepsen or Maelstrom folder, which may be one run's or a whole
    /// store. A run that stopped before it had a history has an error in its place.
    ///
    /// # Errors
    ///
    /// If a folder cannot be read, or there is no run at all.
    pub fn runs_in(
        &self,
        folder: impl AsRef<Path>,
    ) -> Result<Vec<Result<PathBuf, ReadError>>, ReadError> {
        let has_entries = |log: &Path| {
            !self
                .read_path(log)
                .is_err_and(|error| error.cause() == NO_ENTRY)
        };
        store::runs(folder.as_ref(), &has_entries)
    }

    /// Reads the file at `path`, or the history in the folder of one run.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is not a well-formed history.
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<Recording, ReadError> {
        let name = path.as_ref().display().to_string();
        if path.as_ref().is_dir() {
            return match <[_; 1]>::try_from(self.runs_in(path)?) {
                Ok([run]) => self.read_path(run?),
                Err(runs) => Err(ReadError::new(
                    &name,
                    0,
                    format!("it has {} runs, which `runs_in` lists", runs.len()),
                )),
            };
        }
        let file =
            File::open(&path).map_err(|error| ReadError::new(&name, 0, error.to_string()))?;
        match (self.read(&name, file), store::other_content(path.as_ref())) {
            (Ok(mut recording), _) => {
                recording.notes.run = store::folder_of(path.as_ref());
                Ok(recording)
            }
            (Err(error), Some(cause)) if !error.is_out_of_budget() => {
                Err(ReadError::new(&name, 0, cause.to_owned()))
            }
            (error, _) => error,
        }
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
        Self::parse(text).map(|(value, _)| value)
    }

    /// As `parse_value`, but refuses a number that might become equal to another value.
    pub(crate) fn parse_exact_value(text: &str) -> Result<Value, String> {
        match Self::parse(text)? {
            (value, None) => Ok(value),
            (_, Some(kind)) => Err(format!(
                "it has a {kind}, which must be written as a string"
            )),
        }
    }

    /// The value, and the kind of the first part of it that JSON does not hold exactly.
    fn parse(text: &str) -> Result<(Value, Option<&'static str>), String> {
        let text = format!("{text}\n");
        let mut parser = Parser::new(text.as_bytes(), 1);
        parser.is_json = true;
        match parser
            .token(0)
            .map(|token| (parser.take(token), parser.peek()))
        {
            Ok((value, Err(_))) => Ok((value, parser.spellings.first().map(|lost| lost.kind))),
            Ok(_) => Err("more follows the value".to_owned()),
            Err(Stop::Invalid(cause)) => Err(cause.into()),
            Err(_) => Err("the value is cut off".to_owned()),
        }
    }

    fn read_all(&self, name: &str, input: &mut dyn Read) -> Result<Recording, Fault> {
        let mut source = Source::open(input, self.budget.start())?;
        let mut assembler = Assembler::new(name, self.independent);
        let table = if let Some(header) = delimited::find_header(&source) {
            Some(delimited::collect(&mut source, &header)?)
        } else if !entries::is_structured(&mut source)? {
            log::read(&mut source, &mut assembler).map(|()| None)?
        } else if objects::is_foreign(&source) {
            Some(objects::collect(&mut source, &mut assembler)?)
        } else {
            entries::read(&mut source, &mut assembler).map(|()| None)?
        };
        if let Some(table) = table {
            translate(&table, self.whole_inputs, &source, &mut assembler)?;
        }
        assembler.finish(self.ties, &source)
    }
}
