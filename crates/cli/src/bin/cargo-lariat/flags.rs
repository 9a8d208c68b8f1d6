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

/// For the crates that run the search, check histories and read debug information. Optimising them
/// also keeps other crates from borrowing their copies of generic functions.
pub const SUPPORTING: [&str; 5] = [
    "-Cpasses=tsan",
    "-Copt-level=2",
    "-Ccodegen-units=1",
    "-Cdebug-assertions=off",
    "-Cdebuginfo=0",
];

pub const SUPPORTING_CRATES: [&str; 15] = [
    "lariat_panics",
    "lariat_runtime",
    "lariat_scheduler",
    "lariat_harness",
    "lariat_history",
    "serde_json",
    "serde_core",
    "rustc_hash",
    "backtrace",
    "addr2line",
    "gimli",
    "object",
    "rustc_demangle",
    "miniz_oxide",
    "adler2",
];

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
