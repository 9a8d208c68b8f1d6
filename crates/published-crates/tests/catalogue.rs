//! `Starve` beside the model checker.
