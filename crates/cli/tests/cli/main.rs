//! Runs the `lariat` binary as a user would.

mod shell;
mod support;
