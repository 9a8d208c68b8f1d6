//! Runs the real code beside the model, and checks that they agree.
//!
//! In: transitions of the model, chosen by a search or at random. Out: the same steps as a schedule
//! for concrete memory, or an error if the real code does something else.
//!
//! The real run shares nothing with the learner or the abstraction. A step at another place, on
//! another object or with another result therefore shows hidden state or a fault in Lariat. Every
//! counterexample is built this way, and every pass is preceded by random walks of this kind.

mod path;
mod replay;

pub(crate) use path::ReplayedPath;
pub(crate) use replay::Replay;
