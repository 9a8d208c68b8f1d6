//! One line of a trace.

use lariat_trace::Step;

/// A call, a return or an access.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep(pub(crate) Step);

impl TraceStep {
    /// The thread that took it, by its number in the history.
    pub fn process(&self) -> usize {
        self.0.process()
    }

    /// The step in words.
    pub fn text(&self) -> &str {
        self.0.text()
    }

    /// The file and line of an access.
    pub fn source(&self) -> Option<String> {
        self.0.full_source().map(str::to_owned)
    }

    /// The function that an access is in, if the runner knows it.
    pub fn function(&self) -> Option<&str> {
        self.0.function()
    }

    /// The note of a step that the trace points to.
    pub fn mark(&self) -> Option<&str> {
        self.0.mark()
    }
}

/// How a trace shows a return.
pub(crate) fn returns(result: Option<&serde_json::Value>) -> String {
    result.map_or("is skipped".to_owned(), |result| {
        format!("returns {result}")
    })
}
