//! What a search covered, and what it left out or took on trust.

use std::fmt;

use lariat_history::{Scope, counted};
use lariat_memory::Arg;
use lariat_memory::machine::{Label, Site};
use serde::Serialize;

use crate::model::{Clients, Cut, Findings, Items, Model};
use crate::program::{Node, Op};
use crate::refinement::Refiner;
use crate::rounds::Rounds;

/// What a search covered. It serialises as the `bounds` of the command line's JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Bounds {
    #[serde(skip)]
    subject: String,
    processes: String,
    start: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    arguments: String,
    memory_model: &'static str,
    /// Whether a call counted as pending until its stores had landed.
    #[serde(skip)]
    prolongs_calls: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    horizon: Option<u32>,
    /// The reductions that changed which processes were searched.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) reductions: Vec<String>,
    /// What a pass also says of other sets of processes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) covers: Vec<String>,
    left_out: Vec<String>,
    unreached: Vec<String>,
    #[serde(skip)]
    unreached_briefly: String,
    #[serde(skip)]
    pub(crate) counts_processes: bool,
}

impl Bounds {
    pub(crate) fn new(refiner: &Refiner<'_>, model: &Model, findings: &Findings) -> Self {
        let names = |kinds: &Vec<usize>, separator| {
            Vec::from_iter(kinds.iter().map(|kind| model.operations[*kind].name())).join(separator)
        };
        let mut start = match refiner.counts_processes() {
            true => format!("as built for {}", processes(model.processes())),
            false => "as built".to_owned(),
        };
        let describe = |(cut, count): (&Cut, &u64)| match (cut, model.size_bound()) {
            (Cut::Size, Some(bound)) => format!("{cut} of {bound} ({count} cuts)"),
            _ => format!("{cut} ({count} cuts)"),
        };
        let mut left_out: Vec<String> = findings.cuts.iter().map(describe).collect();
        left_out.extend(assumptions(model, findings));
        if refiner.setup_chose {
            left_out.push("a set-up that takes another option of `choose` than the first".into());
        }
        if refiner.formats_values() {
            left_out.push("code that acts on the `Debug` text of a value that it formats".into());
        }
        if refiner.has_opaque_options() {
            left_out
                .push("code that acts on a combination of `None`s that no trial gave it".into());
        }
        let processes = match &model.setting.clients {
            Clients::Forever {
                types,
                supply,
                orders,
            } => {
                if let Some(supply) = supply {
                    start += &format!(", and a supplier that tops it up to {}", model.stock());
                    let lags = if supply.is_prompt {
                        " lags once it has started,"
                    } else {
                        ""
                    };
                    left_out.push(format!(
                        "a supplier that is interrupted,{lags} or adds more"
                    ));
                    left_out.extend(choices_of_supplier(model));
                }
                if (model.tickets.as_ref()).is_some_and(|tickets| !tickets.arrays.is_empty()) {
                    start += "; arrays have no end";
                }
                if model.setting.clients.pass(model.operations, Arg::Handle) {
                    left_out.push("handles other than the latest".into());
                }
                let process = |(own, rounds): (&Vec<usize>, &Rounds)| match rounds.sequences() {
                    [only] if own.iter().all(|kind| only.contains(kind)) => names(only, ";"),
                    _ => names(own, "+"),
                };
                Vec::from_iter(types.iter().zip(orders).map(process)).join(",")
            }
            Clients::Any { threads, calls } => {
                let calls = model
                    .operations
                    .iter()
                    .zip(calls)
                    .map(|(operation, count)| format!("{}={count}", operation.name()));
                format!(
                    "every client of up to {} and {}{}",
                    counted(*threads, "thread"),
                    Vec::from_iter(calls).join(","),
                    client_rules(model, *threads)
                )
            }
            Clients::Scripts(scripts) => {
                Vec::from_iter(scripts.iter().map(|own| names(own, " "))).join(" | ")
            }
        };
        let sites = refiner.unreached(model, findings);
        let brief = |site: &Site| match site.label {
            Label::None => lariat_trace::short_path(&site.to_string()).to_owned(),
            label => label.to_string(),
        };
        let mut labels = Vec::from_iter(sites.iter().map(brief));
        labels.dedup();
        let mut unreached: Vec<String> = sites.iter().map(ToString::to_string).collect();
        unreached.dedup();
        let unlearned = refiner.unlearned(findings);
        let mut branches = Vec::from_iter(unlearned.iter().map(|site| match site {
            Some(site) => format!("{site}: a branch after it was never learned"),
            None => "a branch at the start of an operation was never learned".to_owned(),
        }));
        branches.dedup();
        if !branches.is_empty() {
            labels.push(format!(
                "unlearned branches at {}",
                counted(branches.len(), "place")
            ));
        }
        unreached.append(&mut branches);
        let params = refiner
            .subject
            .params()
            .iter()
            .map(|(name, value)| format!(" {name}={value}"));
        let subject = params.fold(refiner.subject.name().to_owned(), |name, param| {
            name + &param
        });
        Self {
            subject,
            processes,
            start,
            arguments: arguments(model),
            counts_processes: refiner.counts_processes(),
            memory_model: refiner.subject.memory.name(),
            prolongs_calls: model.first_buffer.is_some() && model.setting.checks_spec,
            horizon: model.setting.horizon,
            reductions: Vec::new(),
            covers: Vec::new(),
            left_out,
            unreached,
            unreached_briefly: labels.join(", "),
        }
    }

    pub(crate) fn leave_out(&mut self, what: String) {
        self.left_out.push(what);
    }

    /// Adds what a check of the same clients with fewer threads left out.
    pub(crate) fn include_fewer(&mut self, fewer: &Self, threads: usize) {
        let new = fewer
            .left_out
            .iter()
            .filter(|what| !self.left_out.contains(what));
        let new = Vec::from_iter(new.map(|what| format!("with {}, {what}", processes(threads))));
        self.left_out.extend(new);
    }

    pub(crate) fn built_for_each_number(&mut self, threads: usize) {
        self.start = format!("as built for each number of processes up to {threads}");
    }

    /// A pass is exhaustive only if it left nothing out.
    pub(crate) fn scope(&self) -> Scope {
        match self.left_out.is_empty() {
            true => Scope::Exhaustive,
            false => Scope::Bounded,
        }
    }

    /// The name of the subject, with its parameters.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// The processes or clients, in words.
    pub fn processes(&self) -> &str {
        &self.processes
    }

    /// How many links from a root objects were kept, in a progress check.
    pub fn horizon(&self) -> Option<u32> {
        self.horizon
    }

    /// The unreached accesses on one line, by their labels.
    #[doc(hidden)]
    pub fn unreached_briefly(&self) -> &str {
        &self.unreached_briefly
    }

    /// The reductions that left processes out of a progress check, each with its name first.
    pub fn reductions(&self) -> &[String] {
        &self.reductions
    }

    /// What was cut off, in words. It is empty for an exhaustive pass.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// The accesses that no explored execution reached, each as its file, line and label; then
    /// the places after which the code has a branch that was never learned, and may hold more.
    pub fn unreached(&self) -> &[String] {
        &self.unreached
    }
}

fn processes(count: usize) -> String {
    format!(
        "{count} {}",
        if count == 1 { "process" } else { "processes" }
    )
}

/// The subject's rules that rule out some clients of this many threads, each after a comma.
fn client_rules(model: &Model, threads: usize) -> String {
    let name = |kind: &usize| model.operations[*kind].name();
    let mut rules = String::new();
    for (kind, (limit, role)) in model.role_limits.iter().zip(&model.roles).enumerate() {
        let is_first = role.trailing_zeros() as usize == kind;
        if let Some(limit) = limit.filter(|limit| is_first && *limit < threads) {
            let kinds = (0..model.operations.len()).filter(|kind| role >> kind & 1 == 1);
            let names = Vec::from_iter(kinds.map(|kind| name(&kind))).join(" and ");
            rules += &format!(", with {names} in at most {}", counted(limit, "thread"));
        }
    }
    if let Some(rounds) = model.orders.first() {
        let order = |sequence: &Vec<usize>| Vec::from_iter(sequence.iter().map(name)).join(";");
        let orders = Vec::from_iter(rounds.sequences().iter().map(order)).join(" or ");
        rules += &format!(", with calls in the order {orders}");
    }
    rules
}

/// A supplier always takes the first option. These are the others that the code may give it.
fn choices_of_supplier(model: &Model) -> Option<String> {
    let chooses = |node: &Node| matches!(node.op, Op::Choose { .. });
    let choices = [
        (model.setting.items.repeat(), "brings an equal item"),
        (
            model.shapes.iter().any(|info| info.is_released),
            "reuses an object",
        ),
        (
            model.program.nodes.iter().any(chooses),
            "takes another option of `choose` than the first",
        ),
    ];
    let open = choices
        .into_iter()
        .filter_map(|(is_open, choice)| is_open.then_some(choice));
    let open = Vec::from_iter(open).join(", or ");
    (!open.is_empty()).then(|| format!("a supplier that {open}"))
}

/// The values that calls were given.
fn arguments(model: &Model) -> String {
    let mut parts = Vec::new();
    if model.setting.clients.pass(model.operations, Arg::Item) {
        parts.push(String::from(match model.setting.items {
            Items::Uncompared => "distinct items (the code never compares two)",
            Items::Distinct => "distinct items",
            Items::Few => "two items",
            Items::Any => "distinct and equal items",
        }));
    }
    for (kind, operation) in model.operations.iter().enumerate() {
        for argument in operation
            .args()
            .iter()
            .filter(|_| model.setting.clients.call(kind))
        {
            if let Arg::OneOf(numbers) = argument {
                parts.push(format!("{} of {numbers:?}", operation.name()));
            }
        }
    }
    parts.join("; ")
}

/// What the search took for granted, and did not check.
fn assumptions(model: &Model, findings: &Findings) -> Vec<String> {
    let mut assumptions = Vec::new();
    let items = model.setting.items;
    if items == Items::Distinct || items == Items::Uncompared && model.setting.spec_compares_items {
        assumptions.push(
            "calls that bring equal items, although the code or its spec compares items".into(),
        );
    }
    if findings.release_waited {
        assumptions.push("stores that stay in their buffer past a `free` or `recycle`".into());
    }
    if findings.drain_chose {
        assumptions.push("a drain that takes another option of `choose` than the first".into());
    }
    for (kind, operation) in model.operations.iter().enumerate() {
        if findings.trusted_waits >> kind & 1 == 1 {
            let name = operation.name();
            assumptions.push(format!(
                "whether `{name}` has to wait where it is left waiting"
            ));
        }
    }
    assumptions
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "processes:    {}", self.processes)?;
        writeln!(f, "start:        {}", self.start)?;
        if !self.arguments.is_empty() {
            writeln!(f, "arguments:    {}", self.arguments)?;
        }
        write!(f, "memory model: {}", self.memory_model)?;
        if self.prolongs_calls {
            f.write_str("; a call lasts until its stores have landed")?;
        }
        writeln!(f)?;
        if let Some(horizon) = self.horizon {
            writeln!(f, "horizon:      {horizon}")?;
        }
        let list = |items: &[String]| {
            if items.is_empty() {
                "nothing".into()
            } else {
                items.join("\n              ")
            }
        };
        if !self.reductions.is_empty() {
            writeln!(f, "reductions:   {}", list(&self.reductions))?;
        }
        if !self.covers.is_empty() {
            writeln!(f, "also covers:  {}", list(&self.covers))?;
        }
        writeln!(f, "left out:     {}", list(&self.left_out))?;
        write!(f, "not reached:  {}", list(&self.unreached))
    }
}
