//! Making scenarios. A plan goes in, with a seed or a text such as `enq ; deq | deq`, and a
//! [`Scenario`] comes out: a sequential prefix, the calls of each thread, and a sequential suffix.
//!
//! Any scenario is a fair test, with one exception: a call that may rightly wait for an item must
//! be sure to get one, or a correct structure would hang. [`Scenario::starved`] finds such calls.
//! The generator adds items for them, and the parser refuses them.

mod parse;
mod random;
mod scenario;

pub(crate) use self::random::Generator;
pub(crate) use self::scenario::{Phase, Scenario};
