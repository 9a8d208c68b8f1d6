//! The specs that `check` knows beside the built-in ones: those of Lariat's own catalogue.

#[cfg(not(feature = "binaries"))]
use lariat::history::{Checker, ReadError, Recording, Report};
#[cfg(feature = "binaries")]
pub use lariat_models::{CheckWith, SPECS};

#[cfg(not(feature = "binaries"))]
pub type CheckWith = fn(&Checker, &Recording) -> Result<Report, ReadError>;

#[cfg(not(feature = "binaries"))]
pub static SPECS: [(&str, CheckWith); 0] = [];
