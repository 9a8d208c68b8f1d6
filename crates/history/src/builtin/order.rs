//! A total order on JSON values, for priorities and for the keys of ordered maps.

use std::cmp::Ordering;

use serde_json::{Number, Value};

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
        (Value::Object(_), Value::Object(_)) => first.to_string().cmp(&second.to_string()),
        _ => rank(first).cmp(&rank(second)),
    }
}

fn compare_numbers(first: &Number, second: &Number) -> Ordering {
    // Large integers round to the same float, so their exact values break the tie.
    let key = |number: &Number| (number.as_f64(), number.as_i128());
    key(first)
        .partial_cmp(&key(second))
        .expect("JSON has no NaN")
}
