//! Needs `cargo lariat test`.

mod faults;
mod no_alarm;
#[path = "../../../lariat/tests/lariat/readme.rs"]
mod readme;
mod starve;
mod support;
mod surroundings;
mod weak;
