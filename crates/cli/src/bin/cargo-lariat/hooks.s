// The hooks that instrumented code calls, linked into every executable and shared library.
//
// Each tests a bit in the first byte of `lariat_hooks_v1`. While it is off, the hook does what it
// stands for, so ordinary tests run as ever. When it is on, the hook jumps to the runtime with its
// arguments untouched, and `256 * its number + an operand's size` in eax. The numbers and the page
// are those of `platform/frame.rs` and `platform/control.rs` in lariat-runtime; a change to either
// needs a new name for the page.

.set IN_THREAD, 1
.set PLAIN_ACCESSES, 2
.set IN_CHILD, 4
.set SEQ_CST, 5

.section .data.lariat_hooks, "aw"
.balign 4096
.globl lariat_hooks_v1
.hidden lariat_hooks_v1
lariat_hooks_v1:
    .quad 0, 0, .Lscan
.balign 4096

// `scan.rs` fills this in after linking.
.section .lariat_scan, "a"
.balign 8
.Lscan:
    .zero 4096 + 2048 * 24

.text

.macro HOOK name, bit, number, size=0, skips_private=0
.balign 16
.globl \name
.hidden \name
.type \name, @function
\name:
    test byte ptr [rip + lariat_hooks_v1], \bit
    jz 9f
.if \skips_private
    // The page says which part of the running thread's stack no other thread touches.
    mov rax, rdi
    sub rax, [rip + lariat_hooks_v1 + 24]
    cmp rax, [rip + lariat_hooks_v1 + 32]
    jb 9f
.endif
    mov eax, (\number) * 256 + \size
    jmp qword ptr [rip + lariat_hooks_v1 + 8]
9:
.endm

.macro BITWISE name, number, size, a, c, operation, invert=0
    HOOK \name, IN_THREAD, \number, \size
    mov \a, [rdi]
1:  mov rcx, rax
    \operation rcx, rsi
    xor rcx, \invert
    lock cmpxchg [rdi], \c
    jne 1b
    ret
.endm

// a, c, s and d are rax, rcx, rsi and rdx at the operand's size.
.macro ATOMICS bits, size, a, c, s, d
    HOOK __tsan_atomic\bits\()_load, IN_THREAD, 0, \size
    mov \a, [rdi]
    ret
    HOOK __tsan_atomic\bits\()_store, IN_THREAD, 1, \size
    cmp edx, SEQ_CST
    je 1f
    mov [rdi], \s
    ret
1:  xchg [rdi], \s
    ret
    HOOK __tsan_atomic\bits\()_exchange, IN_THREAD, 2, \size
    xchg [rdi], \s
    mov rax, rsi
    ret
    HOOK __tsan_atomic\bits\()_fetch_add, IN_THREAD, 3, \size
    lock xadd [rdi], \s
    mov rax, rsi
    ret
    HOOK __tsan_atomic\bits\()_fetch_sub, IN_THREAD, 4, \size
    neg rsi
    lock xadd [rdi], \s
    mov rax, rsi
    ret
    BITWISE __tsan_atomic\bits\()_fetch_and, 5, \size, \a, \c, and
    BITWISE __tsan_atomic\bits\()_fetch_or, 6, \size, \a, \c, or
    BITWISE __tsan_atomic\bits\()_fetch_xor, 7, \size, \a, \c, xor
    BITWISE __tsan_atomic\bits\()_fetch_nand, 8, \size, \a, \c, and, -1
    HOOK __tsan_atomic\bits\()_compare_exchange_val, IN_THREAD, 9, \size
    mov rax, rsi
    lock cmpxchg [rdi], \d
    ret
.endm

ATOMICS 8, 1, al, cl, sil, dl
ATOMICS 16, 2, ax, cx, si, dx
ATOMICS 32, 4, eax, ecx, esi, edx
ATOMICS 64, 8, rax, rcx, rsi, rdx

// For the `cmpxchg16b` intrinsic. A value takes two registers, the low half first.
HOOK __tsan_atomic128_compare_exchange_val, IN_THREAD, 9, 16
    push rbx
    mov rax, rsi
    mov rbx, rcx
    mov rcx, r8
    lock cmpxchg16b [rdi]
    pop rbx
    ret

HOOK __tsan_atomic_thread_fence, IN_THREAD, 10
    cmp edi, SEQ_CST
    jne 1f
    lock or dword ptr [rsp - 8], 0
1:  ret

.globl __tsan_atomic_signal_fence
.hidden __tsan_atomic_signal_fence
__tsan_atomic_signal_fence:
    ret

// These come just before the access itself.
.macro ACCESSES prefix, size
    HOOK \prefix\()read\size, PLAIN_ACCESSES, 11, \size, 1
    ret
    HOOK \prefix\()write\size, PLAIN_ACCESSES, 12, \size, 1
    ret
    HOOK \prefix\()volatile_read\size, IN_THREAD, 13, \size
    ret
    HOOK \prefix\()volatile_write\size, IN_THREAD, 14, \size
    ret
.endm

.irp size, 1, 2, 4, 8, 16
    ACCESSES __tsan_, \size
    ACCESSES __tsan_unaligned_, \size
.endr

HOOK __tsan_memcpy, PLAIN_ACCESSES, 15
    jmp memcpy@PLT
HOOK __tsan_memmove, PLAIN_ACCESSES, 15
    jmp memmove@PLT
HOOK __tsan_memset, PLAIN_ACCESSES, 16
    jmp memset@PLT

// The linker's `--wrap` sends calls of each of these here. Calls within libc stay as they are.
.macro WRAP name, bit, number
    HOOK __wrap_\name, \bit, \number
    jmp __real_\name@PLT
.endm

WRAP malloc, IN_CHILD, 17
WRAP calloc, IN_CHILD, 18
WRAP realloc, IN_CHILD, 19
WRAP free, IN_CHILD, 20
WRAP posix_memalign, IN_CHILD, 21
WRAP aligned_alloc, IN_CHILD, 22
WRAP syscall, IN_THREAD, 24
WRAP sched_yield, IN_THREAD, 25
WRAP nanosleep, IN_THREAD, 26
WRAP clock_nanosleep, IN_THREAD, 27
WRAP usleep, IN_THREAD, 28
WRAP clock_gettime, IN_THREAD, 29
WRAP pthread_create, IN_THREAD, 30
WRAP pthread_join, IN_THREAD, 31
WRAP pthread_detach, IN_THREAD, 32
WRAP __cxa_thread_atexit_impl, IN_THREAD, 33
WRAP pthread_key_create, IN_THREAD, 34
WRAP pthread_setspecific, IN_THREAD, 35
WRAP pthread_getspecific, IN_THREAD, 36
WRAP pthread_getattr_np, IN_THREAD, 37
WRAP sigaltstack, IN_THREAD, 38
WRAP pthread_mutex_lock, IN_THREAD, 39
WRAP pthread_mutex_trylock, IN_THREAD, 40
WRAP pthread_mutex_unlock, IN_THREAD, 41
WRAP abort, IN_THREAD, 42
WRAP exit, IN_THREAD, 43
WRAP memcmp, PLAIN_ACCESSES, 44
WRAP bcmp, PLAIN_ACCESSES, 44

// The `getrandom` crate finds this one with `dlsym`, so it is exported instead of wrapped.
HOOK __lariat_getrandom, IN_THREAD, 23
    mov rcx, rdx
    mov rdx, rsi
    mov rsi, rdi
    mov edi, 318 // SYS_getrandom
    jmp __real_syscall@PLT
.globl getrandom
.type getrandom, @function
getrandom:
    jmp __lariat_getrandom
