//! A value as the parser gives it, mostly without allocating.

use serde_json::Value;

use crate::text::brief;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Null,
    Bool(bool),
    Integer(i64),
    /// A time as it was written, since a float would round it.
    Decimal(&'a [u8]),
    /// A string or keyword, as UTF-8.
    Text(&'a [u8]),
    /// A place in `Parser::parsed`.
    Parsed(usize),
    /// A list or map under a key that is not read, which was passed over.
    Skipped,
}

impl<'a> Token<'a> {
    pub fn to_value(self, parsed: &[Value]) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Bool(value) => value.into(),
            Self::Integer(integer) => integer.into(),
            Self::Decimal(text) => String::from_utf8_lossy(text).parse::<f64>().ok().into(),
            Self::Text(text) => String::from_utf8_lossy(text).into(),
            Self::Parsed(place) => parsed[place].clone(),
            Self::Skipped => "...".into(),
        }
    }

    /// As a message quotes it. A list or map, which may be huge, is only hinted at.
    pub fn quoted(self, parsed: &[Value]) -> String {
        match (self, self.text(parsed)) {
            (_, Some(text)) => format!("\"{}\"", brief(&String::from_utf8_lossy(text))),
            (Self::Parsed(place), _) if parsed[place].is_array() => "[...]".to_owned(),
            (Self::Parsed(place), _) if parsed[place].is_object() => "{...}".to_owned(),
            _ => self.to_value(parsed).to_string(),
        }
    }

    /// The text of a string or keyword.
    #[inline]
    pub fn text(self, parsed: &'a [Value]) -> Option<&'a [u8]> {
        match self {
            Self::Text(text) => Some(text),
            Self::Parsed(place) => parsed[place].as_str().map(str::as_bytes),
            _ => None,
        }
    }
}
