//! Which kind of scenario comes next.

use std::mem::swap;

use super::random::{Drawing, Generator};
use super::scenario::{Phase, Scenario};
use crate::support::{Error, panics};

/// One scenario in so many is an unusual one.
const UNUSUAL: u64 = 3;
/// How often to draw again when making a scenario fair leaves too little of it.
const ATTEMPTS: usize = 20;

impl Generator<'_> {
    pub(crate) fn next(&mut self) -> Result<Scenario, Error> {
        self.drawn += 1;
        // An algorithm over `Memory` has the model checker for its edges.
        let is_unusual = self.plan.is_native && self.drawn.is_multiple_of(UNUSUAL);
        let is_unusual = is_unusual && self.plan.sizes.edge_prefix > 0;
        if is_unusual {
            swap(&mut self.runner, &mut self.other_runner);
        }
        // proptest panics on an empty range.
        let scenario = panics::catch(|| self.fair(is_unusual));
        if is_unusual {
            swap(&mut self.runner, &mut self.other_runner);
        }
        (scenario.unwrap_or_else(|panic| Err(panic.to_string())))
            .map_err(|cause| Error::Usage(format!("no scenario could be generated: {cause}")))
    }

    fn fair(&mut self, is_unusual: bool) -> Drawing<Scenario> {
        let mut fallback = Err("each of its calls would wait for ever".to_owned());
        for _ in 0..ATTEMPTS {
            let drawn = if is_unusual {
                self.unusual()
            } else {
                self.usual()
            }?;
            let parallel = drawn.calls.iter().filter(|it| it.phase == Phase::Parallel);
            let is_concurrent = parallel.map(|call| call.thread).max() > Some(0);
            let scenario = self.finish(drawn)?;
            if !scenario.calls.is_empty() {
                if !is_concurrent || scenario.lanes().len() > 1 {
                    return Ok(scenario);
                }
                fallback = Ok(scenario);
            }
        }
        fallback
    }
}
