//! What the check of one history says.

use std::sync::Arc;

use lariat_history::{Budget, Call, Cited, History, Verdict, Witness};
use serde_json::Value;

pub(crate) type Recorded = History<Call, Value>;

/// Why a history is not linearizable.
#[derive(Clone, Debug)]
pub(crate) struct Explanation {
    /// In words, without a timeline, since a failure shows the whole history.
    pub(crate) message: String,
    /// The calls that show it, by their index in the history.
    pub(crate) cited: Vec<usize>,
    /// The one among them whose result cannot be explained.
    pub(crate) culprit: usize,
}

/// The name of each role, and how many threads of a scenario have it.
pub(crate) type Handles = Vec<(String, usize)>;

pub(crate) type Check =
    Arc<dyn Fn(&Recorded, &Handles, &Budget) -> Verdict<Explanation> + Send + Sync>;

pub(crate) fn explain(witness: Witness) -> Explanation {
    let culprit = witness.first_failure().map(|_| witness.culprit().process());
    let place = culprit.map(|thread| format!("In thread {thread}: "));
    let (place, reason) = (place.unwrap_or_default(), witness.summary());
    let contrast = witness.contrast().unwrap_or_default();
    Explanation {
        message: format!("{place}{reason}. {contrast}").trim_end().to_owned(),
        cited: witness.operations().iter().map(Cited::index).collect(),
        culprit: witness.culprit().index(),
    }
}
