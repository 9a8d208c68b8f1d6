//! Notices a state that comes back, by Brent's method: one state is kept, later ones are compared
//! with it, and it is replaced after twice as many laps each time.
//!
//! Whole states are compared byte for byte, never hashes. A state is every live stack with its
//! registers and thread-local variables, the heap, every other page that was written, and what the
//! runtime keeps for the threads. The kernel's state, such as a file or a shared mapping, is left out.

use lariat_scheduler::Status;

use crate::machine::{Life, Machine};
use crate::platform::memory::{self, PAGE};
use crate::platform::thread;
use crate::wire::Wire;

#[derive(Default)]
pub(super) struct Repeats {
    /// The kept state, as its threads and its memory.
    kept: (Vec<u8>, Vec<u8>),
    scratch: Vec<u8>,
}

fn threads(machine: &Machine, to: &mut Vec<u8>) {
    to.clear();
    // Time itself does not count, as long as nobody has looked at it.
    machine.world.inputs.put(to);
    for (address, holder) in &machine.threads.mutexes {
        address.put(to);
        holder.put(to);
    }
    for (number, stopped) in machine.threads.all.iter().enumerate() {
        (stopped.life == Life::Running).put(to);
        if stopped.life == Life::Running {
            matches!(machine.turns.status(number), Status::Blocked(_)).put(to);
            stopped.futex.put(to);
            stopped.deadline.map(|_| stopped.turns_waited).put(to);
            // The frame has the step's arguments, but a wait is several steps on one frame.
            stopped.pending.is_fresh().put(to);
            stopped.frame.address().put(to);
            memory::append(thread::live(number, stopped.frame), to);
        }
    }
}

/// The heap, and then the pages that were written outside it.
pub(super) fn memory(machine: &Machine, to: &mut Vec<u8>) {
    to.clear();
    let heap = machine.memory.heap.extent();
    memory::append(heap.clone(), to);
    let pages = machine
        .snapshot
        .iter()
        .flat_map(|snapshot| snapshot.pages.saved());
    for page in pages.filter(|page| !heap.contains(page)) {
        memory::append(page..page + PAGE, to);
    }
}

fn memory_and_allocator(machine: &Machine, to: &mut Vec<u8>) {
    memory(machine, to);
    machine.memory.heap.extent().end.put(to);
    machine
        .memory
        .heap
        .reusable()
        .for_each(|block| block.put(to));
}

/// How a state compares with the kept one.
#[derive(PartialEq, Eq)]
pub(super) enum Comparison {
    Differs,
    /// The threads are back for the first time, and this state is the kept one from now on.
    Kept,
    Same,
}

impl Repeats {
    /// Memory can be large, so it is kept only once the threads have come back.
    pub(super) fn keep(&mut self, machine: &Machine) {
        threads(machine, &mut self.kept.0);
        self.kept.1.clear();
    }

    pub(super) fn compare(&mut self, machine: &Machine) -> Comparison {
        threads(machine, &mut self.scratch);
        if self.scratch != self.kept.0 {
            return Comparison::Differs;
        } else if self.kept.1.is_empty() {
            memory_and_allocator(machine, &mut self.kept.1);
            return Comparison::Kept;
        }
        memory_and_allocator(machine, &mut self.scratch);
        match self.scratch == self.kept.1 {
            true => Comparison::Same,
            false => Comparison::Differs,
        }
    }
}
