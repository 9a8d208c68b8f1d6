//! Stopping a thread at an arbitrary instruction, from a signal handler.

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;
use std::{io, mem, ptr};

use crate::locks::unpoisoned;

/// It is ignored by default, so one that arrives late does no harm.
const SIGNAL: libc::c_int = libc::SIGURG;
const FRAMES: usize = 32;
/// Parts of the names of allocators' functions in C, and in Rust.
const C_ALLOCATOR: [&str; 2] = ["malloc", "mi_free"];
const RUST_ALLOCATOR: [&str; 5] = [
    "::GlobalAlloc>::",
    "__rust_alloc",
    "__rust_dealloc",
    "__rust_realloc",
    "__rdl_",
];

/// What a thread's signal handler is told, and what it answers.
#[derive(Default)]
pub(super) struct Control {
    /// The handler does not return while this is set.
    pub(super) hold: AtomicBool,
    pub(super) frozen: AtomicBool,
    /// Asks a frozen thread for its stack; it clears this when it has answered.
    pub(super) capture: AtomicBool,
    /// How many signals were handled, which shows that the thread gets the processor.
    pub(super) answers: AtomicU64,
    frames: [AtomicUsize; FRAMES],
}

thread_local! {
    static CONTROL: Cell<*const Control> = const { Cell::new(ptr::null()) };
}

/// Runs `body` with this thread's handler obeying `control`.
pub(super) fn obey<R>(control: &Control, body: impl FnOnce() -> R) -> R {
    struct Reset;
    impl Drop for Reset {
        fn drop(&mut self) {
            CONTROL.set(ptr::null());
        }
    }
    // The unwinder sets itself up on first use, which it must not do inside a handler.
    backtrace::trace(|_| false);
    CONTROL.set(control);
    let _reset = Reset;
    body()
}

extern "C" fn handle(_: libc::c_int) {
    // SAFETY: the pointer is set only while `obey` borrows the control on this thread.
    let Some(control) = (unsafe { CONTROL.get().as_ref() }) else {
        return;
    };
    control.answers.fetch_add(1, SeqCst);
    while control.hold.load(SeqCst) {
        control.frozen.store(true, SeqCst);
        if control.capture.load(SeqCst) {
            let mut slots = control.frames.iter();
            let mut keep = |frame: &backtrace::Frame| {
                slots
                    .next()
                    .map(|slot| slot.store(frame.ip() as usize, SeqCst))
                    .is_some()
            };
            // SAFETY: the system's unwinder is thread-safe, and this path takes no lock of ours.
            unsafe { backtrace::trace_unsynchronized(&mut keep) };
            slots.for_each(|slot| slot.store(0, SeqCst));
            control.capture.store(false, SeqCst);
        }
        std::thread::sleep(Duration::from_micros(100));
    }
    control.frozen.store(false, SeqCst);
}

/// The handler, in place until this is dropped.
pub(super) struct Handler {
    earlier: libc::sigaction,
    _only_one: MutexGuard<'static, ()>,
}

impl Handler {
    pub(super) fn install() -> io::Result<Self> {
        static ONLY_ONE: Mutex<()> = Mutex::new(());
        let _only_one = unpoisoned(&ONLY_ONE);
        // SAFETY: all zeros is a valid `sigaction`, and both pointers are to live ones.
        unsafe {
            let (mut action, mut earlier): (libc::sigaction, libc::sigaction) = mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_RESTART;
            match libc::sigaction(SIGNAL, &action, &mut earlier) {
                0 => Ok(Self { earlier, _only_one }),
                _ => Err(io::Error::last_os_error()),
            }
        }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        // SAFETY: it puts back what `sigaction` returned.
        unsafe { libc::sigaction(SIGNAL, &self.earlier, ptr::null_mut()) };
    }
}

pub(super) fn interrupt(thread: &std::thread::JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;
    // SAFETY: the id is valid as long as the handle has not been joined or dropped.
    unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, SIGNAL) };
}

/// Where the executable or library that holds an address is loaded.
fn object_of(address: usize) -> usize {
    // SAFETY: all zeros is a valid `Dl_info`, and `dladdr` does not read through the address.
    unsafe {
        let mut info: libc::Dl_info = mem::zeroed();
        libc::dladdr(address as *const c_void, &mut info);
        info.dli_fbase as usize
    }
}

impl Control {
    /// The functions that the captured stack was in, innermost first; or nothing if it was in the
    /// allocator or the C library, whose locks are not the structure's.
    pub(super) fn functions(&self) -> Option<Vec<String>> {
        let frames = self.frames.iter().map(|frame| frame.load(SeqCst));
        let frames: Vec<_> = frames.take_while(|frame| *frame != 0).collect();
        let own = object_of(handle as *const () as usize);
        // The first frame outside this program is the system's return path from the handler.
        let trampoline = frames.iter().position(|frame| object_of(*frame) != own);
        let frames = &frames[trampoline.map_or(0, |index| index + 1)..];
        let c_library = object_of(libc::malloc as *const () as usize);
        if c_library != own
            && frames
                .first()
                .is_some_and(|frame| object_of(*frame) == c_library)
        {
            return None;
        }
        let mut names = Vec::new();
        for (depth, frame) in frames.iter().enumerate() {
            // `resolve` expects a return address, and looks one byte before it.
            backtrace::resolve((frame + usize::from(depth == 0)) as *mut c_void, |symbol| {
                names.extend(symbol.name().map(|name| format!("{name:#}")));
            });
        }
        (!names.iter().any(|name| is_allocator(name))).then_some(names)
    }
}

fn is_allocator(function: &str) -> bool {
    let has_any = |parts: &[&str]| parts.iter().any(|part| function.contains(part));
    has_any(&RUST_ALLOCATOR) || !function.contains("::") && has_any(&C_ALLOCATOR)
}

#[cfg(test)]
mod tests {
    use super::is_allocator;

    #[test]
    fn a_module_named_like_an_allocator_is_not_excused() {
        assert!(is_allocator("_rjem_malloc") && is_allocator("__rustc::__rust_alloc"));
        assert!(is_allocator(
            "<app::Pool as core::alloc::global::GlobalAlloc>::alloc"
        ));
        assert!(!is_allocator("smalloc::FreeList::pop"));
    }
}
