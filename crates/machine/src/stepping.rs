//! The driver that suspends a process before each of its steps.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, SeqCst};
use std::thread::panicking;

use lariat_memory::Reply;
use lariat_memory::machine::{Access, Reclaim, Request, Site, Word, stop};

use crate::buffers::StoreBuffer;
use crate::client::Invocation;
use crate::concrete::Driver;
use crate::coroutines::Coroutines;
use crate::event::{Event, StepKind};
use crate::heap::Heap;
use crate::object::{Allocation, Fault};

/// Turns of a loop without a step after which it counts as endless.
const SPIN_LIMIT: u32 = 100_000;

/// The step that a process is about to take.
#[derive(Clone, Debug)]
pub struct Pending {
    /// Where it is in the source.
    pub site: Site,
    /// What it is.
    pub kind: StepKind,
    /// The cell of an access, or the object of a release.
    pub address: Word,
    pub(crate) awaited: Option<Box<[Word]>>,
    pub(crate) wanted: Option<Allocation>,
    pub(crate) options: usize,
    pub(crate) is_barrier: bool,
}

impl Pending {
    fn new(site: Site, kind: StepKind, address: Word) -> Self {
        Self {
            site,
            kind,
            address,
            awaited: None,
            wanted: None,
            options: 1,
            is_barrier: kind.is_barrier(),
        }
    }
}

pub(crate) enum Resume {
    Invoke(Invocation),
    Step { choice: usize },
}

pub(crate) enum Suspend {
    Before(Pending),
    Returned(Invocation, Reply),
}

pub(crate) struct Stepping {
    pub(crate) heap: RefCell<Heap>,
    /// By process; none under sequential consistency, and during set-up.
    pub(crate) buffers: RefCell<Vec<StoreBuffer>>,
    pub(crate) last: RefCell<Option<Event>>,
    pub(crate) fault: RefCell<Option<Fault>>,
    /// Outside them, as during set-up, steps are taken at once.
    pub(crate) coroutines: Rc<Coroutines<Resume, Suspend>>,
    /// Set once the execution is over: destructors that run later must not suspend or fault.
    pub(crate) ended: Cell<bool>,
    pub(crate) loop_turns: Cell<u64>,
    pub(crate) has_counted_processes: Cell<bool>,
    pub(crate) has_chosen: Cell<bool>,
    turns_without_step: Cell<u32>,
    /// How many atomic blocks are open. The outermost is one step.
    open_blocks: Cell<u32>,
}

impl Stepping {
    pub(crate) fn new(processes: usize) -> Self {
        Self {
            heap: RefCell::new(Heap::new(processes)),
            last: RefCell::new(None),
            buffers: RefCell::default(),
            fault: RefCell::new(None),
            coroutines: Coroutines::new(),
            ended: Cell::new(false),
            loop_turns: Cell::new(0),
            has_counted_processes: Cell::new(false),
            has_chosen: Cell::new(false),
            turns_without_step: Cell::new(0),
            open_blocks: Cell::new(0),
        }
    }

    /// Waits for this process's turn, and returns the scheduler's choice.
    fn pause(&self, pending: Pending) -> usize {
        self.turns_without_step.set(0);
        if self.ended.get() || self.open_blocks.get() > 0 {
            return 0;
        }
        match self.coroutines.suspend(Suspend::Before(pending)) {
            Some(Resume::Step { choice }) => choice,
            Some(Resume::Invoke(_)) => unreachable!("only an idle process is given a call"),
            None => 0,
        }
    }
}

impl Driver for Stepping {
    fn heap(&self) -> &RefCell<Heap> {
        &self.heap
    }

    fn access(
        &self,
        process: usize,
        request: &Request<'_>,
        found: &mut [Word],
        perform: impl Fn(&mut [Word]) -> bool,
    ) -> bool {
        let mut pending = Pending::new(request.site, StepKind::of(request.access), request.address);
        if let Access::Wait { expected, .. } = request.access {
            pending.awaited = Some(expected.into());
        }
        pending.is_barrier &= pending.kind != StepKind::Store || request.order == SeqCst;
        let passes_buffer = pending.is_barrier || self.open_blocks.get() > 0;
        self.pause(pending);
        // A bad address is a fault at once, which `perform` reports.
        if let Some(buffer) = self.buffers.borrow_mut().get_mut(process)
            && !passes_buffer
            && self.heap.borrow().read(request.address, found).is_ok()
            && let Some(event) = buffer.access(request, found)
        {
            let succeeded = event.succeeded;
            self.last.replace(Some(event));
            return succeeded;
        }
        let succeeded = perform(found);
        let event = Event::of_access(request, found, succeeded, &self.heap.borrow());
        match &mut *self.last.borrow_mut() {
            Some(block) if self.open_blocks.get() > 0 => block.parts.push(event),
            last => *last = Some(event),
        }
        succeeded
    }

    fn wait(&self, _process: usize, request: &Request<'_>, _awaited: &[Word]) -> bool {
        if !self.coroutines.can_suspend() && !panicking() {
            self.fail(Fault::Spin, request.site, request.address);
        }
        !self.ended.get() && !panicking()
    }

    fn allocate(
        &self,
        _process: usize,
        site: Site,
        wanted: Allocation,
        perform: impl Fn(usize) -> Word,
    ) -> Word {
        let kind = StepKind::allocation(wanted.from);
        let object = perform(self.pause(Pending {
            wanted: Some(wanted),
            ..Pending::new(site, kind, Word::ZERO)
        }));
        self.last.replace(Some(Event::new(site, kind, object)));
        object
    }

    fn release(&self, _process: usize, site: Site, to: Reclaim, object: Word, perform: impl Fn()) {
        let kind = StepKind::release(to);
        self.pause(Pending::new(site, kind, object));
        perform();
        self.last.replace(Some(Event::new(site, kind, object)));
    }

    fn choose(&self, site: Site, options: usize) -> usize {
        self.has_chosen.update(|has| has || options > 1);
        let pending = Pending::new(site, StepKind::Choose, Word::ZERO);
        let choice = self.pause(Pending { options, ..pending }) % options;
        let event = Event::new(site, StepKind::Choose, Word::plain(choice as u64));
        self.last.replace(Some(event));
        choice
    }

    fn atomic(&self, _process: usize, site: Site, opens: bool) {
        if opens && self.open_blocks.get() == 0 {
            self.pause(Pending::new(site, StepKind::Atomic, Word::ZERO));
            self.last
                .replace(Some(Event::new(site, StepKind::Atomic, Word::ZERO)));
        }
        self.open_blocks
            .update(|open| if opens { open + 1 } else { open - 1 });
    }

    fn fence(&self, site: Site, order: Ordering) {
        if order == SeqCst && self.open_blocks.get() == 0 && !self.buffers.borrow().is_empty() {
            self.pause(Pending::new(site, StepKind::Fence, Word::ZERO));
            self.last
                .replace(Some(Event::new(site, StepKind::Fence, Word::ZERO)));
        }
    }

    fn fail(&self, fault: Fault, _site: Site, _address: Word) {
        if !self.ended.replace(true) && !panicking() {
            self.fault.replace(Some(fault));
            stop();
        }
    }

    fn again(&self, _process: usize, site: Site, _carried: &[Word]) {
        self.loop_turns.update(|turns| turns + 1);
        self.turns_without_step.update(|turns| turns + 1);
        if self.turns_without_step.get() > SPIN_LIMIT {
            self.fail(Fault::Spin, site, Word::ZERO);
        }
    }

    fn counted_processes(&self) {
        self.has_counted_processes.set(true);
    }
}
