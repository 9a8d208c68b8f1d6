//! The operations on shared memory.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

use crate::backend::{Access, Backend, Entry, Kind, Label, Machine, Query, Reclaim, Word};
use crate::context::{Block, Context};
use crate::value::Words;
use crate::{Addr, Array, Extended, Local, Ptr, Record, Stamp, Ticket, Value};

/// A value that [`Memory::fetch_add`] can add to: a [`Ticket`] or a `usize`.
pub trait Count: Value + sealed::Sealed {}

mod sealed {
    use super::Kind;

    pub trait Sealed {
        const KIND: Kind;
    }

    impl Sealed for super::Ticket {
        const KIND: Kind = Kind::Ticket;
    }

    impl Sealed for usize {
        const KIND: Kind = Kind::Plain;
    }
}

impl Count for Ticket {}
impl Count for usize {}

/// Shared memory, as one process sees it.
///
/// Accesses are sequentially consistent unless [`order`](Self::order) says otherwise. Write every
/// loop whose turns are not bounded with [`retry`](Self::retry) or [`repeat`](Self::repeat), and
/// keep no state outside memory: the model checker relies on both, and checks both.
///
/// The checkers supply the implementations; [`Arena`](crate::Arena) has the one for real threads.
pub trait Memory: Sync + Sized {
    #[doc(hidden)]
    type Backend: Backend;

    #[doc(hidden)]
    fn context(&self) -> Context<'_, Self::Backend>;

    /// Labels an access with its line in a paper's listing: `m.line(29).load(tail)`.
    #[inline]
    fn line(&self, line: u32) -> impl Memory {
        Context {
            label: Label::Line(line),
            ..self.context()
        }
    }

    /// Labels an access with a name, for a listing without line numbers.
    #[inline]
    fn label(&self, name: &'static str) -> impl Memory {
        Context {
            label: Label::Text(name),
            ..self.context()
        }
    }

    /// Gives an access its ordering: `m.order(Acquire).load(tail)`. Real threads and loom's weak
    /// mode honour it; the other checkers are sequentially consistent.
    #[inline]
    fn order(&self, order: Ordering) -> impl Memory {
        Context {
            order,
            ..self.context()
        }
    }

    /// Reads a cell.
    #[inline]
    #[track_caller]
    fn load<T: Value>(&self, at: Addr<T>) -> T {
        self.context().access(at, Access::Load).1.value()
    }

    /// Writes a cell.
    #[inline]
    #[track_caller]
    fn store<T: Value>(&self, at: Addr<T>, value: T) {
        self.context()
            .access(at, Access::Store(Words::of(value).get()));
    }

    /// Writes a cell and returns what it held.
    #[inline]
    #[track_caller]
    fn swap<T: Value>(&self, at: Addr<T>, value: T) -> T {
        self.context()
            .access(at, Access::Swap(Words::of(value).get()))
            .1
            .value()
    }

    /// Compare-and-swap: writes `new` if the cell holds `expected`, compared by value, and says
    /// whether it did. It never fails spuriously.
    #[inline]
    #[track_caller]
    fn cas<T: Value>(&self, at: Addr<T>, expected: T, new: T) -> bool {
        let (expected, new) = (Words::of(expected), Words::of(new));
        self.context()
            .access(
                at,
                Access::Cas {
                    expected: expected.get(),
                    new: new.get(),
                },
            )
            .0
    }

    /// A compare-and-swap that gives the value that it found: as `Ok` if it wrote, and otherwise
    /// as `Err`.
    #[inline]
    #[track_caller]
    fn compare_exchange<T: Value>(&self, at: Addr<T>, expected: T, new: T) -> Result<T, T> {
        let (old, new) = (Words::of(expected), Words::of(new));
        let access = Access::Cas {
            expected: old.get(),
            new: new.get(),
        };
        match self.context().request(at, access, true) {
            (true, _) => Ok(expected),
            (false, found) => Err(found.value()),
        }
    }

    /// Double compare-and-swap. Each argument is a cell, its expected value and its new one. It
    /// writes both cells if both hold what is expected, and says whether it did. It is an
    /// [`atomic`](Self::atomic) block.
    #[track_caller]
    fn dcas<T: Value + PartialEq, U: Value + PartialEq>(
        &self,
        first: (Addr<T>, T, T),
        second: (Addr<U>, U, U),
    ) -> bool {
        // Not in a closure, which would hide the caller's place in the source.
        let _block = Block::open(self.context());
        let matches = self.load(first.0) == first.1 && self.load(second.0) == second.1;
        if matches {
            self.store(first.0, first.2);
            self.store(second.0, second.2);
        }
        matches
    }

    /// Runs `body` as one step, with no step of another process between its accesses. It may read
    /// and write cells, but not allocate, free, wait or choose, nor have a `retry`, `repeat` or
    /// `scope`.
    ///
    /// # Panics
    /// On real threads, unless the set-up has called [`Setup::use_atomic_blocks`].
    #[track_caller]
    fn atomic<R>(&self, body: impl FnOnce() -> R) -> R {
        let _block = Block::open(self.context());
        body()
    }

    /// Adds to a cell and returns what it held.
    #[inline]
    #[track_caller]
    fn fetch_add<T: Count>(&self, at: Addr<T>, amount: u32) -> T {
        self.context()
            .access(at, Access::FetchAdd(amount.into()))
            .1
            .value()
    }

    /// Subtracts from a cell and returns what it held.
    ///
    /// # Panics
    /// If that takes a `usize` below 0. A [`Ticket`] can be negative.
    #[inline]
    #[track_caller]
    fn fetch_sub<T: Count>(&self, at: Addr<T>, amount: u32) -> T {
        let (_, found) = self
            .context()
            .access(at, Access::FetchAdd(-i64::from(amount)));
        let least = Word::plain(amount.into());
        assert!(
            T::KIND == Kind::Ticket || found.get()[0].ask(Query::Below(least)) == 0,
            "a `usize` went below 0; count with a `Ticket`, which can be negative"
        );
        found.value()
    }

    /// Disables the process until the cell holds `expected`.
    #[inline]
    #[track_caller]
    fn wait_until<T: Value>(&self, at: Addr<T>, expected: T) {
        self.context().access(
            at,
            Access::Wait {
                expected: Words::of(expected).get(),
                new: None,
            },
        );
    }

    /// Disables the process until the cell is false, and sets it in the same step. Store false
    /// to unlock. Waiters are served in no particular order.
    #[inline]
    #[track_caller]
    fn lock(&self, at: Addr<bool>) {
        let access = Access::Wait {
            expected: &[Word::ZERO],
            new: Some(&[Word::plain(1)]),
        };
        self.context().access(at, access);
    }

    /// A memory fence, with the ordering that [`order`](Self::order) gave.
    #[inline]
    #[track_caller]
    fn fence(&self) {
        let m = self.context();
        m.backend.fence(m.process, m.site(), m.order);
    }

    /// Allocates an object. It may have the address of any object of its type that was freed.
    #[inline(always)]
    #[track_caller]
    fn alloc<R: Record>(&self, contents: R) -> Ptr<R> {
        self.context().allocate(Reclaim::Heap, contents)
    }

    /// Allocates an object together with the elements at its end. The checkers give it the address
    /// of a freed object only if that had as many.
    #[track_caller]
    fn alloc_extended<R: Extended>(
        &self,
        contents: R,
        elements: impl IntoIterator<Item = R::Element>,
    ) -> Ptr<R> {
        let mut words = vec![Word::ZERO; R::LAYOUT.width];
        contents.write(&mut words);
        for element in elements {
            let start = words.len();
            words.resize(start + R::Element::LAYOUT.width, Word::ZERO);
            element.write(&mut words[start..]);
        }
        let m = self.context();
        Ptr::from_word(
            m.backend
                .allocate(m.process, m.site(), Reclaim::Heap, R::LAYOUT, &words),
        )
    }

    /// Frees an object. A later access to it, or a second `free`, is reported as a fault.
    #[inline]
    #[track_caller]
    fn free<R: Record>(&self, object: Ptr<R>) {
        self.context().release(Reclaim::Heap, object);
    }

    /// Returns an object to a pool of its type, where it stays accessible.
    #[inline]
    #[track_caller]
    fn recycle<R: Record>(&self, object: Ptr<R>) {
        self.context().release(Reclaim::Pool, object);
    }

    /// Takes any [recycled](Self::recycle) object with its contents as they were left, or else a
    /// new one with the contents `fresh`.
    #[inline]
    #[track_caller]
    fn reuse<R: Record>(&self, fresh: R) -> Ptr<R> {
        self.context().allocate(Reclaim::Pool, fresh)
    }

    /// The first stamp of a new sequence.
    #[inline]
    fn stamp(&self) -> Stamp {
        let m = self.context();
        Stamp(m.backend.new_stamp(m.process))
    }

    /// This process's copy of a variable. It is not a step.
    fn get<T: Value>(&self, local: Local<T>) -> T {
        let (m, mut found) = (self.context(), Words::zeroed());
        m.backend.get_local(m.process, local.0, found.slots());
        found.value()
    }

    /// Changes this process's copy of a variable. It is not a step.
    fn set<T: Value>(&self, local: Local<T>, value: T) {
        let m = self.context();
        m.backend
            .set_local(m.process, local.0, Words::of(value).get());
    }

    /// This process's number. Asking for it switches the model's symmetry reduction off.
    #[inline]
    fn process(&self) -> usize {
        let m = self.context();
        m.backend.identify(m.process)
    }

    /// How many processes there are. Asking makes a check of "up to n threads" build the structure
    /// for each number up to n.
    #[inline]
    fn processes(&self) -> usize {
        let m = self.context();
        m.backend.count_processes(m.processes)
    }

    /// Any number below `options`. The model tries them all, except in [`Setup`], which gets 0.
    ///
    /// # Panics
    /// If there are no options.
    #[track_caller]
    fn choose(&self, options: usize) -> usize {
        assert!(options > 0, "nothing to choose from");
        let m = self.context();
        m.backend.choose(m.process, m.site(), options)
    }

    /// Declares the size of shared state that is held by value and can grow for ever. A progress
    /// check leaves out the executions in which it passes a bound, and says so.
    #[inline]
    #[track_caller]
    fn declare_size(&self, size: usize) {
        let m = self.context();
        m.backend.declare_size(m.process, m.site(), size);
    }

    /// Runs `attempt` until it gives a result. A failed attempt leaves nothing behind but what it
    /// did to memory.
    #[inline]
    #[track_caller]
    fn retry<R: Value>(&self, attempt: impl Fn() -> Option<R> + Sync) -> R {
        self.repeat((), |()| {
            attempt().map_or(ControlFlow::Continue(()), ControlFlow::Break)
        })
    }

    /// Runs `body` once, and lets the model forget how it came to its result. Worth it around a
    /// procedure with many paths.
    #[inline]
    #[track_caller]
    fn scope<R: Value>(&self, body: impl Fn() -> R + Sync) -> R {
        self.repeat((), |()| ControlFlow::Break(body()))
    }

    /// A loop that carries a value from one turn to the next, starting with `first`.
    #[inline]
    #[track_caller]
    fn repeat<C: Value, R: Value>(
        &self,
        first: C,
        turn: impl Fn(C) -> ControlFlow<R, C> + Sync,
    ) -> R {
        let (m, mut carried) = (self.context(), first);
        let site = m.site();
        if Self::Backend::TRACKS_LOOPS {
            match m.backend.enter(m.process, site, Words::of(first).get()) {
                Entry::Run(None) => {}
                Entry::Run(Some(words)) => carried = C::read(&words),
                Entry::Skip(words) => return R::read(&words),
            }
        }
        loop {
            match turn(carried) {
                ControlFlow::Continue(next) if Self::Backend::TRACKS_LOOPS => {
                    let mut words = Words::of(next);
                    m.backend.again(m.process, site, words.slots());
                    carried = words.value();
                }
                ControlFlow::Continue(next) => carried = next,
                ControlFlow::Break(result) => {
                    if Self::Backend::TRACKS_LOOPS {
                        m.backend.leave(m.process, Words::of(result).get());
                    }
                    return result;
                }
            }
        }
    }
}

/// Memory while a structure is built, when shared variables can be created too. Their names
/// appear in traces.
pub trait Setup: Memory {
    /// Creates a shared variable.
    fn cell<T: Value>(&self, name: &'static str, value: T) -> Addr<T> {
        Addr::from_word(self.context().backend.cell(name, Words::of(value).get()))
    }

    /// Creates one of several shared variables, which traces show as `name[index]`.
    fn indexed_cell<T: Value>(&self, name: &str, index: usize, value: T) -> Addr<T> {
        self.cell(intern(format!("{name}[{index}]")), value)
    }

    /// Declares that the algorithm has [`atomic`](Memory::atomic) blocks or a
    /// [`dcas`](Memory::dcas). Processors have neither, so on real threads every access then
    /// takes one lock.
    fn use_atomic_blocks(&self) {
        self.context().backend.use_atomic_blocks();
    }

    /// Creates an unbounded array whose cells start as 0, false, null or `None`. A cell that is a
    /// single [`Ticket`] starts as ticket 0.
    ///
    /// # Panics
    /// If the default of `T` is anything else.
    #[track_caller]
    fn array<T: Value + Default, const D: usize>(&self, name: &'static str) -> Array<T, D> {
        let default = Words::of(T::default());
        let blank = match default.get() {
            [ticket] if *ticket == Word::ticket(0) => *ticket,
            _ => Word::ZERO,
        };
        assert!(
            default.get().iter().all(|word| *word == blank),
            "the cells of `{name}` must start as 0, false, null or None; a `Ticket` can start as 0 \
             only in a cell of its own, so put a wider cell in an `Option`"
        );
        let backend = self.context().backend;
        Array(backend.array(name, T::WORDS, D, blank), PhantomData)
    }

    /// Creates a variable that each process has its own copy of.
    fn local<T: Value>(&self, value: T) -> Local<T> {
        Local(
            self.context().backend.local(Words::of(value).get()),
            PhantomData,
        )
    }
}

/// A structure is built for every run, so each name is leaked only once.
fn intern(name: String) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let known = names.get(name.as_str()).copied();
    let name = known.unwrap_or_else(|| name.leak());
    names.insert(name);
    name
}

impl<B: Backend> Memory for Context<'_, B> {
    type Backend = B;

    #[inline]
    fn context(&self) -> Context<'_, B> {
        Context { ..*self }
    }
}

impl<B: Backend> Setup for Context<'_, B> {}
