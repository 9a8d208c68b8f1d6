//! Tests of correct structures, each as its user would write it.
//!
//! ```sh
//! cd crates/published-crates
//! cargo lariat test
//! ```

pub mod channels;
pub mod locks;
pub mod maps;
pub mod queues;
