//! Words, numbers and strings.

use super::{Parse, Parser, Stop, TEXT_COPIES, invalid, utf8};
use crate::read::number::Decimal;
use crate::read::spelling::LONG_INTEGER;
use crate::read::token::Token;

impl<'a> Parser<'a> {
    pub(super) fn atom(&mut self) -> Parse<Token<'a>> {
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
            if let Some(number) = self.number(digits)? {
                return Ok(number);
            }
        }
        if self.is_json {
            self.at = start;
            return self.unexpected("a value");
        }
        Ok(Token::Text(word.strip_prefix(b":").unwrap_or(word)))
    }

    fn number(&mut self, text: &'a str) -> Parse<Option<Token<'a>>> {
        if let Ok(integer) = text.parse() {
            return Ok(Some(Token::Integer(integer)));
        }
        let Some(float) = text.parse::<f64>().ok() else {
            return Ok(None);
        };
        self.charge(2 * text.len())?;
        let exact = Decimal::of(text);
        if let Some(integer) = exact.integer() {
            if let Ok(integer) = i64::try_from(integer) {
                return Ok(Some(Token::Integer(integer)));
            } else if let Ok(integer) = u64::try_from(integer) {
                return Ok(Some(self.keep(integer.into())));
            }
        }
        let whole = text
            .split_once('.')
            .filter(|(_, fraction)| fraction.bytes().all(|d| d == b'0'));
        let digits = whole.map_or(text, |(whole, _)| whole);
        if digits.bytes().skip(1).all(|byte| byte.is_ascii_digit()) {
            // As floats, two such integers could become equal.
            let token = Token::Text(digits.as_bytes());
            self.note(token, LONG_INTEGER, ())?;
            return Ok(Some(token));
        }
        if !float.is_finite() {
            return Ok(None);
        }
        let (token, kept) = if float.fract() == 0.0 && float.abs() < i64::MAX as f64 {
            (Token::Integer(float as i64), (float as i64).to_string())
        } else {
            (self.keep(float.into()), format!("{float:e}"))
        };
        if Decimal::of(&kept) != exact {
            self.note(token, "long decimal", exact)?;
        }
        Ok(Some(token))
    }

    #[inline(always)]
    pub(super) fn string(&mut self) -> Parse<Token<'a>> {
        let rest = &self.text[self.at + 1..];
        let length = plain_length(rest).ok_or(Stop::Incomplete)?;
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
        self.charge(TEXT_COPIES * (end - self.at))?;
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
}

/// The place of the first quote, backslash, control character or byte beyond ASCII.
#[inline(always)]
fn plain_length(text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xff;
    let (words, rest) = text.as_chunks::<8>();
    for (number, word) in words.iter().enumerate() {
        // Subtracting sets the top bit of a byte that is smaller. A borrow spoils only later bytes.
        let word = u64::from_le_bytes(*word);
        let equal = |byte: u8| (word ^ (ONES * u64::from(byte))).wrapping_sub(ONES);
        let special = word | word.wrapping_sub(ONES * 0x20) | equal(b'"') | equal(b'\\');
        if let found @ 1.. = special & (ONES * 0x80) {
            return Some(8 * number + found.trailing_zeros() as usize / 8);
        }
    }
    let is_special = |&byte: &u8| byte == b'"' || byte == b'\\' || (byte as i8) < 0x20;
    Some(8 * words.len() + rest.iter().position(is_special)?)
}

#[test]
fn a_plain_string_ends_at_its_first_special_byte() {
    for byte in 0..=u8::MAX {
        let is_plain = (0x20..0x80).contains(&byte) && !b"\"\\".contains(&byte);
        for place in 0..19 {
            let mut text = *b" !#[]~ abcdefghijkl\"";
            text[place] = byte;
            assert_eq!(plain_length(&text), Some(if is_plain { 19 } else { place }));
        }
    }
}
