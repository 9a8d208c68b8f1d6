//! The checkers and readers, through the public API.

mod agreement;
mod budgets;
mod edges;
mod explanations;
mod files;
mod generate;
mod methods;
mod misreading;
mod oracle;
mod scale;
mod user_specs;
