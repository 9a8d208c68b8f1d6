//! The child's signals: first writes to a page, breakpoints, crashes, and the watchdog's ticks.

use std::ffi::c_void;
use std::time::Duration;

use super::calls::in_thread;
use super::control::{IN_CHILD, Interrupt, control};
use super::frame::Registers;
use super::memory::{SIGNAL_STACK, WATCHDOG, get, put};
use super::{breakpoints, pages};

const TICK: Duration = Duration::from_millis(100);
/// After this many ticks in a row inside a system call, the thread is taken to wait there.
const SYSTEM_CALL_TICKS: u64 = 20;
/// How many nanoseconds beyond its patience the watchdog waits for the handler to notice.
const GRACE: u64 = 10_000_000_000;
/// The status with which the child ends if the runtime itself is stuck.
pub(crate) const STALLED: i32 = 118;
const SYSCALL_INSTRUCTION: [u8; 2] = [0x0F, 0x05];
/// The code of a `SIGSEGV` at a page that is mapped, but protected.
const SEGV_ACCERR: i32 = 2;

/// The watchdog counts processor time, so a busy machine does not make a hang. Times are in
/// nanoseconds.
#[derive(Clone, Copy)]
struct Watchdog {
    patience: u64,
    /// The latest pulse, and the time of the tick that first saw it.
    pulse: u64,
    since: u64,
    ticks_in_system_call: u64,
}

fn processor_time() -> u64 {
    let mut time = [0_u64; 2];
    let clock = libc::CLOCK_PROCESS_CPUTIME_ID;
    // SAFETY: `time` has the layout of a `timespec`.
    unsafe { libc::clock_gettime(clock, time.as_mut_ptr().cast()) };
    time[0] * 1_000_000_000 + time[1]
}

fn tick(at: usize) -> Option<Interrupt> {
    let control = control();
    // With the hooks off, the clock is the real one.
    let mode = control.mode.replace(IN_CHILD);
    let now = processor_time();
    control.mode.set(mode);

    let mut dog: Watchdog = get(WATCHDOG);
    let is_in_system_call = [at - 2, at].map(get).contains(&SYSCALL_INSTRUCTION);
    dog.ticks_in_system_call = (dog.ticks_in_system_call + 1) * u64::from(is_in_system_call);
    if dog.pulse != control.pulse.get() || control.sending.get() {
        (dog.pulse, dog.since, dog.ticks_in_system_call) = (control.pulse.get(), now, 0);
    }
    put(WATCHDOG, dog);
    control.expired.set(now - dog.since > dog.patience);
    control.ticked.set(true);
    let is_waiting = dog.ticks_in_system_call >= SYSTEM_CALL_TICKS;
    if !in_thread() && (is_waiting || now - dog.since > dog.patience.saturating_add(GRACE)) {
        // A report would allocate, which may be just what is stuck.
        // SAFETY: `_exit` runs none of the parent's exit handlers.
        unsafe { libc::_exit(STALLED) }
    } else if is_waiting {
        Some(Interrupt::SystemCall)
    } else {
        // The handler looks at `expired` itself, when its state is whole.
        (control.expired.get() && in_thread()).then_some(Interrupt::Hang)
    }
}

extern "C" fn handle(number: i32, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both, for the duration of the handler.
    let (code, address, registers) = unsafe {
        let context = &mut *context.cast::<libc::ucontext_t>();
        let (info, registers) = (&*info, &mut context.uc_mcontext.gregs);
        (info.si_code, info.si_addr() as usize, registers)
    };
    let at = registers[libc::REG_RIP as usize] as usize;
    let interrupt = match number {
        libc::SIGSEGV if code == SEGV_ACCERR && pages::first_write(address) => return,
        libc::SIGTRAP if breakpoints::hit(registers) => return,
        libc::SIGALRM => match tick(at) {
            Some(interrupt) => interrupt,
            None => return,
        },
        _ => Interrupt::Signal { number, address },
    };
    let registers = in_thread().then_some(Registers {
        after: at + 1,
        frame_pointer: registers[libc::REG_RBP as usize] as usize,
    });
    control().mode.set(IN_CHILD);
    match control().handler.take() {
        // SAFETY: if the handler was running, it never goes on: `interrupt` ends the process.
        Some(mut handler) => unsafe { handler.as_mut() }.interrupt(interrupt, registers),
        // The report itself has crashed. Die of the signal, which the parent sees.
        // SAFETY: this only restores the default action.
        None => _ = unsafe { libc::signal(number, libc::SIG_DFL) },
    }
}

/// Installs the handlers and starts the watchdog, which allows this much time without a pulse.
pub(super) fn install(patience: Duration) {
    let watchdog = Watchdog {
        patience: patience.as_nanos() as u64,
        pulse: u64::MAX,
        since: 0,
        ticks_in_system_call: 0,
    };
    put(WATCHDOG, watchdog);
    let stack = libc::stack_t {
        ss_sp: SIGNAL_STACK.start as _,
        ss_flags: 0,
        ss_size: SIGNAL_STACK.len(),
    };
    let interval = libc::timeval {
        tv_sec: 0,
        tv_usec: TICK.as_micros() as i64,
    };
    let timer = libc::itimerval {
        it_interval: interval,
        it_value: interval,
    };
    use libc::{SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
    // SAFETY: every pointer is to a local of the right type, all zeros is a valid `sigaction`, and
    // the stack has been mapped.
    unsafe {
        libc::sigaltstack(&stack, std::ptr::null_mut());
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigprocmask(libc::SIG_SETMASK, &action.sa_mask, std::ptr::null_mut());
        action.sa_sigaction = handle as *const () as usize;
        for number in [SIGTRAP, SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGALRM] {
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_NODEFER;
            // A breakpoint's handler waits for its turn, so it stays on the thread's stack.
            if number != SIGTRAP {
                action.sa_flags |= libc::SA_ONSTACK;
                libc::sigaddset(&mut action.sa_mask, SIGALRM);
            }
            libc::sigaction(number, &action, std::ptr::null_mut());
        }
        libc::syscall(libc::SYS_setitimer, libc::ITIMER_REAL, &timer, 0);
    }
}
