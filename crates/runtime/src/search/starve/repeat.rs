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

impl Repeats {
    pub(super) fn keep(&mut self, machine: &Machine) {
        threads(machine, &mut self.kept.0);
        memory_and_allocator(machine, &mut self.kept.1);
    }

    pub(super) fn is_back(&mut self, machine: &Machine) -> bool {
        threads(machine, &mut self.scratch);
        self.scratch == self.kept.0 && {
            memory_and_allocator(machine, &mut self.scratch);
            self.scratch == self.kept.1
        }
    }
}
