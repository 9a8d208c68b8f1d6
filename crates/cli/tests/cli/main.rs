//! Runs the `lariat` binary as a user would.

mod cargo_lariat;
mod check;
mod manual;
mod model_checker;
mod new;
mod releases;
mod shell;
mod simulate;
mod support;
mod test;
mod timeline;
