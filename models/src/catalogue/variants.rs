//! Lists an algorithm together with its deliberate breaks.

use lariat::model::Subject;
use lariat::verify::{Entry, Flaw, Params};

/// `entry`, and after it a variant for each suffix, summary, argument of `build` and flaw.
pub(super) fn with_broken<'a, V, B: Fn(&Params) -> Subject + Send + Sync + 'static>(
    entry: Entry,
    build: impl Fn(V) -> B,
    broken: impl IntoIterator<Item = (&'a str, &'a str, V, Flaw)>,
) -> Vec<Entry> {
    let mut entries = vec![entry.clone()];
    for (suffix, summary, variant, flaw) in broken {
        entries.push(entry.variant(suffix, summary, build(variant)).flawed(flaw));
    }
    entries
}
