//! One text and one total order for JSON values.
//!
//! Any crate in a build can switch on serde_json's `preserve_order` or `arbitrary_precision`, after
//! which equal values can print differently. Nothing here depends on either.

use std::cmp::Ordering;

use serde_json::{Number, Value};

use crate::sort::sort_with;

/// JSON text that is the same for equal values: keys are sorted, and zero has no sign.
pub(crate) fn canonical(value: &Value) -> String {
    let mut text = Vec::with_capacity(32);
    write_canonical(value, &mut text);
    String::from_utf8(text).expect("JSON is UTF-8")
}

fn write_canonical(value: &Value, text: &mut Vec<u8>) {
    const INFALLIBLE: &str = "writing to memory succeeds";
    match value {
        Value::Array(items) => {
            text.push(b'[');
            for (place, item) in items.iter().enumerate() {
                text.extend((place > 0).then_some(b','));
                write_canonical(item, text);
            }
            text.push(b']');
        }
        Value::Object(map) => {
            let mut entries: Vec<_> = map.iter().collect();
            if !entries.is_sorted_by_key(|&(key, _)| key) {
                sort_with(&mut entries, |a, b| a.0.cmp(b.0));
            }
            text.push(b'{');
            for (place, (key, item)) in entries.into_iter().enumerate() {
                text.extend((place > 0).then_some(b','));
                serde_json::to_writer(&mut *text, key).expect(INFALLIBLE);
                text.push(b':');
                write_canonical(item, text);
            }
            text.push(b'}');
        }
        Value::Number(number) if number.is_f64() && number.to_string() == "-0.0" => {
            text.extend(b"0.0");
        }
        scalar => serde_json::to_writer(text, scalar).expect(INFALLIBLE),
    }
}

/// A value as the key of an ordered map, by [`compare`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ordered(pub Value);

impl Ord for Ordered {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.0, &other.0)
    }
}

impl PartialOrd for Ordered {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Null, booleans, numbers, strings, arrays (item by item), objects.
pub(crate) fn compare(first: &Value, second: &Value) -> Ordering {
    let rank = |value: &Value| match value {
        Value::Null => 0,
        Value::Bool(_) => 1,
        Value::Number(_) => 2,
        Value::String(_) => 3,
        Value::Array(_) => 4,
        Value::Object(_) => 5,
    };
    match (first, second) {
        (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
        (Value::Number(a), Value::Number(b)) => compare_numbers(a, b),
        (Value::String(a), Value::String(b)) => a.cmp(b),
        (Value::Array(a), Value::Array(b)) => {
            let mut items = a.iter().zip(b).map(|(a, b)| compare(a, b));
            items
                .find(|order| order.is_ne())
                .unwrap_or(a.len().cmp(&b.len()))
        }
        (Value::Object(_), Value::Object(_)) => canonical(first).cmp(&canonical(second)),
        _ => rank(first).cmp(&rank(second)),
    }
}

fn compare_numbers(first: &Number, second: &Number) -> Ordering {
    // Large integers round to the same float, so their exact values break the tie.
    let key = |number: &Number| (number.as_f64(), number.as_i128());
    key(first)
        .partial_cmp(&key(second))
        .expect("JSON has no NaN")
        .then_with(|| match first == second {
            true => Ordering::Equal,
            // Only `arbitrary_precision` keeps numbers that differ by less.
            false => canonical(&first.clone().into()).cmp(&canonical(&second.clone().into())),
        })
}
