//! A history from a file, stored compactly.

mod infer;
mod values;
mod warnings;

use serde_json::Value;
pub(crate) use values::{Id, Values};

use crate::span::{PENDING, Span, split};
use crate::{Builtin, Call, Cited, Header, History, ReadError};

/// A history that a [`Reader`](crate::Reader) read, with the lines that it came from.
///
/// Failed operations and nemesis events are not in it. The rest are in call order.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub(crate) file: String,
    pub(crate) header: Header,
    pub(crate) rows: Vec<Row>,
    pub(crate) names: Vec<Name>,
    pub(crate) values: Values,
    /// Whether each key is an object of its own.
    pub(crate) independent: bool,
    /// The first interval with a `result` but no `return`.
    pub(crate) returnless_line: Option<u32>,
}

/// One operation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub process: Id,
    /// A place in `Recording::names`.
    pub name: u32,
    pub key: Id,
    pub argument: Id,
    pub result: Id,
    pub call: u32,
    pub ret: u32,
    /// 0 where there is none.
    pub line: u32,
    pub return_line: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub first_line: u32,
    /// The first interval of this name that returns with a `value` but no `result`.
    pub resultless_line: Option<u32>,
}

impl Recording {
    /// The rows keep the history's order, which need not be call order.
    pub(crate) fn of(history: &History<Call, Value>) -> Self {
        let mut recording = Self::default();
        let Self {
            names,
            values,
            rows,
            ..
        } = &mut recording;
        rows.reserve(history.len());
        for (operation, span) in history.operations().iter().zip(history.spans()) {
            let call = operation.op();
            let name = names
                .iter()
                .position(|name| name.text == call.f())
                .unwrap_or_else(|| {
                    names.push(Name {
                        text: call.f().to_owned(),
                        first_line: 0,
                        resultless_line: None,
                    });
                    names.len() - 1
                });
            rows.push(Row {
                process: values.integer(operation.process() as i64),
                name: name as u32,
                key: call.key().map_or(Id::NULL, |key| values.value(key)),
                argument: values.value(call.value()),
                result: operation
                    .result()
                    .map_or(Id::NULL, |result| values.value(result)),
                call: span.call,
                ret: span.ret,
                line: 0,
                return_line: 0,
            });
        }
        recording
    }

    /// The number of operations.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is no operation.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The spec that the file's first line names.
    #[doc(hidden)]
    pub fn spec_name(&self) -> Option<&str> {
        self.header.spec.as_deref()
    }

    /// Gives `spec` the settings in the file's first line, unless that line names another spec.
    ///
    /// # Errors
    ///
    /// If they do not suit it.
    #[doc(hidden)]
    pub fn configure(&self, mut spec: Builtin) -> Result<Builtin, ReadError> {
        if self
            .spec_name()
            .is_some_and(|name| !Builtin::named(name).is_ok_and(|own| own.object == spec.object))
        {
            return Ok(spec);
        }
        let unsuitable = |error: crate::SpecError| self.error(1, error.0);
        if let Some(initial) = &self.header.initial {
            spec = spec.with_initial(initial.clone()).map_err(unsuitable)?;
        }
        if let Some(capacity) = self.header.capacity {
            spec = spec.with_capacity(capacity).map_err(unsuitable)?;
        }
        spec.null_read_any |= self.header.null_read.as_deref() == Some("any");
        Ok(spec)
    }

    /// The built-in spec that the file names or, failing that, that its operations imply.
    ///
    /// # Errors
    ///
    /// If it names an unknown one, or its operations fit several or none.
    pub fn spec(&self) -> Result<Builtin, ReadError> {
        self.configure(match self.spec_name() {
            Some(name) => Builtin::named(name).map_err(|error| self.error(1, error.0))?,
            None => self.infer_spec()?,
        })
    }

    /// The same operations with the same indices. Processes are numbered in order of appearance
    /// unless they all have numbers.
    pub fn to_history(&self) -> History<Call, Value> {
        let all_numbered = self.rows.iter().all(|row| row.process.small().is_some());
        let mut numbers = rustc_hash::FxHashMap::default();
        let mut history = History::new();
        for row in &self.rows {
            let next = numbers.len();
            let process = match row.process.small() {
                Some(number) if all_numbered => number as usize,
                _ => *numbers.entry(row.process).or_insert(next),
            };
            let completion =
                (row.ret != PENDING).then(|| (row.ret.into(), self.values.get(row.result)));
            history.push(process, self.call(row), row.call.into(), completion);
        }
        history
    }

    /// The operation at `index`, as reports show it.
    #[doc(hidden)]
    pub fn operation(&self, index: usize) -> Option<Cited> {
        let row = self.rows.get(index)?;
        let span = Span {
            index: index as u32,
            call: row.call,
            ret: row.ret,
        };
        let call = self.call(row);
        // Jepsen echoes the argument of an operation that has no result.
        let is_echo = row.result == row.argument && row.result != Id::NULL;
        let is_unit = row.result == Id::NULL && row.argument != Id::NULL;
        let result = (!is_echo && !is_unit).then(|| self.values.get(row.result).to_string());
        Some(self.cite(span, &call, result))
    }

    pub(crate) fn cite(&self, span: Span, call: &Call, result: Option<String>) -> Cited {
        let mut cited = Cited::new(span, String::new(), call.to_string(), result);
        self.locate(&mut cited);
        cited
    }

    /// Fills in what only the file knows.
    pub(crate) fn locate(&self, cited: &mut Cited) {
        let row = &self.rows[cited.index()];
        cited.process = if row.process == Id::NULL {
            "-".into()
        } else {
            self.values.text(row.process).into()
        };
        cited.line = Some(row.line).filter(|&line| line > 0);
        cited.return_line = Some(row.return_line).filter(|&line| line > 0 && !cited.is_pending());
    }

    pub(crate) fn call(&self, row: &Row) -> Call {
        let call = Call::new(
            self.names[row.name as usize].text.clone(),
            self.values.get(row.argument),
        );
        if row.key == Id::NULL {
            call
        } else {
            call.with_key(self.values.get(row.key))
        }
    }

    /// Every operation, in call order.
    pub(crate) fn spans(&self) -> Vec<Span> {
        let span = |(row, index): (&Row, u32)| Span {
            index,
            call: row.call,
            ret: row.ret,
        };
        let mut spans: Vec<Span> = self.rows.iter().zip(0..).map(span).collect();
        spans.sort_unstable_by_key(|span| span.call);
        spans
    }

    /// The operations of each independent object.
    pub(crate) fn objects(&self) -> Vec<Vec<Span>> {
        match self.independent {
            true => split(self.spans().into_iter(), |span| {
                self.rows[span.index as usize].key
            }),
            false => vec![self.spans()],
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        (self.rows.len() * size_of::<Row>() + self.values.bytes()) as u64
    }

    pub(crate) fn error(&self, line: u32, cause: String) -> ReadError {
        ReadError::new(&self.file, line, cause)
    }
}
