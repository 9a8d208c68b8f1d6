//! Needs `cargo lariat test`.

mod faults;
#[path = "../../../lariat/tests/lariat/front_page.rs"]
mod front_page;
mod no_alarm;
mod starve;
mod support;
mod surroundings;
mod weak;
