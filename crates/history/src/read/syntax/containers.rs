//! Lists, maps, and EDN's sets and tagged values.

use serde_json::{Map, Value};

use super::{Parse, Parser, Stop, TEXT_COPIES, invalid, utf8};
use crate::json::compare;
use crate::read::source::MAX_ENTRY_BYTES;
use crate::read::spelling::{SET, fingerprint};
use crate::read::token::Token;
use crate::text::brief;

/// What parsed values take, with the room that their containers keep for growing.
const ITEM_BYTES: usize = 3 * size_of::<Value>();
const LIST_BYTES: usize = 5 * size_of::<Value>();
const MAP_BYTES: usize = 24 * size_of::<Value>();

impl<'a> Parser<'a> {
    /// The next value, as part of a list or map. It is null while they are skipped.
    fn item(&mut self, token: Token) -> Parse<Value> {
        if self.is_skipping {
            self.forget(token);
            return Ok(Value::Null);
        }
        let text = if let Token::Text(text) = token {
            32 + TEXT_COPIES * text.len()
        } else {
            0
        };
        self.charge(ITEM_BYTES + text)?;
        Ok(self.take(token))
    }

    fn container(&mut self, value: Value, is_empty: bool, bytes: usize) -> Parse<Token<'a>> {
        if self.is_skipping {
            return Ok(if is_empty {
                Token::Null
            } else {
                Token::Skipped
            });
        }
        self.charge(bytes)?;
        Ok(self.keep(value))
    }

    pub(super) fn list(&mut self, close: u8, depth: usize) -> Parse<Token<'a>> {
        self.at += 1;
        let (mut items, mut is_first) = (Vec::new(), true);
        while self.has_kept_item(close, is_first, depth)? {
            is_first = false;
            let token = self.token(depth + 1)?;
            let item = self.item(token)?;
            if !self.is_skipping {
                items.push(item);
            }
        }
        self.container(Value::Array(items), is_first, LIST_BYTES)
    }

    /// Reads a map whose keywords are in `namespace`, unless that is empty.
    pub fn map(&mut self, depth: usize, namespace: &str) -> Parse<Token<'a>> {
        self.at += 1;
        let (mut map, mut is_first) = (Map::new(), true);
        // The keys that were not strings, as JSON's must be.
        let mut converted = Vec::new();
        while self.has_kept_item(b'}', is_first, depth)? {
            is_first = false;
            let (is_keyword, known) = (self.peek()? == b':', self.spellings.len());
            let key = self.key(depth + 1)?;
            let key = self.item(key)?;
            let lost = Vec::from_iter(self.spellings.drain(known..).map(|spelling| spelling.lost));
            let token = self.token(depth + 1)?;
            let value = self.item(token)?;
            if self.is_skipping {
                continue;
            }
            let is_converted = !key.is_string() || !lost.is_empty();
            let key = match key {
                Value::String(name) if is_keyword && !namespace.is_empty() => {
                    match name.split_once('/') {
                        Some(("_", bare)) => bare.to_owned(),
                        Some(_) => name,
                        None => format!("{namespace}/{name}"),
                    }
                }
                Value::String(text) => text,
                other => other.to_string(),
            };
            // Keys within keys are escaped again at each level, which doubles their length.
            if key.len() > MAX_ENTRY_BYTES {
                return invalid("a map's key is too long");
            }
            self.charge(TEXT_COPIES * key.len())?;
            converted.extend(is_converted.then(|| fingerprint(&(&key, lost))));
            if map.get(&key).is_some_and(|earlier| *earlier != value) {
                return invalid(format!("the key \"{}\" occurs twice in a map", brief(&key)));
            }
            map.insert(key, value);
        }
        map.sort_keys();
        let token = self.container(map.into(), is_first, MAP_BYTES)?;
        if !converted.is_empty() {
            converted.sort_unstable();
            self.note(token, "map with keys that are not strings", converted)?;
        }
        Ok(token)
    }

    /// EDN's forms that start with `#`: a set, `##Inf`, a discarded value, a map with a namespace,
    /// or a tagged value.
    pub(super) fn dispatch(&mut self, depth: usize) -> Parse<Token<'a>> {
        match self.text.get(self.at + 1).ok_or(Stop::Incomplete)? {
            b'{' => {
                self.at += 1;
                let token = self.list(b'}', depth)?;
                if let (Token::Parsed(_), Some(Value::Array(items))) =
                    (token, self.parsed.last_mut())
                {
                    items.sort_by(compare);
                }
                self.note(token, SET, ())?;
                Ok(token)
            }
            b'#' | b'\'' => self.atom(),
            b'_' => {
                self.discard(depth)?;
                self.any_token(depth + 1)
            }
            _ => {
                let tag = utf8(self.word()?)?;
                if let Some(namespace) = tag.strip_prefix("#:")
                    && self.peek()? == b'{'
                {
                    return self.map(depth, namespace);
                }
                let known = self.spellings.len();
                let token = self.any_token(depth + 1)?;
                self.note(token, "tagged value", tag)?;
                // A value has one spelling, so the tag joins what the value itself has lost.
                if let [.., inner, outer] = &mut self.spellings[known..]
                    && inner.value == outer.value
                {
                    inner.lost = fingerprint(&(inner.lost, outer.lost));
                    self.spellings.pop();
                }
                Ok(token)
            }
        }
    }
}
