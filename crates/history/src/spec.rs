//! What an object does when its operations run one at a time.

use std::any::Any;
use std::fmt::Debug;
use std::hash::Hash;

use serde_json::Value;

use crate::call::Call;
use crate::history::History;

/// A sequential specification.
///
/// Only [`initial`](Self::initial) and [`outcomes`](Self::outcomes) are required. The search keeps
/// every state that it meets, so a large state should be a persistent collection, such as
/// `imbl::Vector` or `imbl::OrdMap`.
///
/// ```
/// use lariat_history::{History, Spec, check};
///
/// /// Each call takes the next ticket.
/// struct Dispenser;
///
/// impl Spec for Dispenser {
///     type Op = ();
///     type Ret = u32;
///     type State = u32;
///
///     fn initial(&self) -> u32 {
///         0
///     }
///
///     fn outcomes(&self, next: &u32, _: &(), emit: &mut dyn FnMut(u32, u32)) {
///         emit(*next, next + 1);
///     }
/// }
///
/// let mut history = History::new();
/// let (first, second) = (history.invoke(0, ()), history.invoke(1, ()));
/// history.complete(first, 0);
/// history.complete(second, 0);
///
/// let verdict = check(&Dispenser, &history);
/// assert_eq!(verdict.witness().unwrap().allowed(), ["1"]);
/// ```
pub trait Spec: Sync {
    /// An operation with its arguments.
    type Op: Clone + PartialEq + Debug + Sync;
    /// What an operation returns.
    type Ret: Clone + PartialEq + Debug + Sync;
    /// The state of the whole object. Equal states must have the same future.
    type State: Clone + Eq + Hash + Debug;

    /// The state before any operation.
    fn initial(&self) -> Self::State;

    /// Calls `emit(result, next_state)` for each thing that `op` may do in `state`.
    ///
    /// A nondeterministic spec emits several outcomes. An operation that has to wait emits none,
    /// and says so in [`waits`](Self::waits). A spurious failure is one more outcome, which leaves
    /// the state as it is.
    fn outcomes(
        &self,
        state: &Self::State,
        op: &Self::Op,
        emit: &mut dyn FnMut(Self::Ret, Self::State),
    );

    /// Calls `emit(next_state)` for each way in which `op` can return `ret` in `state`.
    ///
    /// Override it to accept results loosely, or when listing all outcomes is slow.
    fn step(
        &self,
        state: &Self::State,
        op: &Self::Op,
        ret: &Self::Ret,
        emit: &mut dyn FnMut(Self::State),
    ) {
        self.outcomes(state, op, &mut |result, next| {
            if result == *ret {
                emit(next);
            }
        });
    }

    /// Whether `op` may rightly stay blocked in `state`, as a receive does on an empty channel.
    /// `waiting` has all the calls that are blocked, `op` among them, since a fair lock makes a reader
    /// wait behind a writer.
    ///
    /// A test whose threads stay blocked passes only if some order of the finished calls ends in a
    /// state in which all of them wait. By default nothing waits.
    fn waits(&self, state: &Self::State, op: &Self::Op, waiting: &[Self::Op]) -> bool {
        let _ = (state, op, waiting);
        false
    }

    /// Whether `op`, when it returns `ret`, leaves *every* state as it is. The search then never
    /// branches on it. `ret` is `None` when the result is unknown.
    fn is_read_only(&self, op: &Self::Op, ret: Option<&Self::Ret>) -> bool {
        let _ = (op, ret);
        false
    }

    /// The part of the object that `op` touches. A hash of a map's key will do.
    ///
    /// When every operation has a key, each key is checked apart, so operations with different
    /// keys must not affect each other.
    fn key(&self, op: &Self::Op) -> Option<u64> {
        let _ = op;
        None
    }

    /// Refuses an operation that this spec knows nothing about.
    ///
    /// # Errors
    ///
    /// The message becomes the reason of an `unknown` verdict.
    fn validate(&self, op: &Self::Op, ret: Option<&Self::Ret>) -> Result<(), String> {
        let _ = (op, ret);
        Ok(())
    }

    /// How reports show an operation.
    fn describe_op(&self, op: &Self::Op) -> String {
        format!("{op:?}")
    }

    /// How reports show a result.
    fn describe_result(&self, ret: &Self::Ret) -> String {
        format!("{ret:?}")
    }

    /// How reports show a state.
    fn describe_state(&self, state: &Self::State) -> String {
        format!("{state:?}")
    }

    /// Lets the checker recognise a built-in spec, for which it has monitors.
    #[doc(hidden)]
    fn as_any(&self) -> Option<&dyn Any> {
        None
    }

    /// Shows the checker that a built-in spec's history is one of [`Call`]s.
    #[doc(hidden)]
    fn as_calls<'a>(
        &self,
        _history: &'a History<Self::Op, Self::Ret>,
    ) -> Option<&'a History<Call, Value>> {
        None
    }
}
