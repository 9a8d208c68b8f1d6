//! Linearizability straight from its definition, to judge the checkers by.

use lariat_history::{History, Operation, Spec, Witness};

fn successors<S: Spec>(
    spec: &S,
    state: &S::State,
    operation: &Operation<S::Op, S::Ret>,
) -> Vec<S::State> {
    let mut states = Vec::new();
    match operation.result() {
        Some(result) => spec.step(state, operation.op(), result, &mut |next| states.push(next)),
        None => spec.outcomes(state, operation.op(), &mut |_, next| states.push(next)),
    }
    states
}

/// Tries every order, and remembers nothing.
pub fn brute_force<S: Spec>(spec: &S, history: &History<S::Op, S::Ret>) -> bool {
    fn extend<S: Spec>(spec: &S, state: &S::State, rest: &[&Operation<S::Op, S::Ret>]) -> bool {
        let Some(deadline) = rest
            .iter()
            .filter_map(|operation| operation.return_time())
            .min()
        else {
            return true;
        };
        (0..rest.len())
            .filter(|&next| rest[next].call_time() <= deadline)
            .any(|next| {
                let others = [&rest[..next], &rest[next + 1..]].concat();
                successors(spec, state, rest[next])
                    .iter()
                    .any(|state| extend(spec, state, &others))
            })
    }
    extend(
        spec,
        &spec.initial(),
        &history.operations().iter().collect::<Vec<_>>(),
    )
}

/// Whether `order` has every completed operation once, respects real time, and is legal.
pub fn is_linearization<S: Spec>(
    spec: &S,
    history: &History<S::Op, S::Ret>,
    order: &[usize],
) -> bool {
    let mut is_placed = vec![false; history.len()];
    let (mut states, mut latest_call) = (vec![spec.initial()], 0);
    for &index in order {
        let operation = &history.operations()[index];
        latest_call = operation.call_time().max(latest_call);
        if std::mem::replace(&mut is_placed[index], true)
            || operation
                .return_time()
                .is_some_and(|time| time < latest_call)
        {
            return false;
        }
        states = states
            .iter()
            .flat_map(|state| successors(spec, state, operation))
            .collect();
    }
    !states.is_empty()
        && history
            .operations()
            .iter()
            .zip(is_placed)
            .all(|(o, placed)| placed || o.result().is_none())
}

/// The witness as a history of its own.
pub fn witness_history<Op: Clone, Ret: Clone>(
    history: &History<Op, Ret>,
    violation: &Witness,
) -> History<Op, Ret> {
    let mut witness = History::new();
    for cited in violation.operations() {
        let operation = &history.operations()[cited.index()];
        let completion = operation
            .return_time()
            .zip(operation.result().cloned())
            .filter(|_| !cited.is_pending());
        witness.push(
            operation.process(),
            operation.op().clone(),
            operation.call_time(),
            completion,
        );
    }
    witness
}

/// The history as it stood just after `time`: what had not returned by then is pending.
pub fn up_to<Op: Clone, Ret: Clone>(history: &History<Op, Ret>, time: u64) -> History<Op, Ret> {
    let mut prefix = History::new();
    for o in history
        .operations()
        .iter()
        .filter(|o| o.call_time() <= time)
    {
        let completion = o
            .return_time()
            .filter(|&ret| ret <= time)
            .zip(o.result().cloned());
        prefix.push(o.process(), o.op().clone(), o.call_time(), completion);
    }
    prefix
}
