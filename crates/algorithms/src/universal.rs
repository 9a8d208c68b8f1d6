//! Algorithm 2 of Chan, Chi, Hadzilacos and Toueg, "Differentiated nonblocking" (2021): the
//! universal 2-nonblocking construction. Labels are the listing's line numbers.
//!
//! Figure 9 lets `g_Ann.addr` and `g_R.addr` each start "pointing to any non-NULL value". They are
//! taken to be two locations; [`Variant::SharedStart`] is the other reading.

use std::marker::PhantomData;

use lariat_memory::{
    Addr, Algorithm, Item, List, Memory, Operation, Ptr, QueueOp, RegisterOp, Reply, Setup, Value,
    record, value,
};

/// A sequential type, as the construction takes it.
pub trait Sequential: 'static {
    /// Its operations.
    type Op: Operation + Value;
    /// Its state, which one compare-and-swap replaces.
    type State: Value + Default;
    /// What an operation returns.
    type Response: Value + Default + Into<Reply>;

    /// The paper's `apply`.
    fn apply(op: Self::Op, state: Self::State) -> (Self::State, Self::Response);

    /// The size of a state that can grow.
    fn size(_state: Self::State) -> usize {
        0
    }
}

/// A register.
#[derive(Debug)]
pub struct Register;

impl Sequential for Register {
    type Op = RegisterOp;
    type State = Option<Item>;
    type Response = Option<Item>;

    fn apply(op: RegisterOp, state: Option<Item>) -> (Option<Item>, Option<Item>) {
        match op {
            RegisterOp::Write(item) => (Some(item), None),
            RegisterOp::Read => (state, state),
        }
    }
}

/// A queue that panics when it gets more than `N` items.
#[derive(Debug)]
pub struct Queue<const N: usize>;

impl<const N: usize> Sequential for Queue<N> {
    type Op = QueueOp;
    type State = List<Item, N>;
    type Response = Option<Item>;

    fn apply(op: QueueOp, state: Self::State) -> (Self::State, Option<Item>) {
        match op {
            QueueOp::Enqueue(item) => (state.iter().chain([item]).collect(), None),
            QueueOp::Dequeue => (state.iter().skip(1).collect(), state.iter().next()),
        }
    }

    fn size(state: Self::State) -> usize {
        state.len()
    }
}

/// The construction, another reading of it, or a deliberate break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// Both pointers start at one location. Line 16 then writes the initial NULL response there,
    /// and the first process performs the operation that `g_Ann` starts with.
    SharedStart,
    /// Lines 2-3 are left out.
    NoAltruism,
    /// Line 16 is left out, so an operation that was helped is performed again.
    NoHandOver,
}

record! {
    struct Location<R> {
        response: Option<R>,
    }
}

value! {
    struct Current<S, R> {
        state: S,
        /// The last operation's response, and where it belongs.
        response: Option<R>,
        addr: Ptr<Location<R>>,
    }
}

/// An operation that calls for help, and where its response belongs.
type Announcement<T> = (
    <T as Sequential>::Op,
    Ptr<Location<<T as Sequential>::Response>>,
);

/// An object of any sequential type in which at least two processes make progress.
pub struct Universal<T: Sequential> {
    ann: Addr<Announcement<T>>,
    r: Addr<Current<T::State, T::Response>>,
    variant: Variant,
    of: PhantomData<fn() -> T>,
}

impl<T: Sequential> Universal<T> {
    /// `None` is the paper's **failed**.
    fn try_to_do(&self, m: &impl Memory, (op, addr): Announcement<T>) -> Option<T::Response> {
        let r = m.line(15).load(self.r);
        if self.variant != Variant::NoHandOver {
            m.line(16).store(r.addr.response(), r.response);
        }
        if m.line(17).load(addr.response()).is_some() {
            return m.line(18).load(addr.response());
        }
        let (state, response) = T::apply(op, r.state);
        m.declare_size(T::size(state));
        m.line(21)
            .cas(
                self.r,
                r,
                Current {
                    state,
                    response: Some(response),
                    addr,
                },
            )
            .then_some(response)
    }
}

impl<T: Sequential> Algorithm for Universal<T> {
    type Op = T::Op;
    /// The variant, and the operation that `g_Ann` starts with, which Figure 9 leaves open.
    type Config = (Variant, T::Op);

    fn new(m: &impl Setup, &(variant, any_op): &Self::Config) -> Self {
        let non_null = || {
            m.alloc(Location {
                response: Some(T::Response::default()),
            })
        };
        let announced = non_null();
        let addr = if variant == Variant::SharedStart {
            announced
        } else {
            non_null()
        };
        let r = m.cell(
            "g_R",
            Current {
                state: T::State::default(),
                response: None,
                addr,
            },
        );
        Self {
            ann: m.cell("g_Ann", (any_op, announced)),
            r,
            variant,
            of: PhantomData,
        }
    }

    fn apply(&self, m: &impl Memory, op: T::Op) -> Reply {
        if self.variant != Variant::NoAltruism {
            m.scope(|| _ = self.try_to_do(m, m.line(2).load(self.ann)));
        }
        let addr = m.line(4).alloc(Location { response: None });
        m.line(5).store(addr.response(), None);
        let response = m.retry(|| {
            let response = self.try_to_do(m, (op, addr));
            if response.is_none() {
                m.line(9).store(self.ann, (op, addr));
            }
            response
        });
        response.into()
    }
}
