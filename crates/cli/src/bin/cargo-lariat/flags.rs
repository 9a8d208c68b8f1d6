//! The compiler's flags for an instrumented build.
//!
//! They run LLVM's ThreadSanitizer pass, which replaces each atomic access by a call, and puts a
//! call before each plain one. The sanitizer's own runtime is not linked: `hooks.s` takes its place.

/// The only platform that the runtime supports.
pub const TARGET: &str = "x86_64-unknown-linux-gnu";

pub const HOOKS: &str = include_str!("hooks.s");

/// The options of the pass. It needs no calls at the start and end of functions, because stacks are
/// walked by their frame pointers.
pub const PASS_OPTIONS: [&str; 3] = [
    "-tsan-instrument-func-entry-exit=0",
    "-tsan-handle-cxx-exceptions=0",
    "-tsan-distinguish-volatile",
];

/// For every crate. Link-time optimisation would bring the plain standard library back, and turn a
/// function's last hook into a jump that has no line.
pub const COMMON: [&str; 6] = [
    "-Cforce-frame-pointers=yes",
    "-Clto=off",
    "-Clinker-plugin-lto=no",
    "-Cembed-bitcode=no",
    "-Cstrip=none",
    "--cfg=lariat",
];

/// The pass hooks plain accesses only in functions with this attribute.
pub const EVERY_ACCESS: [&str; 2] = [
    "-Cpasses=forceattrs tsan",
    "-Cllvm-args=-force-attribute=sanitize_thread",
];

/// For the crates that run the search: only atomics get hooks. They must be well optimised, or other
/// crates would borrow their copies of generic functions, and lose hooks that way.
pub const ENGINE: [&str; 3] = ["-Cpasses=tsan", "-Copt-level=2", "-Cdebuginfo=0"];
pub const ENGINE_CRATES: [&str; 4] = [
    "lariat_runtime",
    "lariat_scheduler",
    "lariat_harness",
    "lariat_panics",
];

/// The innermost two need their functions inlined, which takes one unit of code.
pub const HOT: &str = "-Ccodegen-units=1";
pub const HOT_CRATES: [&str; 2] = ["lariat_runtime", "lariat_scheduler"];

/// For the crates that check histories and read debug information, in an unoptimised build, where
/// they would take most of a test's time.
pub const SUPPORTING: [&str; 3] = ["-Copt-level=1", "-Ccodegen-units=16", "-Cdebuginfo=0"];
pub const SUPPORTING_CRATES: [&str; 4] = ["lariat_history", "serde_json", "backtrace", "addr2line"];

/// Gives an executable the same addresses in every process, so that a schedule replays.
pub const FIXED_ADDRESSES: &str = "-Crelocation-model=static";

/// The linker's arguments that send calls of libc to the hooks.
pub fn wraps() -> String {
    let wrapped = HOOKS
        .lines()
        .filter_map(|line| line.strip_prefix("WRAP ")?.split(',').next());
    let wraps: String = wrapped.map(|name| format!(",--wrap={name}")).collect();
    format!("-Clink-arg=-Wl{wraps}")
}
