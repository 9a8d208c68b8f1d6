//! A published claim, and its check.

use std::fmt;

use lariat_explore::{Error, ModelCheck, ProgressCheck, Subject};
use lariat_history::{Budget, Exhausted, Verdict};

use crate::Finding;

/// What a claim speaks of. An algorithm can be right while its proof is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum About {
    /// What the algorithm does for its clients.
    Algorithm,
    /// A step in the argument for that.
    Proof,
    /// A measured or modelled figure.
    Experiment,
}

impl fmt::Display for About {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Algorithm => "algorithm",
            Self::Proof => "proof",
            Self::Experiment => "experiment",
        })
    }
}

/// A verdict without its details, to record what a claim's check gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The claim holds within the bounds.
    Holds,
    /// The claim is false.
    Violated,
    /// The check leaves it open.
    Unknown,
}

impl Outcome {
    pub(crate) fn of<W>(verdict: &Verdict<W>) -> Self {
        match verdict {
            Verdict::Holds(_) => Self::Holds,
            Verdict::Violated(_) => Self::Violated,
            Verdict::Unknown(_) => Self::Unknown,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        })
    }
}

/// How hard the checks of an audit try.
#[derive(Clone, Debug, Default)]
pub struct Effort {
    is_deep: bool,
    budget: Budget,
}

impl Effort {
    /// The usual bounds, with this budget for each search.
    pub fn new(budget: Budget) -> Self {
        Self {
            is_deep: false,
            budget,
        }
    }

    /// Asks for the largest bounds that finish.
    #[must_use]
    pub fn deep(self) -> Self {
        Self {
            is_deep: true,
            ..self
        }
    }

    /// The usual bound, or the deep one.
    pub fn pick<T>(&self, usual: T, deep: T) -> T {
        if self.is_deep { deep } else { usual }
    }

    /// The budget of one search.
    pub fn budget(&self) -> Budget {
        self.budget.clone()
    }

    /// That budget, with no more than this many states.
    #[doc(hidden)]
    pub fn budget_within(&self, states: u64) -> Budget {
        self.budget()
            .max_states(states.min(self.budget.start().max_states()))
    }

    /// Whether the reason of an `unknown` is that this effort's own budget ran out, and not a
    /// [tighter one](Self::budget_within) or the algorithm.
    #[doc(hidden)]
    pub fn is_spent(&self, reason: &str) -> bool {
        let meter = self.budget.start();
        [
            Exhausted::Cancelled,
            Exhausted::Memory(meter.max_memory()),
            Exhausted::States(meter.max_states()),
        ]
        .into_iter()
        .chain(meter.timeout().map(Exhausted::Time))
        .any(|limit| reason.contains(&limit.to_string()))
    }

    /// A model check with that budget.
    pub fn model(&self, subject: &Subject) -> ModelCheck {
        ModelCheck::new(subject).budget(self.budget())
    }

    /// A progress check with that budget.
    pub fn progress(&self, subject: &Subject, processes: &str) -> ProgressCheck {
        ProgressCheck::new(subject, processes).budget(self.budget())
    }
}

type Check = Box<dyn Fn(&Effort) -> Result<Finding, Error> + Send + Sync>;

/// Something that a paper says, with the code that checks it.
pub struct Claim {
    id: String,
    about: About,
    text: String,
    recorded: Outcome,
    check: Check,
}

impl Claim {
    /// A claim named like `paper/theorem-6`, and what the paper says in a sentence.
    pub fn new(
        id: impl Into<String>,
        about: About,
        text: impl Into<String>,
        check: impl Fn(&Effort) -> Result<Finding, Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            id: id.into(),
            about,
            text: text.into(),
            recorded: Outcome::Holds,
            check: Box::new(check),
        }
    }

    /// Records what its check gave, if that is not [`Outcome::Holds`], so that a change shows.
    /// No verdict depends on it.
    #[must_use]
    pub fn recorded(self, recorded: Outcome) -> Self {
        Self { recorded, ..self }
    }

    /// Its name.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Runs its check.
    ///
    /// # Errors
    /// Whatever the check returns.
    pub fn audit(&self, effort: &Effort) -> Result<Audited, Error> {
        let Self {
            id,
            about,
            text,
            recorded,
            check,
        } = self;
        Ok(Audited {
            id: id.clone(),
            about: *about,
            text: text.clone(),
            recorded: *recorded,
            finding: check(effort)?,
        })
    }
}

impl fmt::Debug for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Claim")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// A claim, and what its check found. It displays without the traces.
#[derive(Clone, Debug)]
#[must_use]
pub struct Audited {
    id: String,
    about: About,
    text: String,
    recorded: Outcome,
    finding: Finding,
}

impl Audited {
    /// The claim's name.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// What it speaks of.
    pub fn about(&self) -> About {
        self.about
    }

    /// What the paper says.
    pub fn claim(&self) -> &str {
        &self.text
    }

    /// What the check found.
    pub fn finding(&self) -> &Finding {
        &self.finding
    }

    /// The outcome that was recorded for it.
    pub fn recorded(&self) -> Outcome {
        self.recorded
    }

    /// Whether the check gave that outcome again.
    pub fn is_as_recorded(&self) -> bool {
        Outcome::of(self.finding.verdict()) == self.recorded
    }
}

impl fmt::Display for Audited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} ({}): {}",
            self.id,
            self.about,
            self.finding.verdict().name()
        )?;
        self.finding
            .verdict()
            .scope()
            .map_or(Ok(()), |scope| write!(f, " ({scope})"))?;
        if !self.is_as_recorded() {
            write!(f, "; CHANGED, recorded as {}", self.recorded)?;
        }
        write!(f, "\n  paper:  {}", self.text)?;
        for (heading, lines) in [
            ("found: ", self.finding.found()),
            ("bounds:", self.finding.covered()),
        ] {
            if !lines.is_empty() {
                write!(
                    f,
                    "\n  {heading} {}",
                    lines.join("\n").replace('\n', "\n          ")
                )?;
            }
        }
        Ok(())
    }
}
