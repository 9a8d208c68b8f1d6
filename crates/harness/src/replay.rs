//! Replay tokens: `runner/details/scenario`.

use std::sync::Arc;

use crate::plan::Plan;
use crate::search::{Sealed, Search, Settings};
use crate::{Error, Report, Threads};

pub(crate) fn run(plan: &Arc<Plan>, settings: &Settings, token: &str) -> Result<Report, Error> {
    let invalid = |cause: &str| Error::Token {
        token: token.to_owned(),
        cause: cause.to_owned(),
    };
    let [runner, details, scenario] = token.trim().splitn(3, '/').collect::<Vec<_>>()[..] else {
        return Err(invalid("expected `runner/details/scenario`"));
    };
    fn boxed(runner: impl Sealed + 'static) -> Box<dyn Sealed> {
        Box::new(runner)
    }
    let runner = match runner {
        "threads" => (details == "any").then(Threads::for_replay).map(boxed),
        #[cfg(unix)]
        "stall" => (details == "any").then(crate::Stall::new).map(boxed),
        #[cfg(feature = "shuttle")]
        "shuttle" => crate::Shuttle::from_token(details).map(boxed),
        #[cfg(feature = "loom")]
        "loom" => crate::Loom::from_token(details).map(boxed),
        _ => return Err(invalid("it names no runner of this build")),
    };
    let runner = runner.ok_or_else(|| invalid("its schedule is malformed"))?;
    let settings = Settings {
        fixed: vec![scenario.to_owned()],
        generated: None,
        ..settings.clone()
    };
    runner.run(Search {
        replaying: true,
        ..Search::new(plan, &settings)?
    })
}
