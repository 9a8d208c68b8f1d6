//! One step of a trace.

use serde_json::{Value, json};

/// What sort of thing a step is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// An operation starts.
    Call,
    /// The process's operation ends.
    Return,
    /// Something that the code does: a read, a write, an allocation.
    Access,
    /// Something that is said of the process, such as that it fails.
    Remark,
}

/// A call, a return, an access or a remark in a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    process: usize,
    kind: Kind,
    text: String,
    /// The whole path, a colon and the line.
    source: Option<String>,
    function: Option<String>,
    /// The note is empty for a bare mark.
    mark: Option<String>,
    pub(crate) matters: Option<bool>,
}

impl Step {
    /// A step of the process with this number.
    #[doc(hidden)]
    pub fn new(process: usize, kind: Kind, text: impl Into<String>) -> Self {
        Self {
            process,
            kind,
            text: text.into(),
            source: None,
            function: None,
            mark: None,
            matters: None,
        }
    }

    /// Says where in the source it is.
    #[doc(hidden)]
    #[must_use]
    pub fn at(mut self, path: &str, line: u32) -> Self {
        self.source = Some(format!("{path}:{line}"));
        self
    }

    /// Says which function it is in.
    #[doc(hidden)]
    #[must_use]
    pub fn within(mut self, function: impl Into<String>) -> Self {
        self.function = Some(function.into());
        self
    }

    /// Points the reader to it, with a note that may be empty. It is then never folded.
    #[doc(hidden)]
    #[must_use]
    pub fn marked(mut self, note: impl Into<String>) -> Self {
        self.mark = Some(note.into());
        self
    }

    /// Says whether the reader needs it. On a call this speaks for the whole operation, which
    /// otherwise matters if it runs while another is pending. Several accesses in a row that do
    /// not matter share a line.
    #[doc(hidden)]
    #[must_use]
    pub fn mattering(mut self, matters: bool) -> Self {
        self.matters = Some(matters);
        self
    }

    /// The process that acts.
    pub fn process(&self) -> usize {
        self.process
    }

    /// What sort of step it is.
    #[doc(hidden)]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The call, the return, or the access with its label, variable and values.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file's name and the line of an access.
    pub fn source(&self) -> Option<&str> {
        self.full_source().map(short_path)
    }

    /// The same with the file's whole path.
    #[doc(hidden)]
    pub fn full_source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// The function that it is in, if that is known.
    pub fn function(&self) -> Option<&str> {
        self.function.as_deref()
    }

    /// The note of a marked step, such as the access that makes a starving process fail.
    pub fn mark(&self) -> Option<&str> {
        self.mark.as_deref()
    }
}

/// A path without its folders. The `lib.rs` of a downloaded crate keeps those that name the crate,
/// since a reader would take it for their own.
pub fn short_path(path: &str) -> &str {
    let mut names = path.rsplit(['/', '\\']);
    let file = names.next().unwrap_or(path);
    let has_version = |folder: &str| {
        let mut parts = folder.split('-').skip(1);
        parts.any(|part| part.starts_with(char::is_numeric) && part.contains('.'))
    };
    match (file, names.next(), names.next()) {
        ("lib.rs", Some("src"), Some(package)) if has_version(package) => {
            &path[path.len() - package.len() - "/src/lib.rs".len()..]
        }
        _ => file,
    }
}

/// Every step as an object with `process`, `kind`, `text` and `source`, and with `function` and
/// `mark` where it has them.
pub fn to_json<'a>(steps: impl IntoIterator<Item = &'a Step>) -> Value {
    let object = |step: &Step| {
        let kind = format!("{:?}", step.kind).to_lowercase();
        let mut object = json!({
            "process": step.process, "kind": kind, "text": step.text, "source": step.source,
        });
        for (key, value) in [("function", step.function()), ("mark", step.mark())] {
            if let Some(value) = value {
                object[key] = value.into();
            }
        }
        object
    };
    steps.into_iter().map(object).collect()
}
