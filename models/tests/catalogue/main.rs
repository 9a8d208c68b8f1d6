//! Runs every entry of the catalogue at small bounds.

mod entries;
mod runners;
mod saved;
