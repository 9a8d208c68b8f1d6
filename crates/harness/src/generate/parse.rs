//! Reading a scenario from text.

use serde_json::Value;

use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{NO_ROLE, Plan, Shape};
use crate::support::{Error, json, text};

/// A call as written, perhaps with `@thread`.
struct Written {
    op: usize,
    argument: Value,
    thread: Option<usize>,
}

#[derive(Default)]
struct Lane {
    role: Option<usize>,
    calls: Vec<Written>,
}

impl Scenario {
    pub(crate) fn parse(plan: &Plan, text: &str) -> Result<Self, Error> {
        Self::assemble(plan, text).map_err(|cause| Error::Scenario {
            text: text.to_owned(),
            cause,
        })
    }

    fn assemble(plan: &Plan, text: &str) -> Result<Self, String> {
        let mut sections = read(plan, text)?;
        let is_one_thread = sections.iter().all(|lanes| lanes.len() == 1);
        if is_one_thread && text.contains(',') && !text.contains('(') {
            return Err("threads are separated by `|`, not by commas".to_owned());
        }
        let has_suffix = sections.len() == 3;
        if sections.len() == 1 {
            sections.insert(0, Vec::new());
        }
        sections.resize_with(sections.len().max(3), Vec::new);
        let Ok([prefix, threads, suffix]) = <[_; 3]>::try_from(sections) else {
            return Err("it has more parts than `prefix ; threads ; suffix`".to_owned());
        };

        let mut scenario = Self::default();
        for (thread, lane) in threads.into_iter().enumerate() {
            let implied = lane.calls.iter().find_map(|call| plan.ops[call.op].role);
            scenario
                .roles
                .push(lane.role.or(implied).unwrap_or(NO_ROLE));
            for call in lane.calls {
                if call.thread.is_some() {
                    return Err("`@` belongs in the prefix or suffix".to_owned());
                }
                scenario.push(plan, Phase::Parallel, thread, call)?;
            }
        }
        for (phase, lanes) in [(Phase::Prefix, prefix), (Phase::Suffix, suffix)] {
            if lanes.len() > 1 || lanes.iter().any(|lane| lane.role.is_some()) {
                return Err("a prefix or suffix has no `|` and no role".to_owned());
            }
            for call in lanes.into_iter().flat_map(|lane| lane.calls) {
                let thread = call
                    .thread
                    .unwrap_or_else(|| scenario.thread_for(plan, call.op));
                scenario.push(plan, phase, thread, call)?;
            }
        }
        if scenario.calls.is_empty() {
            return Err("it has no call".to_owned());
        }
        scenario.sort();
        if let Some(call) = scenario.call_without_handle(plan) {
            return Err(format!("{} uses a handle that is gone", call.text(plan)));
        }
        let written = scenario.calls.len();
        if !has_suffix {
            scenario.drain(plan);
        }
        scenario.fill_blanks(plan);
        scenario.validate(plan)?;
        scenario.fit_drain(plan, written);
        Ok(scenario)
    }

    /// Cuts the calls after the first `written` short where one could not be made, or could wait.
    fn fit_drain(&mut self, plan: &Plan, written: usize) {
        let mut fitted = self.clone();
        fitted.fit_holdings(plan);
        match fitted.calls.starts_with(&self.calls[..written]) {
            true => *self = fitted,
            false => self.calls.truncate(written),
        }
        while let Some(call) = self.blocked_call(plan, false).filter(|it| *it >= written) {
            self.calls.truncate(call);
        }
    }

    fn push(
        &mut self,
        plan: &Plan,
        phase: Phase,
        thread: usize,
        call: Written,
    ) -> Result<(), String> {
        let Written { op, argument, .. } = call;
        let role = self
            .roles
            .get(thread)
            .ok_or(format!("it has no thread {thread}"))?;
        if !plan.allows(*role, op) {
            return Err(format!(
                "the role of thread {thread} has no {}",
                plan.ops[op].name
            ));
        }
        self.calls.push(Planned {
            phase,
            thread,
            op,
            argument,
        });
        Ok(())
    }

    fn fill_blanks(&mut self, plan: &Plan) {
        let mut last = 0;
        for filling in [false, true] {
            for call in &mut self.calls {
                plan.ops[call.op].shape.visit(
                    &mut call.argument,
                    &mut |shape, value| match shape {
                        Shape::Fresh if !filling => last = last.max(value.as_u64().unwrap_or(0)),
                        Shape::Fresh if value.is_null() => {
                            last = last.saturating_add(1);
                            *value = last.into();
                        }
                        Shape::Process if value.is_null() => *value = call.thread.into(),
                        _ => {}
                    },
                );
            }
        }
    }

    fn validate(&self, plan: &Plan) -> Result<(), String> {
        if self.roles.len() > Plan::MAX_THREADS {
            return Err(format!("it has more than {} threads", Plan::MAX_THREADS));
        }
        for (index, role) in plan.roles.iter().enumerate() {
            if self.roles.iter().filter(|other| **other == index).count() > role.threads {
                let threads = text::count(role.threads as u64, "thread");
                return Err(format!("the role {} allows only {threads}", role.name));
            }
        }
        self.validate_arguments(plan)?;
        match self.starved(plan).first() {
            Some(index) => Err(format!(
                "it brings too few items, so {} may rightly wait for ever",
                self.calls[*index].text(plan)
            )),
            None => Ok(()),
        }
    }

    pub(super) fn validate_arguments(&self, plan: &Plan) -> Result<(), String> {
        self.calls.iter().try_for_each(|call| {
            let (mut argument, mut lost) = (call.argument.clone(), None);
            plan.ops[call.op]
                .shape
                .visit(&mut argument, &mut |_, part| {
                    lost = lost.take().or(json::error(part).map(str::to_owned));
                });
            if let Some(cause) = lost {
                return Err(format!(
                    "bad argument of {}: {cause}",
                    plan.ops[call.op].name
                ));
            }
            (plan.ops[call.op].validate)(&call.argument)
                .map_err(|cause| format!("bad argument in {}: {cause}", call.text(plan)))
        })
    }
}

/// Splits the text at `;` into sections, and those at `|` into lanes.
fn read(plan: &Plan, mut rest: &str) -> Result<Vec<Vec<Lane>>, String> {
    let (mut sections, mut lanes, mut lane) = (Vec::new(), Vec::new(), Lane::default());
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        let next = rest.chars().next();
        if let None | Some('|' | ';') = next {
            lanes.push(std::mem::take(&mut lane));
            if next != Some('|') {
                sections.push(std::mem::take(&mut lanes));
            }
            match next {
                Some(_) => rest = &rest[1..],
                None => return Ok(sections),
            }
            continue;
        }
        let name = word(&mut rest);
        if name.is_empty() {
            return Err(format!("expected an operation at {rest:?}"));
        }
        if let Some(after) = rest.strip_prefix(':') {
            let role = plan.roles.iter().position(|role| role.name == name);
            lane.role = Some(role.ok_or(format!("{name:?} is not a role"))?);
            rest = after;
            continue;
        }
        let op = plan.find(name)?;
        let argument = argument(&mut rest)?.or_else(|| plan.ops[op].shape.blank());
        let mut argument = argument.ok_or(format!("{name} needs an argument"))?;
        if plan.ops[op].is_async && matches!(plan.ops[op].shape, Shape::Tuple(_)) {
            argument = with_both_parts(argument);
        }
        let mut thread = None;
        if let Some(after) = rest.strip_prefix('@') {
            rest = after;
            thread = Some(
                word(&mut rest)
                    .parse()
                    .map_err(|_| "`@` needs a thread's number")?,
            );
        }
        lane.calls.push(Written {
            op,
            argument,
            thread,
        });
    }
}

/// An async call may be written without its script, or with only that if its item is fresh.
fn with_both_parts(argument: Value) -> Value {
    match &argument {
        Value::Array(parts) if parts.len() == 2 && parts[1].is_string() => argument,
        Value::String(_) => vec![Value::Null, argument].into(),
        _ => vec![argument, "".into()].into(),
    }
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let (word, after) = rest.split_at(rest.find(|c| !text::is_name_part(c)).unwrap_or(rest.len()));
    *rest = after;
    word
}

/// Reads JSON values in parentheses, if any follow.
fn argument(rest: &mut &str) -> Result<Option<Value>, String> {
    let Some(inside) = rest.strip_prefix('(') else {
        return Ok(None);
    };
    // A parenthesis may be part of a string, so try each until the JSON before it is whole.
    for (end, _) in inside.match_indices(')') {
        if let Ok(mut values) = serde_json::from_str::<Vec<Value>>(&format!("[{}]", &inside[..end]))
        {
            *rest = &inside[end + 1..];
            return Ok(if values.len() > 1 {
                Some(values.into())
            } else {
                values.pop()
            });
        }
    }
    Err(format!("expected JSON values and `)` at {inside:?}"))
}
