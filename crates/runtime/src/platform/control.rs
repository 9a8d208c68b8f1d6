//! The page through which the hooks find the runtime.
//!
//! `cargo lariat` links the hooks into every executable, with this page under the name
//! `lariat_hooks_v1`. Each hook tests a bit of its first byte, and either does what it stands for
//! or jumps to `trap`. The page is never restored between runs, so the runtime keeps its globals
//! here.

use std::arch::asm;
use std::cell::Cell;
use std::ptr::NonNull;

use super::frame::{Frame, Registers};

/// A virtual thread is running: atomics and calls to libc go to the runtime.
pub(super) const IN_THREAD: u8 = 1;
/// So do plain accesses.
const PLAIN_ACCESSES: u8 = 2;
/// This is the child: allocations go to the runtime.
pub(super) const IN_CHILD: u8 = 4;

/// What the hooks and signals call.
pub(crate) trait Handler {
    /// A thread has called a hook. Returns the thread to resume.
    fn trap(&mut self, frame: Frame) -> Frame;

    /// The running thread cannot go on. `registers` is absent if the runtime was acting for it.
    fn interrupt(&mut self, interrupt: Interrupt, registers: Option<Registers>) -> !;
}

/// Why a thread cannot go on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Interrupt {
    Signal {
        number: i32,
        address: usize,
    },
    /// It has used the processor for too long without a return.
    Hang,
    /// It waits in the kernel, for something that the runtime does not schedule.
    SystemCall,
}

/// The hooks rely on the offsets of the fields up to `private`.
#[repr(C)]
pub(super) struct Control {
    /// The three bits above. It is 0 in the parent, where every hook is off.
    pub(super) mode: Cell<u8>,
    /// What `mode` becomes when a thread resumes.
    pub(super) thread_mode: Cell<u8>,
    pub(super) trap: Cell<usize>,
    /// What `cargo lariat` found in the executable.
    pub(super) scan: &'static Scan,
    /// The start and size of a range whose plain accesses the hooks do not report.
    private: Cell<[usize; 2]>,
    /// The top of the stack on which the handler runs.
    pub(super) stack: Cell<usize>,
    pub(super) handler: Cell<Option<NonNull<dyn Handler>>>,
    /// Counts signs of life, for the watchdog.
    pub(super) pulse: Cell<u64>,
    /// The watchdog has run out while the handler was running.
    pub(super) expired: Cell<bool>,
    /// It has ticked since anybody asked.
    pub(super) ticked: Cell<bool>,
    /// The child waits for the parent to read, which is no hang.
    pub(super) sending: Cell<bool>,
    /// The control block of the child's real thread.
    pub(super) real_control_block: Cell<usize>,
    /// The index of the instruction whose breakpoint is lifted for one step.
    pub(super) stepping: Cell<usize>,
}

/// An atomic instruction without a hook. Its operand is at `base + index * scale + displacement`,
/// where registers have their numbers in the instruction set and 255 means none.
#[repr(C)]
pub(super) struct Instruction {
    pub(super) address: u64,
    pub(super) displacement: i64,
    pub(super) base: u8,
    pub(super) index: u8,
    pub(super) scale: u8,
    pub(super) size: u8,
    /// What the breakpoint replaces.
    pub(super) first_byte: u8,
    /// Its length if it is a `not`, which the runtime performs itself; otherwise 0.
    pub(super) not_length: u8,
}

/// Filled in after linking.
#[repr(C)]
pub(super) struct Scan {
    /// 0 if the executable was not scanned.
    done: u32,
    count: u32,
    /// What the hooks cannot see, a line each, padded with zeros.
    unseen: [u8; 4088],
    instructions: [Instruction; 2048],
}

impl Scan {
    pub(super) fn instructions(&self) -> &[Instruction] {
        &self.instructions[..self.instructions.len().min(self.count as usize)]
    }
}

/// The page, unless this executable has no hooks.
#[inline]
pub(super) fn find() -> Option<&'static Control> {
    let page: *const Control;
    // SAFETY: the assembly only reads the address of a weak symbol, which is null or a page with
    // the layout of `Control`. The parent only reads it, and the child has one thread.
    unsafe {
        asm!(
            ".weak lariat_hooks_v1",
            "mov {}, qword ptr [rip + lariat_hooks_v1@GOTPCREL]",
            out(reg) page,
            options(pure, nomem, nostack, preserves_flags),
        );
        page.as_ref()
    }
}

/// The page, in the child.
#[inline]
pub(super) fn control() -> &'static Control {
    find().expect("only an instrumented build starts a child")
}

/// What this executable has that the hooks cannot see; `None` if it has no hooks.
pub(crate) fn unseen() -> Option<Vec<String>> {
    let scan = find()?.scan;
    if scan.done == 0 {
        let line = "inline assembly and C code, since this executable was not scanned for them";
        return Some(vec![line.to_owned()]);
    }
    let text = String::from_utf8_lossy(&scan.unseen);
    Some(
        text.trim_end_matches('\0')
            .lines()
            .map(Into::into)
            .collect(),
    )
}

/// Says whether threads report their plain accesses.
pub(crate) fn hook_plain_accesses(hooked: bool) {
    let plain = if hooked { PLAIN_ACCESSES } else { 0 };
    control().thread_mode.set(IN_CHILD | IN_THREAD | plain);
}

/// Says which addresses no thread but the running one touches.
#[inline]
pub(crate) fn set_private(range: std::ops::Range<usize>) {
    control().private.set([range.start, range.len()]);
}

/// Tells the watchdog that the search is getting on.
#[inline]
pub(crate) fn pulse() {
    let control = control();
    control.pulse.set(control.pulse.get() + 1);
    control.expired.set(false);
}

/// Whether the watchdog has ticked since the last call.
pub(crate) fn has_ticked() -> bool {
    control().ticked.take()
}

/// Whether the watchdog has run out.
pub(crate) fn expired() -> bool {
    control().expired.get()
}
