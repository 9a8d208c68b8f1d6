//! Numbers as they are written, which may say more than a float can hold.

/// A decimal number: `0.digits` times ten to the `exponent`. Equal numbers are equal.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Decimal {
    is_negative: bool,
    /// Without zeros at either end, and so empty for zero.
    digits: String,
    exponent: i64,
}

impl Decimal {
    /// `text` must parse as a float.
    pub fn of(text: &str) -> Self {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.trim_start_matches(['-', '+']);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = [whole, fraction].concat();
        let digits = all.trim_start_matches('0');
        let point = digits.len() as i64 - fraction.len() as i64;
        let exponent = point + i64::from(exponent.parse().unwrap_or(i32::MIN));
        Self {
            is_negative: text.starts_with('-') && !digits.is_empty(),
            exponent: if digits.is_empty() { 0 } else { exponent },
            digits: digits.trim_end_matches('0').to_owned(),
        }
    }

    /// The number, if it is an integer of at most 20 digits.
    pub fn integer(&self) -> Option<i128> {
        let zeros = u32::try_from(self.exponent - self.digits.len() as i64).ok()?;
        if self.exponent > 20 {
            return None;
        }
        let size = self.digits.parse().unwrap_or(0) * 10_i128.pow(zeros);
        Some(if self.is_negative { -size } else { size })
    }
}
