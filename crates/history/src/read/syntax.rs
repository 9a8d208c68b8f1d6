//! Values in JSON and EDN.
//!
//! The two share a parser, which allocates nothing for the numbers and plain strings that make up
//! almost all of a history, and which keeps integers of any size distinct.

use serde_json::{Map, Value};

use crate::builtin::compare;
use crate::text::brief;

/// The limit on lists and maps within each other.
const MAX_DEPTH: usize = 64;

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
}

pub(super) enum Stop {
    /// The text ends within the value.
    Incomplete,
    Invalid(Box<str>),
}

pub(super) type Parse<T> = Result<T, Stop>;

pub(super) fn invalid<T>(cause: impl Into<Box<str>>) -> Parse<T> {
    Err(Stop::Invalid(cause.into()))
}

pub(super) struct Parser<'a> {
    pub text: &'a [u8],
    pub at: usize,
    pub line: u32,
    pub is_json: bool,
    /// The values that no token can hold.
    pub parsed: Vec<Value>,
}

#[inline(always)]
fn ends_word(byte: u8) -> bool {
    byte <= b' '
        || matches!(
            byte,
            b',' | b'}' | b']' | b')' | b'{' | b'[' | b'(' | b'"' | b';'
        )
}

fn utf8(bytes: &[u8]) -> Parse<&str> {
    str::from_utf8(bytes).or_else(|_| invalid("this text is not UTF-8; save the file as UTF-8"))
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a [u8], line: u32) -> Self {
        Self {
            text,
            at: 0,
            line,
            is_json: false,
            parsed: Vec::new(),
        }
    }

    /// The next byte that is not white space or, in EDN, a comma or a comment.
    #[inline(always)]
    pub fn peek(&mut self) -> Parse<u8> {
        match self.text.get(self.at) {
            Some(&byte) if byte > b' ' && byte != b',' && byte != b';' => Ok(byte),
            _ => self.skip_space(),
        }
    }

    /// Moves past `literal`, if it comes next.
    #[inline(always)]
    pub fn eat_literal<const N: usize>(&mut self, literal: &[u8; N]) -> bool {
        let found = self.text[self.at..].first_chunk() == Some(literal);
        self.at += if found { N } else { 0 };
        found
    }

    fn skip_space(&mut self) -> Parse<u8> {
        loop {
            let byte = *self.text.get(self.at).ok_or(Stop::Incomplete)?;
            match byte {
                b'\n' => self.line = self.line.saturating_add(1),
                b'\r' if self.text.get(self.at + 1).ok_or(Stop::Incomplete)? != &b'\n' => {
                    self.line = self.line.saturating_add(1);
                }
                b' ' | b'\t' | b'\r' => {}
                b',' if !self.is_json => {}
                b';' if !self.is_json => {
                    self.skip_comment()?;
                    continue;
                }
                _ => return Ok(byte),
            }
            self.at += 1;
        }
    }

    pub fn skip_comment(&mut self) -> Parse<()> {
        let length = self.text[self.at..]
            .iter()
            .position(|byte| b"\r\n".contains(byte));
        self.at += length.ok_or(Stop::Incomplete)?;
        Ok(())
    }

    #[inline(always)]
    fn eat(&mut self, wanted: u8) -> Parse<bool> {
        let found = self.text.get(self.at) == Some(&wanted) || self.peek()? == wanted;
        self.at += usize::from(found);
        Ok(found)
    }

    #[cold]
    pub fn unexpected<T>(&self, wanted: &str) -> Parse<T> {
        let rest = &self.text[self.at..];
        let found = String::from_utf8_lossy(&rest[..rest.len().min(24)]);
        invalid(format!(
            "expected {wanted}, found `{}`",
            brief(found.lines().next().unwrap_or(""))
        ))
    }

    /// Moves to the next item of a list or map, or past `close`.
    #[inline(always)]
    pub fn has_item(&mut self, close: u8, is_first: bool) -> Parse<bool> {
        if self.is_json && !is_first && !self.eat(b',')? {
            return match self.eat(close)? {
                true => Ok(false),
                false => self.unexpected(if close == b'}' {
                    "`,` or `}`"
                } else {
                    "`,` or `]`"
                }),
            };
        }
        Ok(!self.eat(close)?)
    }

    /// Reads a map's key and, in JSON, the colon.
    #[inline(always)]
    pub fn key(&mut self, depth: usize) -> Parse<Token<'a>> {
        if !self.is_json {
            return self.any_token(depth);
        }
        if self.peek()? != b'"' {
            return self.unexpected("a key in quotes");
        }
        let key = self.string()?;
        if self.eat(b':')? {
            Ok(key)
        } else {
            self.unexpected("`:`")
        }
    }

    #[inline(always)]
    pub fn token(&mut self, depth: usize) -> Parse<Token<'a>> {
        match self.peek()? {
            b'"' => self.string(),
            b'n' if self.text.get(self.at + 4).copied().is_some_and(ends_word)
                && self.eat_literal(b"null") =>
            {
                Ok(Token::Null)
            }
            b'0'..=b'9' => {
                let (mut end, mut integer) = (self.at, 0_i64);
                while let Some(&digit @ b'0'..=b'9') = self.text.get(end) {
                    integer = integer.wrapping_mul(10).wrapping_add((digit - b'0').into());
                    end += 1;
                }
                if end - self.at > 18 || !self.text.get(end).copied().is_some_and(ends_word) {
                    return self.any_token(depth);
                }
                self.at = end;
                Ok(Token::Integer(integer))
            }
            _ => self.any_token(depth),
        }
    }

    /// As `token`, but a number with a fraction or an exponent keeps its digits.
    #[inline]
    pub fn time(&mut self) -> Parse<Token<'a>> {
        self.peek()?;
        let (start, token) = (self.at, self.token(0)?);
        let written = &self.text[start..self.at];
        let is_decimal = written.iter().any(|byte| b".eE".contains(byte))
            && str::from_utf8(written)
                .is_ok_and(|text| text.parse::<f64>().is_ok_and(f64::is_finite));
        Ok(if is_decimal {
            Token::Decimal(written)
        } else {
            token
        })
    }

    fn any_token(&mut self, depth: usize) -> Parse<Token<'a>> {
        if depth > MAX_DEPTH {
            return invalid(format!(
                "values are nested deeper than the limit of {MAX_DEPTH}"
            ));
        }
        let value = match self.peek()? {
            b'"' => return self.string(),
            b'[' => self.list(b']', depth)?.into(),
            b'{' => self.map(depth)?,
            b'(' if !self.is_json => self.list(b')', depth)?.into(),
            b'#' if !self.is_json => return self.dispatch(depth),
            byte if ends_word(byte) => return self.unexpected("a value"),
            _ => return self.atom(),
        };
        Ok(self.keep(value))
    }

    fn keep(&mut self, value: Value) -> Token<'a> {
        self.parsed.push(value);
        Token::Parsed(self.parsed.len() - 1)
    }

    /// The value of the token that was read last.
    pub fn take(&mut self, token: Token<'_>) -> Value {
        match token {
            Token::Parsed(_) => self.parsed.pop().unwrap_or_default(),
            _ => token.to_value(&[]),
        }
    }

    pub fn word(&mut self) -> Parse<&'a [u8]> {
        // An EDN character such as `\"` may be any byte.
        let skip = if self.text[self.at] == b'\\' { 2 } else { 1 };
        let mut rest = self.text[self.at..].iter().skip(skip);
        let length = skip
            + rest
                .position(|&byte| ends_word(byte))
                .ok_or(Stop::Incomplete)?;
        self.at += length;
        Ok(&self.text[self.at - length..self.at])
    }

    fn atom(&mut self) -> Parse<Token<'a>> {
        let start = self.at;
        let word = self.word()?;
        match word {
            b"null" => return Ok(Token::Null),
            b"nil" if !self.is_json => return Ok(Token::Null),
            b"true" => return Ok(Token::Bool(true)),
            b"false" => return Ok(Token::Bool(false)),
            _ => {}
        }
        let text = utf8(word)?;
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            let digits = if self.is_json {
                text
            } else {
                text.trim_end_matches(['N', 'M'])
            };
            if let Some(number) = self.number(digits) {
                return Ok(number);
            }
        }
        if self.is_json {
            self.at = start;
            return self.unexpected("a value");
        }
        Ok(Token::Text(word.strip_prefix(b":").unwrap_or(word)))
    }

    fn number(&mut self, text: &'a str) -> Option<Token<'a>> {
        let text = match text.split_once('.') {
            Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
            _ => text,
        };
        if let Ok(integer) = text.parse() {
            return Some(Token::Integer(integer));
        }
        if let Ok(integer) = text.parse::<u64>() {
            return Some(self.keep(integer.into()));
        }
        if text.bytes().skip(1).all(|byte| byte.is_ascii_digit()) {
            // As floats, two such integers could become equal.
            return Some(Token::Text(text.as_bytes()));
        }
        let float = text.parse::<f64>().ok().filter(|float| float.is_finite())?;
        let is_whole = float.fract() == 0.0 && float.abs() < i64::MAX as f64;
        Some(if is_whole {
            Token::Integer(float as i64)
        } else {
            self.keep(float.into())
        })
    }

    #[inline(always)]
    fn string(&mut self) -> Parse<Token<'a>> {
        let rest = &self.text[self.at + 1..];
        let is_special = |&byte: &u8| byte == b'"' || byte == b'\\' || (byte as i8) < 0x20;
        let length = rest.iter().position(is_special).ok_or(Stop::Incomplete)?;
        if rest[length] != b'"' {
            return self.unusual_string();
        }
        self.at += length + 2;
        Ok(Token::Text(&rest[..length]))
    }

    /// A string with escapes, control characters or more than ASCII.
    fn unusual_string(&mut self) -> Parse<Token<'a>> {
        let (mut end, mut lines) = (self.at + 1, 0);
        loop {
            match *self.text.get(end).ok_or(Stop::Incomplete)? {
                b'"' => break,
                b'\n' if self.is_json => return invalid("the line is cut off within a string"),
                b'\n' => lines += 1,
                b'\\' => end += 1,
                _ => {}
            }
            end += 1;
        }
        let quoted = utf8(&self.text[self.at..=end])?;
        let text = match serde_json::from_str::<String>(quoted) {
            Ok(text) => text,
            Err(_) if self.is_json => return self.unexpected("a string with valid escapes"),
            // EDN allows raw line breaks, and a regular expression has escapes of its own.
            Err(_) => {
                let escaped = quoted
                    .replace('\n', "\\n")
                    .replace('\r', "\\r")
                    .replace('\t', "\\t");
                serde_json::from_str(&escaped).unwrap_or_else(|_| quoted.to_owned())
            }
        };
        self.at = end + 1;
        self.line = self.line.saturating_add(lines);
        Ok(self.keep(text.into()))
    }

    fn list(&mut self, close: u8, depth: usize) -> Parse<Vec<Value>> {
        self.at += 1;
        let mut items = Vec::new();
        while self.has_item(close, items.is_empty())? {
            let token = self.token(depth + 1)?;
            items.push(self.take(token));
        }
        Ok(items)
    }

    pub fn map(&mut self, depth: usize) -> Parse<Value> {
        self.at += 1;
        let mut map = Map::new();
        while self.has_item(b'}', map.is_empty())? {
            let key = self.key(depth + 1)?;
            let key = match self.take(key) {
                Value::String(text) => text,
                other => other.to_string(),
            };
            let token = self.token(depth + 1)?;
            map.insert(key, self.take(token));
        }
        map.sort_keys();
        Ok(map.into())
    }

    /// EDN's forms that start with `#`: a set, `##Inf`, a discarded value, or a tagged one.
    fn dispatch(&mut self, depth: usize) -> Parse<Token<'a>> {
        match self.text.get(self.at + 1).ok_or(Stop::Incomplete)? {
            b'{' => {
                self.at += 1;
                let mut items = self.list(b'}', depth)?;
                items.sort_by(compare);
                Ok(self.keep(items.into()))
            }
            b'#' | b'\'' => self.atom(),
            b'_' => {
                self.at += 2;
                let discarded = self.any_token(depth + 1)?;
                self.take(discarded);
                self.any_token(depth + 1)
            }
            _ => {
                self.word()?;
                self.any_token(depth + 1)
            }
        }
    }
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
