//! A stack and thread-local storage for each virtual thread.
//!
//! A slot has a guard page, the stack, the thread-local variables, and at its top a copy of the
//! start of glibc's thread control block. Switching threads points the `fs` register at that block.

use std::arch::asm;
use std::ffi::c_void;
use std::ops::Range;

use lariat_scheduler::Thread;

use super::calls::{Body, run_body, thread_main};
use super::frame::{Frame, Saved};
use super::memory::{self, PAGE, put};
use crate::layout::{STACK_SLOT, STACKS};

/// The part of the control block that is copied: its header, and the thread's id.
const CONTROL_BLOCK: usize = 1024;
/// Where the control block holds its own address, and the thread's id.
const SELF_POINTERS: [usize; 2] = [0, 16];
const THREAD_ID: usize = 720;
/// A module's variables lie at most this far below the control block, unless it was loaded late.
const STATIC_TLS: usize = 1 << 20;
const HWCAP2_FSGSBASE: u64 = 2;
const ARCH_SET_FS: usize = 0x1002;

/// The address of the running thread's control block.
pub(super) fn control_block() -> usize {
    let address;
    // SAFETY: the block starts with its own address.
    unsafe { asm!("mov {}, fs:[0]", out(reg) address, options(nostack, readonly)) };
    address
}

/// The addresses of a thread's slot, without its guard page.
pub(crate) fn slot(thread: Thread) -> Range<usize> {
    let start = STACKS + thread * STACK_SLOT;
    start + PAGE..start + STACK_SLOT
}

/// What `pthread_self` gives in a thread: its control block, which has a page to itself.
pub(crate) fn handle(thread: Thread) -> usize {
    slot(thread).end - PAGE
}

/// The part of a stopped thread's slot that is in use.
pub(crate) fn live(thread: Thread, frame: Frame) -> Range<usize> {
    frame.address()..handle(thread) + CONTROL_BLOCK
}

/// A routine and its argument that run a body.
pub(crate) fn routine_of(body: &mut Body<'_>) -> (usize, usize) {
    (run_body as *const () as usize, &raw mut *body as usize)
}

/// Makes threads and switches between them.
pub(crate) struct Slots {
    /// The variables and control block of a new thread.
    image: Vec<u8>,
    /// From one thread's `errno` up to its control block.
    errno_offset: usize,
    has_wrfsbase: bool,
    /// Whose storage `fs` points at.
    current: Option<Thread>,
    /// The slots that have their guard page.
    guarded: u32,
}

/// The initial values of the executable's thread-local variables, and where each module's lie.
#[derive(Default)]
struct Modules {
    executable: Option<(Range<usize>, Range<usize>)>,
    starts: Vec<usize>,
    seen: usize,
}

/// Where each module keeps this thread's variables. The parent asks, since the loader's lock may
/// be held at a fork.
pub(crate) struct Storage(Modules);

impl Storage {
    pub(crate) fn of_this_thread() -> Self {
        unsafe extern "C" fn visit(
            info: *mut libc::dl_phdr_info,
            _: usize,
            to: *mut c_void,
        ) -> i32 {
            // SAFETY: the loader passes a module with its headers, and `to` is the `Modules` below.
            let (info, headers, modules) = unsafe {
                let info = &*info;
                let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
                (info, headers, &mut *to.cast::<Modules>())
            };
            let start = info.dlpi_tls_data as usize;
            let tls = headers.iter().find(|header| header.p_type == libc::PT_TLS);
            if let Some(tls) = tls.filter(|_| modules.seen == 0) {
                let initial = (info.dlpi_addr + tls.p_vaddr) as usize;
                let initial = initial..initial + tls.p_filesz as usize;
                modules.executable = Some((start..start + tls.p_memsz as usize, initial));
            }
            modules.starts.push(start);
            modules.seen += 1;
            0
        }
        let mut modules = Modules::default();
        // SAFETY: `visit` has the signature that the loader expects.
        unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut modules).cast()) };
        Self(modules)
    }
}

impl Slots {
    /// A new thread gets fresh variables for the executable, and this thread's for the libraries.
    pub(crate) fn new(Storage(modules): &Storage) -> Self {
        let block = control_block();
        let own = modules
            .executable
            .as_ref()
            .map_or(block, |(own, _)| own.start);
        let is_static = |start: &usize| (own.saturating_sub(STATIC_TLS)..block).contains(start);
        let lowest = modules.starts.iter().copied().filter(is_static).min();
        let lowest = lowest.unwrap_or(block);
        let mut image = Vec::new();
        memory::append(lowest..block + CONTROL_BLOCK, &mut image);
        if let Some((variables, initial)) = modules.executable.clone() {
            let variables = &mut image[variables.start - lowest..variables.end - lowest];
            variables.fill(0);
            memory::copy(
                variables.as_mut_ptr() as usize,
                initial.start,
                initial.len(),
            );
        }
        // SAFETY: both calls only read the process's own state.
        let (errno, features) =
            unsafe { (libc::__errno_location(), libc::getauxval(libc::AT_HWCAP2)) };
        Self {
            image,
            errno_offset: block - errno as usize,
            has_wrfsbase: features & HWCAP2_FSGSBASE != 0,
            current: None,
            guarded: 0,
        }
    }

    /// The addresses of a thread's thread-local variables.
    pub(crate) fn variables(&self, thread: Thread) -> Range<usize> {
        handle(thread) + CONTROL_BLOCK - self.image.len()..handle(thread)
    }

    /// Sets up a thread that will call `routine(argument)` when it is first resumed.
    pub(crate) fn prepare(&mut self, thread: Thread, routine: usize, argument: usize) -> Frame {
        if self.guarded >> thread & 1 == 0 {
            self.guarded |= 1 << thread;
            let start = slot(thread).start;
            memory::protect(start - PAGE..start, libc::PROT_NONE);
        }
        let (block, start) = (handle(thread), self.variables(thread).start);
        memory::copy(start, self.image.as_ptr() as usize, self.image.len());
        SELF_POINTERS.iter().for_each(|at| put(block + at, block));
        // No real thread has this id, so a call that is aimed at it reaches nobody.
        put(block + THREAD_ID, i32::MAX - thread as i32);
        // A null return address ends the stack, at the alignment that a called function expects.
        let end = (start & !15) - 8;
        put(end, 0_usize);
        let saved = Saved {
            arguments: [routine, argument, 0, 0, 0, 0],
            return_address: thread_main as *const () as usize,
            ..Saved::default()
        };
        let frame = Frame(end - size_of::<Saved>());
        put(frame.0, saved);
        frame
    }

    /// Makes a thread's storage the current one.
    #[inline]
    pub(crate) fn switch_to(&mut self, thread: Thread) {
        if self.current.replace(thread) == Some(thread) {
            return;
        }
        // SAFETY: `prepare` has put a control block there. The runtime keeps nothing in
        // thread-local variables, so it does not mind whose are current.
        unsafe {
            if self.has_wrfsbase {
                asm!("wrfsbase {}", in(reg) handle(thread), options(nostack));
            } else {
                libc::syscall(libc::SYS_arch_prctl, ARCH_SET_FS, handle(thread));
            }
        }
    }

    /// Makes a thread's call of libc fail with this `errno`.
    pub(crate) fn fail(&self, thread: Thread, frame: Frame, errno: i32) {
        put(handle(thread) - self.errno_offset, errno);
        frame.reply(usize::MAX);
    }
}
