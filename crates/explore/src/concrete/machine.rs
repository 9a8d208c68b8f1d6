//! The back end that suspends a process before each of its steps.

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use corosensei::Yielder;
use lariat_memory::Reply;
use lariat_memory::machine::{Layout, Machine, Reclaim, Request, Site, Word, stop};

use super::{Event, Fault, Heap, Invocation, Pending, StepKind, Words};

/// Turns of a loop without a step after which it counts as endless.
const SPIN_LIMIT: u32 = 100_000;

pub(super) enum Resume {
    Invoke(Invocation),
    Step { choice: usize },
}

pub(super) enum Suspend {
    Before(Pending),
    Returned(Invocation, Reply),
}

pub(super) struct Stepping {
    pub(super) heap: RefCell<Heap>,
    pub(super) last: RefCell<Option<Event>>,
    pub(super) fault: RefCell<Option<Fault>>,
    /// Set only while a process's coroutine is running, to its yielder. Without one, as during
    /// set-up, steps are taken at once.
    pub(super) running: Cell<Option<NonNull<Yielder<Resume, Suspend>>>>,
    /// Set once the execution is over: destructors that run later must not suspend or fault.
    pub(super) ended: Cell<bool>,
    pub(super) loop_turns: Cell<u64>,
    pub(super) has_counted_processes: Cell<bool>,
    turns_without_step: Cell<u32>,
}

impl Stepping {
    pub(super) fn new(processes: usize) -> Self {
        Self {
            heap: RefCell::new(Heap::new(processes)),
            last: RefCell::new(None),
            fault: RefCell::new(None),
            running: Cell::new(None),
            ended: Cell::new(false),
            loop_turns: Cell::new(0),
            has_counted_processes: Cell::new(false),
            turns_without_step: Cell::new(0),
        }
    }

    /// Waits for this process's turn, and returns the scheduler's choice.
    fn pause(&self, pending: Pending) -> usize {
        self.turns_without_step.set(0);
        if self.ended.get() || std::thread::panicking() {
            return 0;
        }
        let Some(yielder) = self.running.take() else {
            return 0;
        };
        // SAFETY: `running` was set by the coroutine that is executing this call, and is cleared
        // before any coroutine suspends, so the yielder is the live one on this stack.
        let resume = unsafe { yielder.as_ref() }.suspend(Suspend::Before(pending));
        self.running.set(Some(yielder));
        match resume {
            Resume::Step { choice } => choice,
            Resume::Invoke(_) => unreachable!("only an idle process is given a call"),
        }
    }

    fn fail(&self, fault: Fault) {
        if !self.ended.replace(true) && !std::thread::panicking() {
            self.fault.replace(Some(fault));
            stop();
        }
    }
}

impl Machine for Stepping {
    fn cell(&self, name: &'static str, contents: &[Word]) -> Word {
        self.heap.borrow_mut().add_cell(name, contents)
    }

    fn array(&self, name: &'static str, width: usize, dimensions: usize) -> Word {
        self.heap.borrow_mut().add_array(name, width, dimensions)
    }

    fn local(&self, contents: &[Word]) -> usize {
        self.heap.borrow_mut().add_local(contents)
    }

    fn get_local(&self, process: usize, index: usize, found: &mut [Word]) {
        self.heap.borrow().get_local(process, index, found);
    }

    fn set_local(&self, process: usize, index: usize, contents: &[Word]) {
        self.heap.borrow_mut().set_local(process, index, contents);
    }

    fn access(&self, _process: usize, request: Request<'_>, found: &mut [Word]) -> bool {
        use lariat_memory::machine::Access::{Cas, Wait};
        let Request {
            site,
            address,
            access,
            show,
            ..
        } = request;
        let kind = StepKind::of(access);
        let expected = match access {
            Cas { expected, .. } | Wait { expected, .. } => expected,
            _ => &[],
        };
        loop {
            let awaited = kind.can_block().then(|| expected.into());
            self.pause(Pending {
                address,
                awaited,
                ..Pending::new(site, kind)
            });
            let outcome = self.heap.borrow_mut().access(address, access, found);
            let succeeded = outcome.unwrap_or_else(|fault| {
                self.fail(fault);
                true
            });
            let before = Words::from_slice(found);
            let mut after = before.clone();
            if succeeded && kind != StepKind::Load {
                let _ = self.heap.borrow().read(address, &mut after);
            }
            let expected = Words::from_slice(expected);
            let event = Event {
                site,
                kind,
                address,
                succeeded,
                before,
                after,
                expected,
                show,
            };
            self.last.replace(Some(event));
            if succeeded || !kind.can_block() || self.ended.get() || std::thread::panicking() {
                return succeeded;
            }
            if self.running.get().is_none() {
                self.fail(Fault::Spin);
            }
        }
    }

    fn allocate(
        &self,
        _process: usize,
        site: Site,
        from: Reclaim,
        layout: &'static Layout,
        contents: &[Word],
    ) -> Word {
        let kind = StepKind::allocation(from);
        let wanted = Some((from, layout, contents.len()));
        let choice = self.pause(Pending {
            wanted,
            ..Pending::new(site, kind)
        });
        let object = self
            .heap
            .borrow_mut()
            .allocate(from, layout, contents, choice);
        self.last.replace(Some(Event::new(site, kind, object)));
        object
    }

    fn release(
        &self,
        _process: usize,
        site: Site,
        to: Reclaim,
        _layout: &'static Layout,
        object: Word,
    ) {
        let kind = StepKind::release(to);
        self.pause(Pending {
            address: object,
            ..Pending::new(site, kind)
        });
        let outcome = self.heap.borrow_mut().release(to, object);
        outcome.unwrap_or_else(|fault| self.fail(fault));
        self.last.replace(Some(Event::new(site, kind, object)));
    }

    fn new_stamp(&self, _process: usize) -> Word {
        self.heap.borrow_mut().new_stamp()
    }

    fn choose(&self, _process: usize, site: Site, options: usize) -> usize {
        let choice = self.pause(Pending {
            options,
            ..Pending::new(site, StepKind::Choose)
        }) % options;
        self.last.replace(Some(Event::new(
            site,
            StepKind::Choose,
            Word::plain(choice as u64),
        )));
        choice
    }

    fn count_processes(&self, processes: usize) -> usize {
        self.has_counted_processes.set(true);
        processes
    }

    fn again(&self, _process: usize, _site: Site, _carried: &mut [Word]) {
        self.loop_turns.set(self.loop_turns.get() + 1);
        self.turns_without_step
            .set(self.turns_without_step.get() + 1);
        if self.turns_without_step.get() > SPIN_LIMIT {
            self.fail(Fault::Spin);
        }
    }
}
