//! Linearizability and memory safety of finite clients.

use lariat_history::{Budget, Meter, Verdict};

use super::{FIRST_CHECKPOINT, STATES_WITHOUT_HOPE, check_count};
use crate::counterexample::defect_witness;
use crate::model::{Clients, Cut, Findings, Items, Model, Setting, Tracked, Workbench, Worker};
use crate::search::Search;
use crate::{Bounds, Error, Reductions, Report, Subject};

/// Calls and items are counted in a byte.
const MOST_CALLS: usize = 60;
const MOST_ARGUMENTS: usize = 4;

#[derive(Clone, Debug)]
pub(super) enum Client {
    Every {
        threads: usize,
        operations: Option<String>,
    },
    Scenario(String),
}

/// Explores every interleaving of a set of finite clients, for a history that is not
/// linearizable, a memory fault, a panic or a deadlock.
///
/// Whenever no operation is pending the structure is also drained, so that a lost item shows.
///
/// ```
/// # use lariat_algorithms::michael_scott::{MichaelScott, Variant};
/// # use lariat_explore::*;
/// let queue = Subject::new::<MichaelScott>("queue", Variant::PlainHead);
/// let report = ModelCheck::new(&queue).scenario("enq deq | deq").run()?;
/// let found = report.witness().unwrap().counterexample();
/// assert_eq!(found.violation(), &Violation::NotLinearizable);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelCheck {
    pub(crate) subject: Subject,
    pub(super) client: Client,
    /// Set when this is one of the smaller checks behind a check of more threads.
    pub(crate) has_fewer_threads: bool,
    pub(crate) budget: Budget,
    pub(crate) reductions: Reductions,
    pub(crate) ignores_faults: bool,
}

impl ModelCheck {
    /// A check of every client with up to two threads and two calls of each type.
    pub fn new(subject: &Subject) -> Self {
        let client = Client::Every {
            threads: 2,
            operations: None,
        };
        Self {
            subject: subject.clone(),
            client,
            has_fewer_threads: false,
            budget: Budget::new(),
            reductions: Reductions::ALL,
            ignores_faults: false,
        }
    }

    /// Checks every client, within the subject's role limits, that has at most this many threads
    /// and this many calls in all: `"enq=2,deq=3"`. A name may be cut short.
    pub fn clients(self, threads: usize, operations: &str) -> Self {
        Self {
            client: Client::Every {
                threads,
                operations: Some(operations.to_owned()),
            },
            ..self
        }
    }

    /// Checks one client, with `|` between its threads: `"enq deq | deq"`.
    pub fn scenario(self, scenario: &str) -> Self {
        Self {
            client: Client::Scenario(scenario.to_owned()),
            ..self
        }
    }

    /// Limits the search.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// Chooses the reductions.
    pub fn reductions(self, reductions: Reductions) -> Self {
        Self { reductions, ..self }
    }

    /// Runs the check.
    ///
    /// # Errors
    /// If the clients do not fit the subject, or its code has hidden state.
    pub fn run(&self) -> Result<Report, Error> {
        Ok(self.explore(&self.budget.start())?.0)
    }

    /// The report, and the model that its states belong to.
    pub(crate) fn explore(&self, meter: &Meter) -> Result<(Report, Model), Error> {
        self.for_each_thread_count(|check| check.explore_as_built(meter))
    }

    /// Searches the structure that is built for all the threads.
    pub(crate) fn explore_as_built(&self, meter: &Meter) -> Result<(Report, Model), Error> {
        let (clients, reductions) = (self.parse()?, self.reductions);
        let setting = Setting {
            items: Items::Uncompared,
            clients,
            reductions,
            horizon: None,
            stamp_reach: reductions.dead_fields.into(),
            checks_spec: true,
        };
        let mut bench = Workbench::new(&self.subject, setting, 0, meter)?;
        loop {
            let (model, _) = bench.settle(meter)?;
            if let Some(report) = self.search(&mut bench, &model, meter)? {
                return Ok((report, model));
            }
        }
    }

    /// `None` when the model has changed.
    fn search(
        &self,
        bench: &mut Workbench<'_>,
        model: &Model,
        meter: &Meter,
    ) -> Result<Option<Report>, Error> {
        let mut search = Search::from_start(model, false);
        let mut checkpoint = FIRST_CHECKPOINT;
        let verdict = loop {
            let grown = search.grow(checkpoint, meter, bench.bytes());
            if let Some(state) = search.defect {
                let mut path = Tracked::new(model, &self.subject, Worker::new(model))?;
                search.follow(&mut path, state)?;
                break Verdict::Violated(defect_witness(&self.subject, path)?);
            }
            // For that cut, the meter names the budget that ran out.
            let open_cut = search.findings.open_cut().filter(|cut| *cut != Cut::Orders);
            if let Some(cut) =
                open_cut.filter(|_| grown.is_err() || search.states() >= STATES_WITHOUT_HOPE)
            {
                break Verdict::Unknown(cut.to_string());
            }
            if let Err(exhausted) = grown {
                break Verdict::Unknown(format!("{exhausted} after {} states", search.states()));
            }
            if !search.is_finished() && search.findings.lessons.is_empty() {
                search.findings.lessons = bench.walk_beside(model, search.states())?.lessons;
            }
            if !search.findings.lessons.is_empty() {
                bench.learn(model, &search.findings.lessons)?;
                return Ok(None);
            }
            if !search.is_finished() {
                checkpoint *= 4;
                continue;
            }
            if let Some(reason) = self.doubt(&search.findings) {
                break Verdict::Unknown(reason);
            }
            if bench.widen_items() {
                return Ok(None);
            }
            bench.check_conformance(model, &search.findings)?;
            break Verdict::Holds(Bounds::new(bench, model, &search.findings).scope());
        };
        Ok(Some(Report {
            verdict,
            states: search.states() as u64,
            bounds: Bounds::new(bench, model, &search.findings),
        }))
    }

    /// Why a finished search without a violation is no pass, if it is not.
    pub(crate) fn doubt(&self, findings: &Findings) -> Option<String> {
        let vacuous = (!findings.finished && !self.has_fewer_threads).then(|| {
            "no execution makes and finishes all the calls, so a pass would say little".into()
        });
        findings
            .cuts
            .keys()
            .next()
            .map(ToString::to_string)
            .or(vacuous)
    }

    pub(crate) fn parse(&self) -> Result<Clients, Error> {
        let subject = &self.subject;
        subject.check_roles(&[])?;
        let (clients, calls) = match &self.client {
            Client::Every {
                threads,
                operations,
            } => {
                let counts = match operations {
                    Some(text) => parse_counts(subject, text)?,
                    None => vec![2; subject.ops().len()],
                };
                (
                    Clients::Any {
                        threads: *threads,
                        calls: counts.iter().map(|count| *count as u8).collect(),
                    },
                    counts.iter().sum(),
                )
            }
            Client::Scenario(text) => {
                if text.contains([';', '(']) || text.contains(',') && !text.contains('|') {
                    return Err(Error::Usage(format!(
                        "{text:?} is not operation names with `|` between the threads, as in \
                         \"enq deq | deq\""
                    )));
                }
                let script = |thread: &str| {
                    let names =
                        thread.split(|letter: char| letter == ',' || letter.is_whitespace());
                    names
                        .filter(|name| !name.is_empty())
                        .map(|name| subject.kind(name))
                        .collect()
                };
                let scripts = text
                    .split('|')
                    .map(script)
                    .collect::<Result<Vec<Vec<usize>>, _>>()?;
                subject.check_roles(&scripts)?;
                let calls = scripts.iter().map(Vec::len).sum::<usize>();
                (Clients::Scripts(scripts), calls)
            }
        };
        check_count(clients.processes())?;
        if subject
            .ops()
            .iter()
            .any(|operation| operation.args().len() > MOST_ARGUMENTS)
        {
            return Err(Error::Usage(format!(
                "an operation takes at most {MOST_ARGUMENTS} arguments"
            )));
        }
        if !(1..=MOST_CALLS).contains(&calls) {
            return Err(Error::Usage(format!(
                "a client makes 1 to {MOST_CALLS} calls, not {calls}"
            )));
        }
        Ok(clients)
    }
}

fn parse_counts(subject: &Subject, text: &str) -> Result<Vec<usize>, Error> {
    let mut counts = vec![0; subject.ops().len()];
    for part in text.split(',') {
        let pair = part
            .split_once('=')
            .and_then(|(name, count)| Some((name, count.trim().parse::<u32>().ok()?)));
        let (name, count) = pair.ok_or_else(|| {
            Error::Usage(format!("{part:?} is not NAME=COUNT, as in enq=2,deq=3"))
        })?;
        counts[subject.kind(name)?] += count as usize;
    }
    Ok(counts)
}
