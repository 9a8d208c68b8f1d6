//! Stopping a thread at an arbitrary instruction, from a signal handler.

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;
use std::{io, mem, ptr};

use crate::support::unpoisoned;

/// It is ignored by default, so one that arrives late does no harm.
const SIGNAL: libc::c_int = libc::SIGURG;
const FRAMES: usize = 32;
/// The endings of the names of allocators' functions in C, and parts of those in Rust.
const C_ALLOCATOR: [&str; 6] = ["alloc", "free", "memalign", "mallocx", "dallocx", "rallocx"];
const RUST_ALLOCATOR: [&str; 5] = [
    "::GlobalAlloc>::",
    "__rust_alloc",
    "__rust_dealloc",
    "__rust_realloc",
    "__rdl_",
];

/// What a thread's signal handler is told, and what it answers.
#[derive(Default)]
pub(crate) struct Control {
    /// The handler does not return while this is set.
    pub(crate) hold: AtomicBool,
    pub(crate) frozen: AtomicBool,
    /// Asks the thread for its stack; it clears this when it has answered.
    pub(crate) capture: AtomicBool,
    /// How many signals were handled, which shows that the thread gets the processor.
    pub(crate) answers: AtomicU64,
    frames: [AtomicUsize; FRAMES],
}

thread_local! {
    static CONTROL: Cell<*const Control> = const { Cell::new(ptr::null()) };
}

/// Runs `body` with this thread's handler obeying `control`.
pub(crate) fn obey<R>(control: &Control, body: impl FnOnce() -> R) -> R {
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
    // The interrupted code may be about to read `errno`, which sleeping and unwinding can set.
    let errno = errno::errno();
    control.answers.fetch_add(1, SeqCst);
    control.capture_if_asked();
    while control.hold.load(SeqCst) {
        control.frozen.store(true, SeqCst);
        control.capture_if_asked();
        std::thread::sleep(Duration::from_micros(100));
    }
    control.frozen.store(false, SeqCst);
    errno::set_errno(errno);
}

/// The handler, in place until this is dropped.
pub(crate) struct Handler {
    earlier: libc::sigaction,
    _only_one: MutexGuard<'static, ()>,
}

impl Handler {
    pub(crate) fn install() -> io::Result<Self> {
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

pub(crate) fn interrupt(thread: &std::thread::JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;
    // SAFETY: the id is valid as long as the handle has not been joined or dropped.
    unsafe { interrupt_id(thread.as_pthread_t() as libc::pthread_t) };
}

/// # Safety
/// The id must be that of a thread that is running, or can still be joined.
pub(crate) unsafe fn interrupt_id(thread: libc::pthread_t) {
    // SAFETY: the caller answers for the id.
    unsafe { libc::pthread_kill(thread, SIGNAL) };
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
    fn capture_if_asked(&self) {
        if self.capture.load(SeqCst) {
            let mut slots = self.frames.iter();
            let mut keep = |frame: &backtrace::Frame| {
                let slot = slots.next();
                slot.map(|slot| slot.store(frame.ip() as usize, SeqCst))
                    .is_some()
            };
            // SAFETY: the system's unwinder is thread-safe, and this path takes no lock of ours.
            unsafe { backtrace::trace_unsynchronized(&mut keep) };
            slots.for_each(|slot| slot.store(0, SeqCst));
            self.capture.store(false, SeqCst);
        }
    }

    /// The functions that the captured stack was in, innermost first.
    pub(crate) fn functions(&self) -> Vec<String> {
        let frames = self.frames.iter().map(|frame| frame.load(SeqCst));
        let frames: Vec<_> = frames.take_while(|frame| *frame != 0).collect();
        let own = object_of(handle as *const () as usize);
        // The first frame outside this program is the system's return path from the handler.
        let trampoline = frames.iter().position(|frame| object_of(*frame) != own);
        let frames = &frames[trampoline.map_or(0, |index| index + 1)..];
        let mut names = Vec::new();
        for (depth, frame) in frames.iter().enumerate() {
            // `resolve` expects a return address, and looks one byte before it.
            backtrace::resolve((frame + usize::from(depth == 0)) as *mut c_void, |symbol| {
                names.extend(symbol.name().map(|name| format!("{name:#}")));
            });
        }
        names
    }
}

pub(crate) fn is_allocator(function: &str) -> bool {
    let is_c = !function.contains("::");
    RUST_ALLOCATOR.iter().any(|part| function.contains(part))
        || is_c
            && (function.contains("malloc")
                || C_ALLOCATOR.iter().any(|end| function.ends_with(end)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_handler_leaves_errno_alone() {
        use std::os::unix::thread::JoinHandleExt;
        extern "C" fn ignore(_: libc::c_int) {}
        // SAFETY: the handler does nothing.
        unsafe { libc::signal(libc::SIGWINCH, ignore as *const () as usize) };
        let _handler = Handler::install().unwrap();
        let control: &Control = Box::leak(Box::default());
        static STAGE: AtomicUsize = AtomicUsize::new(0);
        let thread = std::thread::spawn(move || {
            obey(control, || {
                errno::set_errno(errno::Errno(libc::EDOM));
                STAGE.store(1, SeqCst);
                while STAGE.load(SeqCst) == 1 {}
                assert_eq!(errno::errno().0, libc::EDOM);
            })
        });
        let wait = |done: &dyn Fn() -> bool| {
            while !done() {
                std::thread::yield_now();
            }
        };
        wait(&|| STAGE.load(SeqCst) == 1);
        control.hold.store(true, SeqCst);
        interrupt(&thread);
        wait(&|| control.frozen.load(SeqCst));
        // Another signal cuts the handler's sleep short, which sets `errno`.
        for _ in 0..20 {
            // SAFETY: the thread has not been joined.
            unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, libc::SIGWINCH) };
            std::thread::sleep(Duration::from_millis(1));
        }
        control.hold.store(false, SeqCst);
        STAGE.store(2, SeqCst);
        thread.join().unwrap();
    }

    #[test]
    fn a_module_named_like_an_allocator_is_not_excused() {
        assert!(is_allocator("_rjem_malloc") && is_allocator("__rustc::__rust_alloc"));
        assert!(is_allocator(
            "<app::Pool as core::alloc::global::GlobalAlloc>::alloc"
        ));
        assert!(!is_allocator("smalloc::FreeList::pop") && !is_allocator("memcpy"));
    }
}
