//! Invariants of states and steps.

use std::hash::Hash;

use lariat_progress::Error;

use super::event::Event;
use super::view::View;
use crate::interner::Interner;
use crate::report::Report;
use crate::safety::ModelCheck;

impl ModelCheck {
    /// Checks an invariant in every execution of the clients.
    ///
    /// `check` sees each event with the memory just after it, and returns `Err` with a sentence
    /// when the invariant is broken. It may update its ghost state, which starts as `ghost` and is
    /// how a lemma speaks of the past; pass `()` for none. Executions merge only where their ghosts
    /// are equal, so keep it small.
    ///
    /// # Errors
    /// As [`run`](Self::run), and if `check` panics.
    ///
    /// ```
    /// # use lariat_algorithms::michael_scott::{MichaelScott, Variant};
    /// # use lariat_explore::*;
    /// let queue = Subject::new::<MichaelScott>("queue", Variant::Printed);
    /// let check = ModelCheck::new(&queue).scenario("enq | enq deq");
    /// let report = check.invariant((), |(), _event, memory| {
    ///     match memory.chain(memory.cell("Tail").object(), "next").len() {
    ///         1 | 2 => Ok(()),
    ///         nodes => Err(format!("Tail has {nodes} nodes from it on.")),
    ///     }
    /// })?;
    /// report.assert();
    /// # Ok::<(), Error>(())
    /// ```
    pub fn invariant<G: Clone + Eq + Hash>(
        &self,
        ghost: G,
        check: impl Fn(&mut G, &Event, &View<'_>) -> Result<(), String>,
    ) -> Result<Report, Error> {
        let mut ghosts = Interner::new();
        ghosts.id(ghost);
        let observed = self.observe(&self.budget.start(), &mut |carried, event, memory| {
            let mut ghost = ghosts.values[carried.id as usize].clone();
            check(&mut ghost, event, memory)?;
            carried.id = ghosts.id(ghost);
            Ok(())
        })?;
        Ok(observed.report)
    }
}
