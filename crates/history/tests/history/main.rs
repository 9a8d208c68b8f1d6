//! The checkers and readers, through the public API.

mod agreement;
mod backwards;
mod budgets;
mod clients;
mod edges;
mod explanations;
mod files;
mod first_failure;
mod generate;
mod hard;
mod ignored;
mod jepsen;
mod methods;
mod misreading;
mod oracle;
mod outcome;
mod recorder_habits;
mod recorder_robustness;
mod recorders;
mod scale;
mod spec_command;
mod specs;
mod tables;
mod ties;
mod unchecked;
mod user_specs;
