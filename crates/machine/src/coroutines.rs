//! Processes that can be suspended from deep inside an algorithm's code.

use std::cell::Cell;
use std::io;
use std::ptr::NonNull;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

const STACK_BYTES: usize = 1 << 20;

/// Coroutines that are resumed with `In` and suspend with `Out`. At most one runs at a time.
pub struct Coroutines<In, Out> {
    /// The yielder of the one that runs. It is cleared whenever that suspends, returns or unwinds.
    running: Cell<Option<NonNull<Yielder<In, Out>>>>,
}

impl<In: 'static, Out: 'static> Coroutines<In, Out> {
    /// None so far.
    pub fn new() -> Rc<Self> {
        let running = Cell::new(None);
        Rc::new(Self { running })
    }

    /// One more, which starts when it is first resumed.
    ///
    /// # Errors
    /// If there is no room for its stack.
    pub fn spawn(
        self: &Rc<Self>,
        body: impl FnOnce(In) + 'static,
    ) -> io::Result<Coroutine<In, Out, ()>> {
        struct Running<In, Out>(Rc<Coroutines<In, Out>>);
        impl<In, Out> Drop for Running<In, Out> {
            fn drop(&mut self) {
                self.0.running.set(None);
            }
        }
        let all = Rc::clone(self);
        let start = move |yielder: &Yielder<In, Out>, first| {
            all.running.set(Some(yielder.into()));
            let _running = Running(all);
            body(first);
        };
        Ok(Coroutine::with_stack(
            DefaultStack::new(STACK_BYTES)?,
            start,
        ))
    }

    /// False outside the coroutines, as during set-up, and in a destructor while one unwinds.
    #[inline]
    pub fn can_suspend(&self) -> bool {
        self.running.get().is_some() && !std::thread::panicking()
    }

    /// Suspends the one that runs, if it can, and gives what that is resumed with.
    #[inline]
    pub fn suspend(&self, out: Out) -> Option<In> {
        let yielder = self.can_suspend().then(|| self.running.take())??;
        // SAFETY: only `spawn` and this function see a yielder, and both clear `running` before
        // their coroutine stops running. So it is the live one, of the coroutine that is executing.
        let resumed = unsafe { yielder.as_ref() }.suspend(out);
        self.running.set(Some(yielder));
        Some(resumed)
    }
}
