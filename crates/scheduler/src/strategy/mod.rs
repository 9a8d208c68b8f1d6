//! Ways to pick schedules: the ready threads go in, and one of them comes out.
//!
//! They are Lariat's own under every runner. shuttle's are not used, since `SHUTTLE_RANDOM_SEED`
//! overrides their seed, its PCT panics on a scenario without concurrency, and its depth-first
//! search cannot bound preemptions.

mod depth_first;
mod freezing;
mod interface;
mod mixed;
mod pct;
mod random;
mod replay;

pub use depth_first::DepthFirst;
pub use freezing::Freezing;
pub use interface::{Coverage, Next, Strategy};
pub use mixed::Mixed;
pub use pct::Pct;
pub use random::Random;
pub use replay::Replay;
