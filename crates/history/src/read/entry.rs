//! One line or map of a file, whatever its format.

use super::token::Token;

/// Each field is `None` if the entry lacks that key.
#[derive(Default)]
pub(super) struct Entry<'a> {
    pub line: u32,
    pub process: Option<Token<'a>>,
    /// The key `type`.
    pub kind: Option<Token<'a>>,
    pub f: Option<Token<'a>>,
    pub key: Option<Token<'a>>,
    pub value: Option<Token<'a>>,
    pub result: Option<Token<'a>>,
    pub call: Option<Token<'a>>,
    pub ret: Option<Token<'a>>,
    pub time: Option<Token<'a>>,
    pub index: Option<Token<'a>>,
    /// The value of `error` as it is written, or nothing.
    pub error: &'a [u8],
    pub is_json: bool,
    /// The other keys, with their values.
    pub unread: Vec<(Token<'a>, Token<'a>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl Kind {
    #[inline]
    pub fn named(name: &[u8]) -> Option<Self> {
        match name {
            b"invoke" => Some(Self::Invoke),
            b"ok" => Some(Self::Ok),
            _ => {
                let name = name.strip_prefix(b":").unwrap_or(name);
                let kinds = [
                    ("invoke", Self::Invoke),
                    ("ok", Self::Ok),
                    ("fail", Self::Fail),
                    ("info", Self::Info),
                ];
                kinds
                    .into_iter()
                    .find(|(known, _)| name.eq_ignore_ascii_case(known.as_bytes()))
                    .map(|(_, kind)| kind)
            }
        }
    }
}

impl Entry<'_> {
    /// Whether it has a time as Jepsen writes one: in EDN, in a log, or in JSON beside an `index`.
    pub fn has_jepsen_time(&self) -> bool {
        self.time.is_some() && (!self.is_json || self.index.is_some())
    }

    /// Whether it has an `index` that may be something else than Jepsen's, which comes with a time.
    #[inline]
    pub fn has_own_index(&self) -> bool {
        self.index.is_some() && self.time.is_none()
    }

    /// Makes it an entry on `line` with no keys, and keeps its memory.
    #[inline]
    pub fn clear(&mut self, line: u32) {
        (self.process, self.kind, self.f, self.key, self.value) = (None, None, None, None, None);
        (self.result, self.call, self.ret, self.time) = (None, None, None, None);
        (self.line, self.index, self.error) = (line, None, &[]);
        self.unread.clear();
    }
}
