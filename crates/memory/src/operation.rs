//! The operations of a structure, described so that a checker can generate calls.

use crate::backend::Word;
use crate::{Item, Ptr, Record, Value};

/// The calls that a structure accepts. [`QueueOp`](crate::QueueOp) is an example.
///
/// ```
/// # use lariat_memory::{Arg, Args, OpType, Operation};
/// #[derive(Clone, Copy)]
/// enum Keyed {
///     Insert(usize),
///     Poll,
/// }
///
/// impl Operation for Keyed {
///     const SPEC: &'static str = "priority-queue";
///     const TYPES: &'static [OpType] = &[
///         OpType::new("insert", &[Arg::OneOf(&[1, 2, 3])]),
///         OpType::removal("poll"),
///     ];
///
///     fn new(kind: usize, args: &mut Args<'_>) -> Self {
///         match kind {
///             0 => Self::Insert(args.number()),
///             _ => Self::Poll,
///         }
///     }
/// }
/// ```
pub trait Operation: Copy + 'static {
    /// The name of the sequential spec, as `lariat check --spec` takes it.
    const SPEC: &'static str;

    /// The operation types, with the names that the spec gives them.
    const TYPES: &'static [OpType];

    /// The call of type `TYPES[kind]`, taking its arguments in their declared order.
    fn new(kind: usize, args: &mut Args<'_>) -> Self;
}

/// Where an argument comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arg {
    /// An [`Item`]: one that no other call brings, unless the code compares items.
    Item,
    /// Any of these numbers.
    OneOf(&'static [u32]),
    /// The calling process's number.
    Process,
    /// A handle that an earlier call returned with
    /// [`Reply::with_handle`](crate::Reply::with_handle). A history shows the item that the earlier
    /// call brought.
    Handle,
}

/// An operation type, in the sense of differentiated nonblocking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpType {
    name: &'static str,
    args: &'static [Arg],
    removes: bool,
}

impl OpType {
    /// A type with this name and these arguments. A history shows no argument as null, one as
    /// itself and several as a list.
    pub const fn new(name: &'static str, args: &'static [Arg]) -> Self {
        Self {
            name,
            args,
            removes: false,
        }
    }

    /// A type without arguments that takes an item out, or gives null if there is none. The
    /// checkers drain a structure with it.
    pub const fn removal(name: &'static str) -> Self {
        Self {
            name,
            args: &[],
            removes: true,
        }
    }

    /// The name in histories and on the command line.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The arguments.
    pub const fn args(&self) -> &'static [Arg] {
        self.args
    }

    /// Whether it was made by [`removal`](Self::removal).
    pub const fn is_removal(&self) -> bool {
        self.removes
    }
}

/// The arguments of one call. Taking more than were declared panics.
#[derive(Debug)]
pub struct Args<'a>(&'a [Word]);

impl<'a> Args<'a> {
    pub(crate) fn new(words: &'a [Word]) -> Self {
        Self(words)
    }

    #[track_caller]
    fn next<T: Value>(&mut self) -> T {
        assert!(
            !self.0.is_empty(),
            "the operation takes more arguments than its type declares"
        );
        crate::value::take(&mut self.0)
    }

    /// Takes an [`Arg::Item`].
    #[track_caller]
    pub fn item(&mut self) -> Item {
        self.next()
    }

    /// Takes an [`Arg::OneOf`] or [`Arg::Process`].
    #[track_caller]
    pub fn number(&mut self) -> usize {
        self.next()
    }

    /// Takes an [`Arg::Handle`].
    #[track_caller]
    pub fn handle<R: Record>(&mut self) -> Ptr<R> {
        self.next()
    }
}
