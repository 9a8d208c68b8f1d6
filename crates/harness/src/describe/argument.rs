//! Where the arguments of generated calls come from.

use std::any::TypeId;
use std::marker::PhantomData;
use std::ops::{Range, RangeInclusive};

use proptest::strategy::{Just, NewTree, SBoxedStrategy, Strategy};
use proptest::test_runner::TestRunner;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::counted::Counted;
use super::polling;

/// The source of an operation's argument: `()` for none, [`Fresh`], a range of integers,
/// [`Drawn`], or a pair or triple of those.
pub trait Argument {
    /// What the operation's closure receives.
    type Value: DeserializeOwned + 'static;

    #[doc(hidden)]
    fn shape(self) -> Shape;

    /// Whether a value has a [`Counted`] item in it.
    #[doc(hidden)]
    fn is_counted() -> bool
    where
        Self: Sized,
    {
        TypeId::of::<Self::Value>() == TypeId::of::<Counted>()
    }
}

/// A `u64` that no other call of the scenario brings, counted from 1. Distinct items show the most
/// faults, and let the fast monitors check a long run.
#[derive(Clone, Copy, Debug)]
pub struct Fresh;

impl Fresh {
    /// The same as a [`Counted`] item, which reports a leak, a double drop or a use after drop.
    pub fn counted(self) -> impl Argument<Value = Counted> + Copy {
        FreshItem::new()
    }
}

/// A fresh number, read as an `I`.
pub(crate) struct FreshItem<I>(PhantomData<fn() -> I>);

impl<I> FreshItem<I> {
    pub(crate) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<I> Clone for FreshItem<I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for FreshItem<I> {}

impl<I: DeserializeOwned + 'static> Argument for FreshItem<I> {
    type Value = I;

    fn shape(self) -> Shape {
        Shape::Fresh
    }
}

/// Values from a proptest strategy.
#[derive(Clone, Copy, Debug)]
pub struct Drawn<S>(pub S);

/// An argument with its type erased.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum Shape {
    None,
    Fresh,
    Drawn(SBoxedStrategy<Value>),
    /// The number of the calling thread.
    Process,
    /// The fresh item of an earlier call.
    Handle,
    /// How an async call is polled.
    Script,
    Tuple(Vec<Shape>),
}

impl Shape {
    /// Fresh items and process numbers come out null, and a handle as a number to select one by.
    pub(crate) fn strategy(&self) -> SBoxedStrategy<Value> {
        match self {
            Self::None | Self::Fresh | Self::Process => Just(Value::Null).sboxed(),
            Self::Drawn(strategy) => strategy.clone(),
            Self::Script => polling::scripts(),
            Self::Handle => (0..1_u64 << 16).prop_map(Value::from).sboxed(),
            Self::Tuple(parts) => {
                let parts: Vec<_> = parts.iter().map(Self::strategy).collect();
                parts.prop_map(Value::Array).sboxed()
            }
        }
    }

    pub(crate) fn brings_item(&self) -> bool {
        match self {
            Self::Tuple(parts) => parts.iter().any(Self::brings_item),
            other => matches!(other, Self::Fresh),
        }
    }

    /// The argument of a call that a fixed scenario gives none for, unless it has to.
    pub(crate) fn blank(&self) -> Option<Value> {
        match self {
            Self::None | Self::Fresh | Self::Process => Some(Value::Null),
            Self::Script => Some("".into()),
            Self::Drawn(_) | Self::Handle => None,
            Self::Tuple(parts) => parts.iter().map(Self::blank).collect(),
        }
    }

    /// Visits the innermost parts of an argument with their shapes.
    pub(crate) fn visit(&self, value: &mut Value, visitor: &mut impl FnMut(&Self, &mut Value)) {
        match (self, value) {
            (Self::Tuple(parts), Value::Array(values)) => {
                for (part, value) in parts.iter().zip(values) {
                    part.visit(value, visitor);
                }
            }
            (shape, value) => visitor(shape, value),
        }
    }
}

impl Argument for () {
    type Value = ();

    fn shape(self) -> Shape {
        Shape::None
    }
}

impl Argument for Fresh {
    type Value = u64;

    fn shape(self) -> Shape {
        Shape::Fresh
    }
}

impl<S> Argument for Drawn<S>
where
    S: Strategy<Value: Serialize + DeserializeOwned> + Send + Sync + 'static,
{
    type Value = S::Value;

    fn shape(self) -> Shape {
        let values = self
            .0
            .prop_map(|value| crate::support::json::readable(&value));
        Shape::Drawn(OwnRejects(values.sboxed()).sboxed())
    }
}

/// A strategy with a count of rejections for each value. proptest keeps one for a runner's whole
/// life, which any filter exhausts after enough scenarios.
#[derive(Debug)]
struct OwnRejects(SBoxedStrategy<Value>);

impl Strategy for OwnRejects {
    type Tree = <SBoxedStrategy<Value> as Strategy>::Tree;
    type Value = Value;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let mut own = TestRunner::new_with_rng(runner.config().clone(), runner.rng().clone());
        let tree = self.0.new_tree(&mut own);
        *runner.rng() = own.rng().clone();
        tree
    }
}

macro_rules! ranges {
    ($($range:ident),*) => {$(
        impl<T> Argument for $range<T>
        where
            T: Serialize + DeserializeOwned + Send + Sync + 'static,
            Self: Strategy<Value = T>,
        {
            type Value = T;

            fn shape(self) -> Shape {
                Drawn(self).shape()
            }
        }
    )*};
}

ranges!(Range, RangeInclusive);

impl<A: Argument, B: Argument> Argument for (A, B) {
    type Value = (A::Value, B::Value);

    fn shape(self) -> Shape {
        Shape::Tuple(vec![self.0.shape(), self.1.shape()])
    }

    fn is_counted() -> bool {
        A::is_counted() || B::is_counted()
    }
}

impl<A: Argument, B: Argument, C: Argument> Argument for (A, B, C) {
    type Value = (A::Value, B::Value, C::Value);

    fn shape(self) -> Shape {
        Shape::Tuple(vec![self.0.shape(), self.1.shape(), self.2.shape()])
    }

    fn is_counted() -> bool {
        A::is_counted() || B::is_counted() || C::is_counted()
    }
}
