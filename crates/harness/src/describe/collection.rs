//! What a built-in queue, stack or the like says about the operations of a test.
//!
//! Such a spec knows a removal under many names, and answers "empty" or "full" where a call that
//! `may_wait` has to wait.

use lariat_history::{Builtin, Call, Spec};
use serde_json::{Value, json};

use super::plan::Plan;
use crate::support::panics;

/// Only a collection can be given a capacity.
pub(super) fn is_collection(spec: &Builtin) -> bool {
    spec.clone().with_capacity(usize::MAX).is_ok()
}

/// Whether this operation takes out an item that has just been added.
fn takes_item(spec: &Builtin, op: &str) -> bool {
    let (empty, mut takes) = (spec.initial(), false);
    spec.outcomes(&empty, &Call::new(spec.ops()[0], 1), &mut |_, filled| {
        spec.outcomes(&filled, &Call::bare(op.to_owned()), &mut |result, next| {
            takes |= result == 1 && next == empty;
        });
    });
    takes
}

impl Plan {
    pub(super) fn learn_from_collection(&mut self) {
        let Some(spec) = &self.collection else {
            return;
        };
        for op in self.ops.iter_mut().filter(|op| op.checked) {
            // If the spec panics, the judge will say so.
            op.takes_item = panics::catch(|| takes_item(spec, &op.name)).unwrap_or(false);
            op.refusals = match op.takes_item {
                _ if !op.waits || self.asks_progress => Vec::new(),
                true => vec![Value::Null],
                false if self.bounded.is_some() => vec![json!(false), json!("full")],
                false => Vec::new(),
            };
        }
    }
}
