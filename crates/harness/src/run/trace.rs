//! One line of a trace.

use std::panic::Location;

/// A call, a return or an access.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    pub(crate) thread: usize,
    pub(crate) text: String,
    pub(crate) location: Option<&'static Location<'static>>,
}

impl TraceStep {
    /// The thread that took it, by its number in the history.
    pub fn process(&self) -> usize {
        self.thread
    }

    /// The step in words.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file and line of an access.
    pub fn source(&self) -> Option<String> {
        self.location
            .map(|at| format!("{}:{}", at.file(), at.line()))
    }
}

/// How a trace shows a return.
pub(crate) fn returns(result: Option<&serde_json::Value>) -> String {
    result.map_or("is skipped".to_owned(), |result| {
        format!("returns {result}")
    })
}
