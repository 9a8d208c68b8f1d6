//! Replay tokens: `runner/details/scenario`. The runner wrote the details, and reads them again.

use crate::describe::{Plan, Test};
use crate::report::Report;
use crate::run::{self, Runner};
use crate::search::search;
use crate::support::Error;

impl<T> Test<T> {
    /// Runs the scenario and schedule of a [`Witness::token`](crate::Witness::token) again. On real
    /// threads there is no schedule, so it runs the scenario until it fails or the time is up. A
    /// schedule of `Controlled` or `Starve` fits one build; if it passes, others are tried.
    pub fn replay(&self, token: &str) -> Result<Report, Error> {
        replay(self.plan.clone(), token)
    }
}

fn replay(mut plan: Plan, token: &str) -> Result<Report, Error> {
    let invalid = |cause: &str| Error::Token {
        token: token.to_owned(),
        cause: cause.to_owned(),
    };
    let [runner, details, scenario] = token.trim().splitn(3, '/').collect::<Vec<_>>()[..] else {
        return Err(invalid("expected `runner/details/scenario`"));
    };
    fn boxed(runner: impl Runner + 'static) -> Box<dyn Runner> {
        Box::new(runner)
    }
    let runner = match runner {
        "threads" => (details == "any").then(run::Threads::for_replay).map(boxed),
        "controlled" => run::Controlled::from_token(details).map(boxed),
        "starve" => run::Starve::from_token(details).map(boxed),
        #[cfg(unix)]
        "stall" => (details == "any").then(run::Stall::new).map(boxed),
        #[cfg(feature = "shuttle")]
        "shuttle" => run::Shuttle::from_token(details).map(boxed),
        #[cfg(feature = "loom")]
        "loom" => run::Loom::from_token(details).map(boxed),
        _ => return Err(invalid("it names no runner of this build")),
    };
    let runner = runner.ok_or_else(|| invalid("its schedule is malformed"))?;
    (plan.fixed, plan.generated) = (vec![scenario.to_owned()], None);
    search(plan, &*runner, false)
}
