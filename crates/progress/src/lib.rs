//! The progress conditions, which both the model checker and the runner `Starve` decide.
//!
//! The model checker's error is here too, because it is what parsing a [`Property`] gives.

mod error;
mod property;

pub use error::Error;
pub use property::Property;
