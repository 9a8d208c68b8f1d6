//! The runtime behind `Memory`: its shuttle and loom back end.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, AcqRel, Relaxed};

use lariat_machine::{Event, Fault, Heap, Shape, StepKind, Words};
use lariat_memory::machine::{
    self, Access, Installed, Layout, Machine, Reclaim, Request, Site, Word,
};
use lariat_sync::hook::{Action, Effect};
use rustc_hash::FxHashMap;

use super::access;
use super::driver::{ALLOCATOR, Line};
use super::runtime::Runtime;
use crate::run::violation::Violation;

/// Turns of a loop without an access after which it counts as endless.
const SPIN_LIMIT: u32 = 1_000_000;

thread_local! {
    static INSTALLED: RefCell<Option<Installed>> = const { RefCell::new(None) };
}

/// Gives the next run an empty heap.
pub(super) fn install(runtime: &Rc<Runtime>, processes: usize) {
    uninstall();
    INSTALLED.set(Some(machine::install(Rc::new(Checked {
        runtime: Rc::clone(runtime),
        heap: RefCell::new(Heap::new(processes)),
        wide: RefCell::default(),
        indices: RefCell::default(),
        turns: Cell::new(0),
    }))));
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

    fn or_fail<T>(&self, outcome: Result<T, Fault>, site: Site, address: Word) -> T {
        outcome.unwrap_or_else(|fault| {
            let message = format!("{fault}: {}", self.heap.borrow().object_name(address));
            self.runtime.trace(Some(site.location), || message.clone());
            self.runtime
                .fail(Violation::MemoryFault, format!("{message} at {site}"))
        })
    }

    fn trace(&self, site: Site, text: impl FnOnce() -> String) {
        self.runtime
            .trace(Some(site.location), || match site.label.to_string() {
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

impl Machine for Checked {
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
        let Request {
            site,
            order,
            address,
            access,
            show,
        } = request;
        let (kind, line, width) = (StepKind::of(access), self.line(address), found.len());
        let (action, expected) = match access {
            Access::Load => (Action::Load(order), &[][..]),
            Access::Store(_) => (Action::Store(order), &[][..]),
            Access::Swap(_) | Access::FetchAdd(_) => (
                Action::Update {
                    success: order,
                    failure: order,
                    expected: None,
                },
                &[][..],
            ),
            Access::Cas { expected, .. } | Access::Wait { expected, .. } => (
                Action::Update {
                    success: order,
                    failure: order,
                    expected: Some(self.pack(expected)),
                },
                expected,
            ),
        };
        self.turns.set(0);
        let set = |bits| {
            let (words, mut found) = (self.unpack(bits, width), self.unpack(bits, width));
            // If the cell has been freed, the access itself says so.
            let _ = (self.heap.borrow_mut()).access(address, Access::Store(&words), &mut found);
        };
        loop {
            let mut succeeded = true;
            let step = access::Access {
                cell: address.0,
                line,
                action,
                site: site.location,
                // A thread that waits goes to sleep on what it finds, so that has to be the newest.
                set: (!kind.can_block()).then_some(&set),
            };
            let seen = self.runtime.access(step, &mut || {
                let outcome = self.heap.borrow_mut().access(address, access, found);
                succeeded = self.or_fail(outcome, site, address);
                let mut after = Words::from_slice(found);
                let wrote = succeeded && !matches!(kind, StepKind::Load | StepKind::Wait);
                let wrote = wrote && self.heap.borrow().read(address, &mut after).is_ok();
                Effect {
                    found: self.pack(found),
                    written: wrote.then(|| self.pack(&after)),
                }
            });
            self.trace(site, || {
                let (before, after) = (
                    Words::from_slice(found),
                    self.unpack(seen.written.unwrap_or(seen.bits), width),
                );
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
                event.describe(&self.heap.borrow().place(address))
                    + &self.runtime.ordering(action, seen)
            });
            if self.runtime.is_weak() {
                // A record's first contents are plain writes, which its publication has to release.
                self.runtime.plain(line, false, site.location, || {
                    self.heap.borrow().object_name(address)
                });
            }
            if succeeded || !kind.can_block() {
                return succeeded;
            }
            self.runtime.block(line, site.location);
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
        let weak = self.runtime.is_weak();
        let create = || self.heap.borrow_mut().allocate(from, layout, contents, 0);
        // Weak memory knows a cell by its address, so there a freed object is never overwritten.
        let object =
            if !self.runtime.driver.shares_allocator(false) || (weak && from == Reclaim::Heap) {
                create()
            } else {
                // Reuse shows an A-B-A, and a new object a use after free, so the checker tries
                // both.
                let reuses = self
                    .heap
                    .borrow()
                    .reusable(from, layout, contents.len())
                    .next()
                    .is_some();
                let choice = if reuses {
                    1 - self.runtime.choose(2)
                } else {
                    1
                };
                self.allocator_step(site, || {
                    let mut heap = self.heap.borrow_mut();
                    // Only the latest object is tried, so with several the search is not complete.
                    if heap
                        .reusable(from, layout, contents.len())
                        .nth(usize::from(reuses))
                        .is_some()
                    {
                        self.runtime.pruned.set(true);
                    }
                    heap.allocate(from, layout, contents, choice)
                })
            };
        let name = || self.heap.borrow().object_name(object);
        self.trace(site, || {
            format!("{} {}", StepKind::allocation(from).name(), name())
        });
        if weak && from == Reclaim::Heap {
            self.runtime.plain(object.0, true, site.location, name);
        }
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
        self.runtime.driver.shares_allocator(true);
        self.allocator_step(site, || object);
        let outcome = self.heap.borrow_mut().release(to, object);
        self.or_fail(outcome, site, object);
        let name = || self.heap.borrow().object_name(object);
        self.trace(site, || {
            format!("{} {}", StepKind::release(to).name(), name())
        });
    }

    fn new_stamp(&self, _process: usize) -> Word {
        self.heap.borrow_mut().new_stamp()
    }

    fn choose(&self, _process: usize, site: Site, options: usize) -> usize {
        // It counts as a step, so that a loop that only chooses meets the limit too.
        self.runtime.begin(site.location);
        let choice = self.runtime.choose(options);
        self.trace(site, || format!("choose {choice}"));
        choice
    }

    fn fence(&self, _process: usize, site: Site, order: Ordering) {
        self.runtime.fence(order, site.location);
    }

    fn again(&self, _process: usize, site: Site, _carried: &mut [Word]) {
        if self.turns.replace(self.turns.get() + 1) > SPIN_LIMIT {
            let message = format!("The loop at {site} made {SPIN_LIMIT} turns without an access.");
            self.runtime.fail(Violation::StepLimit, message);
        }
    }
}
