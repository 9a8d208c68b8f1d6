//! Operations whose type is known only at run time.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// An operation as history files have it: a name, a JSON argument and perhaps a key.
///
/// Its result is a [`Value`], which is `null` for "nothing" and for "empty".
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    f: Cow<'static, str>,
    #[serde(default)]
    value: Value,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    key: Option<Value>,
}

impl Call {
    /// The operation `f` with an argument.
    pub fn new(f: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Self {
        Self {
            f: f.into(),
            value: value.into(),
            key: None,
        }
    }

    /// The operation `f` without an argument.
    pub fn bare(f: impl Into<Cow<'static, str>>) -> Self {
        Self::new(f, Value::Null)
    }

    /// Names the key that the operation is about.
    #[must_use]
    pub fn with_key(mut self, key: impl Into<Value>) -> Self {
        self.key = Some(key.into());
        self
    }

    /// The operation's name.
    pub fn f(&self) -> &str {
        &self.f
    }

    /// The argument, or `null`.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The key, if there is one.
    pub fn key(&self) -> Option<&Value> {
        self.key.as_ref()
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.key, &self.value) {
            (None, Value::Null) => write!(f, "{}()", self.f),
            (None, only) | (Some(only), Value::Null) => write!(f, "{}({only})", self.f),
            (Some(key), value) => write!(f, "{}({key}, {value})", self.f),
        }
    }
}
