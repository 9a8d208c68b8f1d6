//! The way from a hook into the runtime, and back into a thread.
//!
//! It works like a system call. `enter` saves the thread's registers on its own stack and calls
//! the handler on another; the handler returns the frame of whichever thread is to go on. So a
//! thread's whole state is its stack, and the handler is ordinary code that always runs to its end.

use std::arch::naked_asm;
use std::mem::offset_of;
use std::ptr::NonNull;

use super::arena;
use super::control::{Control, Handler, IN_CHILD, IN_THREAD, control};
use super::frame::Frame;
use super::memory::HANDLER_STACK;

/// What a hook jumps to, with its own arguments and its code in `eax`.
// SAFETY: it restores every register that the C convention preserves, from the layout of `Saved`.
#[unsafe(naked)]
extern "C" fn enter() {
    naked_asm!(
        ".weak lariat_hooks_v1",
        "mov r11, qword ptr [rip + lariat_hooks_v1@GOTPCREL]",
        "test byte ptr [r11], {in_thread}",
        "jz 2f",
        "push r15", "push r14", "push r13", "push r12", "push rbx", "push rbp",
        "push r9", "push r8", "push rcx", "push rdx", "push rsi", "push rdi", "push rax",
        "mov byte ptr [r11], {in_child}",
        "mov rdi, rsp",
        "mov rsp, [r11 + {stack}]",
        "call {dispatch}",
        "mov rdi, rax",
        "jmp {resume}",
        // The runtime itself is allocating.
        "2:",
        "mov ecx, eax",
        "jmp {allocate}",
        in_thread = const IN_THREAD,
        in_child = const IN_CHILD,
        stack = const offset_of!(Control, stack),
        dispatch = sym dispatch,
        resume = sym resume,
        allocate = sym arena::serve,
    )
}

/// Scratch registers get their old values back too, so that nothing of the runtime leaks into a
/// thread's stack and keeps its state from repeating.
// SAFETY: a frame is made only by `enter` and by `thread::prepare`, both as a `Saved`.
#[unsafe(naked)]
extern "C" fn resume(frame: Frame) -> ! {
    naked_asm!(
        ".weak lariat_hooks_v1",
        "mov rsp, rdi",
        "mov r11, qword ptr [rip + lariat_hooks_v1@GOTPCREL]",
        "mov al, [r11 + {thread_mode}]",
        "mov [r11], al",
        "pop rax", "pop rdi", "pop rsi", "pop rdx", "pop rcx", "pop r8", "pop r9",
        "pop rbp", "pop rbx", "pop r12", "pop r13", "pop r14", "pop r15",
        "xor r10d, r10d",
        "ret",
        thread_mode = const offset_of!(Control, thread_mode),
    )
}

/// Calls the runtime as a hook does.
// SAFETY: it only moves the fifth argument to where `enter` takes the code.
#[unsafe(naked)]
pub(super) extern "C" fn call(a: usize, b: usize, c: usize, d: usize, code: usize) -> usize {
    naked_asm!("mov rax, r8", "jmp {enter}", enter = sym enter)
}

extern "C" fn dispatch(frame: Frame) -> Frame {
    let mut handler = control().handler.get().expect("`start` has set it");
    // SAFETY: the handler was leaked, and is not entered again before it returns: its own calls of
    // hooks find `IN_THREAD` off.
    unsafe { handler.as_mut() }.trap(frame)
}

/// From now on, the runtime's allocations stay apart from the heap that runs restore.
pub(super) fn redirect_allocations() {
    let control = control();
    control.trap.set(enter as *const () as usize);
    control.stack.set(HANDLER_STACK.end);
    control.mode.set(IN_CHILD);
    // The compiler does not know that `malloc` reads the mode.
    std::hint::black_box(control);
}

/// Runs the first thread. The child ends from within the handler.
pub(super) fn start(handler: Box<dyn Handler>, first: Frame) -> ! {
    let handler = NonNull::from(Box::leak(handler));
    control().handler.set(Some(handler));
    resume(first)
}
