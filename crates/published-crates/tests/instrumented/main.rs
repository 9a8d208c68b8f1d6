//! Needs `cargo lariat test`.

mod faults;
mod no_alarm;
mod starve;
mod support;
mod surroundings;
mod weak;
