//! Values in JSON and EDN.
//!
//! The two share a parser, which allocates nothing for the numbers and plain strings that make up
//! almost all of a history, and which keeps integers of any size distinct. This file
//! moves through the text and tells what comes next. `scalars` reads words, numbers and strings, and
//! `containers` reads lists, maps and EDN's forms that start with `#`.

mod containers;
mod scalars;

use std::hash::Hash;

use serde_json::Value;

use super::spelling::{Spelling, fingerprint};
use super::token::Token;
use crate::text::brief;

/// The limit on lists and maps within each other.
const MAX_DEPTH: usize = 64;

/// For each byte of text, which is stored again with each pair around it.
const TEXT_COPIES: usize = 6;

pub(super) enum Stop {
    /// The text ends within the value.
    Incomplete,
    Invalid(Box<str>),
    /// The values need more than `Parser::room`.
    TooLarge,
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
    /// The values that lost something on their way to JSON.
    pub spellings: Vec<Spelling>,
    /// The bytes that parsed values may still take.
    pub room: u64,
    /// Whether lists and maps are only checked, and not built.
    is_skipping: bool,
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
            spellings: Vec::new(),
            room: u64::MAX,
            is_skipping: false,
        }
    }

    pub fn charge(&mut self, bytes: usize) -> Parse<()> {
        self.room = self.room.checked_sub(bytes as u64).ok_or(Stop::TooLarge)?;
        Ok(())
    }

    /// As `token`, for a value that is not needed whole.
    #[inline]
    pub fn skim(&mut self) -> Parse<Token<'a>> {
        self.is_skipping = true;
        let token = self.token(0);
        self.is_skipping = false;
        token
    }

    /// Notes that `token` does not show what was `lost` in parsing it.
    fn note(&mut self, token: Token, kind: &'static str, lost: impl Hash) -> Parse<()> {
        if self.is_skipping {
            return Ok(());
        }
        let value = match token {
            Token::Parsed(place) => fingerprint(&self.parsed[place]),
            _ => fingerprint(&token.to_value(&[])),
        };
        self.spellings.push(Spelling {
            value,
            lost: fingerprint(&(kind, lost)),
            kind,
        });
        self.charge(256)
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
                    if self.separates_json_objects() {
                        return invalid(
                            "`;` starts a comment; put each entry on a line of its own",
                        );
                    }
                    self.skip_comment()?;
                    continue;
                }
                _ => return Ok(byte),
            }
            self.at += 1;
        }
    }

    /// Whether the `;` that comes next stands between two JSON objects, and would hide the second.
    #[cold]
    fn separates_json_objects(&self) -> bool {
        let (before, after) = (&self.text[..self.at], &self.text[self.at + 1..]);
        let mut after = after.iter().filter(|&&byte| byte != b' ');
        before.iter().rfind(|byte| !b" \t".contains(byte)) == Some(&b'}')
            && after.next() == Some(&b'{')
            && after.next() == Some(&b'"')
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
        let (start, token) = (self.at, self.skim()?);
        if matches!(token, Token::Integer(_))
            && self.text[start..self.at].iter().all(u8::is_ascii_digit)
        {
            return Ok(token);
        }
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
        match self.peek()? {
            b'"' => self.string(),
            b'[' => self.list(b']', depth),
            b'{' => self.map(depth, ""),
            b'(' if !self.is_json => self.list(b')', depth),
            b'#' if !self.is_json => self.dispatch(depth),
            byte if ends_word(byte) => self.unexpected("a value"),
            _ => self.atom(),
        }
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

    /// Moves to the next item, past any that EDN's `#_` discards, or past `close`.
    #[inline]
    pub fn has_kept_item(&mut self, close: u8, is_first: bool, depth: usize) -> Parse<bool> {
        while !self.is_json && self.peek()? == b'#' {
            match self.text.get(self.at + 1).ok_or(Stop::Incomplete)? {
                b'_' => self.discard(depth)?,
                _ => break,
            }
        }
        self.has_item(close, is_first)
    }

    /// Moves past `#_` and the value after it.
    pub fn discard(&mut self, depth: usize) -> Parse<()> {
        self.at += 2;
        let was_skipping = std::mem::replace(&mut self.is_skipping, true);
        let token = self.any_token(depth + 1);
        self.is_skipping = was_skipping;
        self.forget(token?);
        Ok(())
    }

    fn forget(&mut self, token: Token) {
        if let Token::Parsed(_) = token {
            self.parsed.pop();
        }
    }
}
