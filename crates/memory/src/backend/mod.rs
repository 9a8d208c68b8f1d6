//! What lies below [`Memory`](crate::Memory): untyped words, and the back ends that keep them.
//!
//! In: each access of an algorithm, as a [`Request`] on [`Word`]s. Out: the words that it found. A
//! back end is a [`Machine`]. An algorithm is compiled twice: for the native
//! [`Arena`](crate::Arena), and for [`Current`], which forwards to the machine that is installed on
//! this thread. Every checker is such a machine, so all of them run the same compiled code.
//!
//! A word carries its [`Kind`], and code can branch on one only by a [`Query`]. That is what lets
//! the model checker hand out symbols in place of values and still see every decision.

mod catch;
mod current;
mod interface;
mod layout;
mod word;

pub use catch::{Caught, catch, stop};
pub use current::{Current, Installed, install};
pub use interface::{Access, Backend, Entry, Label, Machine, Reclaim, Request, Site};
pub use layout::{Field, Layout, coordinates, interleave};
pub use word::{Kind, Query, Word, has_shown_symbol};
