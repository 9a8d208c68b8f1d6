//! The papers' experiments, run again in virtual time.
//!
//! Each takes a [`Rerun`], simulates entries of the catalogue, and gives figures that also hold the
//! paper's own numbers. `lariat experiment` prints them, and the audit judges them.

mod analytic;
pub(crate) mod dnb;
pub(crate) mod prakash_lee_johnson;
mod rerun;
mod speculative_pairing;

use lariat::simulate::Error;
use lariat_plot::Figure;

pub use self::rerun::Rerun;

/// An experiment's name, which starts with its paper's, and the code that gives its figures.
pub type Experiment = (&'static str, fn(&Rerun) -> Result<Vec<Figure>, Error>);

/// Every experiment.
pub const EXPERIMENTS: [Experiment; 8] = [
    ("dnb/two-and-two", dnb::two_and_two),
    ("dnb/eight-and-eight", dnb::eight_and_eight),
    ("dnb/independence", dnb::independence),
    ("dnb/square-law", dnb::square_law),
    (
        "prakash-lee-johnson/constant-speed",
        prakash_lee_johnson::constant_speed,
    ),
    (
        "prakash-lee-johnson/varying-speed",
        prakash_lee_johnson::varying_speed,
    ),
    (
        "prakash-lee-johnson/analytical",
        prakash_lee_johnson::analytical,
    ),
    (
        "speculative-pairing/failed-attempts",
        speculative_pairing::failed_attempts,
    ),
];
