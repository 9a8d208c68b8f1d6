//! Plain queues.

use lariat_history::Builtin;

use super::results::{Item, fresh};
use crate::describe::Test;

/// A test of a first-in, first-out queue that is never full, and whose `pop` does not wait. Its
/// operations are `push` and `pop`.
pub fn queue<Q: Send + Sync + 'static, I: Item>(
    make: impl Fn() -> Q + Send + Sync + 'static,
    push: impl Fn(&Q, I) + Send + Sync + 'static,
    pop: impl Fn(&Q) -> Option<I> + Send + Sync + 'static,
) -> Test<Q> {
    Test::new(make)
        .op("push", fresh(), push)
        .op("pop", (), move |queue, ()| pop(queue))
        .spec(Builtin::queue())
}
