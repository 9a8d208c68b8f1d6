//! The driver of the concrete machine under shuttle and loom: each step of an algorithm written
//! against `Memory` is an access of the runtime.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, AcqRel, Relaxed};

use lariat_machine::{Allocation, Concrete, Driver, Event, Fault, Heap, Shape, StepKind, Words};
use lariat_memory::machine::{self, Access, Installed, Reclaim, Request, Site, Word};
use lariat_sync::hook::{Action, Effect};
use rustc_hash::FxHashMap;

use super::access;
use super::driver::{ALLOCATOR, Line};
use super::runtime::Runtime;
use crate::run::violation::Violation;

/// Turns of a loop without an access after which it counts as endless.
const SPIN_LIMIT: u32 = 1_000_000;

/// The line on which atomic blocks start. No address is this low.
const BLOCKS: Line = 1;

thread_local! {
    static INSTALLED: RefCell<Option<Installed>> = const { RefCell::new(None) };
}

/// Gives the next run an empty heap.
pub(super) fn install(runtime: &Rc<Runtime>, processes: usize) {
    uninstall();
    INSTALLED.set(Some(machine::install(Rc::new(Concrete(Checked {
        runtime: Rc::clone(runtime),
        heap: RefCell::new(Heap::new(processes)),
        wide: RefCell::default(),
        indices: RefCell::default(),
        turns: Cell::new(0),
        open_blocks: Cell::new(0),
    })))));
}

pub(super) fn uninstall() {
    INSTALLED.take();
}

struct Checked {
    runtime: Rc<Runtime>,
    heap: RefCell<Heap>,
    /// The contents that cells of several words have had; the runtime knows them by index.
    wide: RefCell<Vec<Words>>,
    indices: RefCell<FxHashMap<Words, u64>>,
    turns: Cell<u32>,
    open_blocks: Cell<u32>,
}

impl Checked {
    fn pack(&self, words: &[Word]) -> u64 {
        if let [word] = words {
            return word.0;
        }
        let (mut wide, mut indices) = (self.wide.borrow_mut(), self.indices.borrow_mut());
        *indices
            .entry(Words::from_slice(words))
            .or_insert_with_key(|words| {
                wide.push(words.clone());
                wide.len() as u64 - 1
            })
    }

    fn unpack(&self, bits: u64, width: usize) -> Words {
        match width {
            1 => Words::from_slice(&[Word(bits)]),
            _ => self.wide.borrow()[bits as usize].clone(),
        }
    }

    /// The fields of a record share a line, since freeing it conflicts with them all.
    fn line(&self, address: Word) -> Line {
        match self
            .heap
            .borrow()
            .objects()
            .get(address.id())
            .map(|object| object.shape)
        {
            Some(Shape::Record(_)) => address.0 - u64::from(address.offset()),
            _ => address.0,
        }
    }

    fn trace_object(&self, site: Site, kind: StepKind, object: Word) {
        self.trace(site, || {
            Event::new(site, kind, object).describe(&self.heap.borrow())
        });
    }

    fn trace(&self, site: Site, text: impl FnOnce() -> String) {
        self.runtime
            .trace(site.location, || match site.label.to_string() {
                label if label.is_empty() => text(),
                label => format!("{label}: {}", text()),
            });
    }

    /// A step that passes an object between threads through the allocator.
    fn allocator_step(&self, site: Site, object: impl FnOnce() -> Word) -> Word {
        let action = Action::Update {
            success: AcqRel,
            failure: Relaxed,
            expected: None,
        };
        let access = access::Access {
            cell: ALLOCATOR,
            line: ALLOCATOR,
            action,
            site: site.location,
            set: None,
        };
        self.runtime.access(access, &mut || Effect {
            found: 0,
            written: Some(0),
        });
        let object = object();
        if self.runtime.state.borrow().lane.is_some() {
            self.runtime.driver.touch(object.0);
        }
        object
    }
}

impl Driver for Checked {
    fn heap(&self) -> &RefCell<Heap> {
        &self.heap
    }

    fn access(
        &self,
        _process: usize,
        request: &Request<'_>,
        found: &mut [Word],
        perform: impl Fn(&mut [Word]) -> bool,
    ) -> bool {
        let (site, order, address) = (request.site, request.order, request.address);
        let (line, width) = (self.line(address), found.len());
        let update = |expected| Action::Update {
            success: order,
            failure: order,
            expected,
        };
        let action = match request.access {
            Access::Load => Action::Load(order),
            Access::Store(_) => Action::Store(order),
            Access::Swap(_) | Access::FetchAdd(_) => update(None),
            Access::Cas { expected, .. } | Access::Wait { expected, .. } => {
                update(Some(self.pack(expected)))
            }
        };
        self.turns.set(0);
        let set = |bits| {
            let (words, mut found) = (self.unpack(bits, width), self.unpack(bits, width));
            // If the cell has been freed, the access itself says so.
            let _ = (self.heap.borrow_mut()).access(address, Access::Store(&words), &mut found);
        };
        let step = access::Access {
            cell: address.0,
            line,
            action,
            site: site.location,
            // A thread that waits goes to sleep on what it finds, so that has to be the newest.
            set: (!StepKind::of(request.access).can_block()).then_some(&set),
        };
        let mut event = None;
        let take = match self.open_blocks.get() {
            0 => Runtime::access,
            _ => Runtime::access_in_block,
        };
        let seen = take(&self.runtime, step, &mut || {
            let succeeded = perform(found);
            let event = event.insert(Event::of_access(
                request,
                found,
                succeeded,
                &self.heap.borrow(),
            ));
            Effect {
                found: self.pack(found),
                written: event.writes().then(|| self.pack(&event.after)),
            }
        });
        let event = event.expect("the runtime performs an access, or unwinds");
        self.trace(site, || {
            event.describe(&self.heap.borrow()) + &self.runtime.ordering(action, seen)
        });
        if self.runtime.is_weak() {
            // A record's first contents are plain writes, which its publication has to release.
            let name = || self.heap.borrow().object_name(address);
            self.runtime.plain(line, false, site.location, name);
        }
        event.succeeded
    }

    fn wait(&self, _process: usize, request: &Request<'_>, _awaited: &[Word]) -> bool {
        (self.runtime).block(self.line(request.address), request.site.location);
        true
    }

    fn allocate(
        &self,
        _process: usize,
        site: Site,
        wanted: Allocation,
        perform: impl Fn(usize) -> Word,
    ) -> Word {
        // Weak memory knows a cell by its address, so there a freed object is never overwritten.
        let is_new = self.runtime.is_weak() && wanted.from == Reclaim::Heap;
        let object = if !self.runtime.driver.shares_allocator(false) || is_new {
            perform(0)
        } else {
            // Reuse shows an A-B-A, and a new object a use after free, so the checker tries both.
            let reusable = || self.heap.borrow().reusable(wanted).len();
            let reuses = reusable() > 0;
            let choice = 1 - if reuses { self.runtime.choose(2) } else { 0 };
            self.allocator_step(site, || {
                // Only the latest object is tried, so with several the search is not complete.
                if reusable() > usize::from(reuses) {
                    self.runtime.pruned.set(true);
                }
                perform(choice)
            })
        };
        self.trace_object(site, StepKind::allocation(wanted.from), object);
        if is_new {
            let name = || self.heap.borrow().object_name(object);
            self.runtime.plain(object.0, true, site.location, name);
        }
        object
    }

    fn release(&self, _process: usize, site: Site, to: Reclaim, object: Word, perform: impl Fn()) {
        self.runtime.driver.shares_allocator(true);
        self.allocator_step(site, || object);
        perform();
        self.trace_object(site, StepKind::release(to), object);
    }

    fn choose(&self, site: Site, options: usize) -> usize {
        // It counts as a step, so that a loop that only chooses meets the limit too.
        self.runtime.begin(site.location);
        let choice = self.runtime.choose(options);
        self.trace(site, || format!("choose {choice}"));
        choice
    }

    fn fail(&self, fault: Fault, site: Site, address: Word) {
        let message = format!("{fault}: {}", self.heap.borrow().object_name(address));
        self.runtime.mark(site.location, &message);
        (self.runtime).fail(Violation::MemoryFault, format!("{message} at {site}"))
    }

    fn atomic(&self, _process: usize, site: Site, opens: bool) {
        if opens && self.open_blocks.get() == 0 {
            self.runtime.open_block(BLOCKS, site.location);
            self.trace(site, || "atomically:".to_owned());
        }
        self.open_blocks
            .update(|open| if opens { open + 1 } else { open - 1 });
    }

    fn fence(&self, site: Site, order: Ordering) {
        self.runtime.fence(order, site.location);
    }

    fn again(&self, _process: usize, site: Site, _carried: &[Word]) {
        if self.turns.replace(self.turns.get() + 1) > SPIN_LIMIT {
            let message = format!("The loop at {site} made {SPIN_LIMIT} turns without an access.");
            self.runtime.fail(Violation::StepLimit, message);
        }
    }
}
