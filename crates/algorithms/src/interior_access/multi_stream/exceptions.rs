//! Completing or undoing an operation that holds locks: the two printed exception procedures,
//! and recovery after a crash.

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Addr, Memory, Ptr, Stamped, Value};

use super::super::change::advance;
use super::block::{Block, Blockers, Lock, Plan, Status};

/// Exception 1 for each lock in turn. Its call to itself comes last, so it is a further turn.
pub(super) fn attend<T: Value>(m: &impl Memory, locks: Blockers<T>) {
    m.repeat(locks, |locks| {
        let Some(first) = locks.iter().next() else {
            return Break(());
        };
        let further = m.scope(|| unblock(m, first));
        Continue(further.into_iter().chain(locks.iter().skip(1)).collect())
    });
}

/// Exception 1. Gives a lock that has to be pursued further.
fn unblock<T: Value>(m: &impl Memory, lock: Addr<Lock<T>>) -> Option<Addr<Lock<T>>> {
    let copy = m.label("copy");
    let (owner, plan, status) = m.retry(|| {
        let held = copy.load(lock);
        if held.value.is_null() {
            return Some(None);
        }
        let block = (
            held.value,
            copy.load(held.value.plan()),
            copy.load(held.value.status()),
        );
        (held == copy.load(lock)).then_some(Some(block))
    })?;
    complete(m, owner, plan, status, 1)
}

/// Takes an operation to its end from a copy of its block, starting with the lock at `first`.
fn complete<T: Value>(
    m: &impl Memory,
    owner: Ptr<Block<T>>,
    plan: Plan<T>,
    status: Stamped<Status>,
    first: usize,
) -> Option<Addr<Lock<T>>> {
    match status.value {
        Status::Failure(locked) => {
            plan.release(m, owner, locked.len());
            return None;
        }
        Status::NoOp => {
            for (index, lock) in plan.locks.iter().enumerate().skip(first) {
                let Some(found) = m.scope(|| {
                    lock.set(m, owner)
                        .filter(|found| *found != lock.seen.then(owner))
                }) else {
                    continue;
                };
                let fail = m.label("fail");
                advance(&fail, owner.status(), status, Status::failure(index));
                m.scope(|| match fail.load(owner.status()) {
                    now if now.stamp == status.stamp.next() => {
                        plan.release(m, owner, now.value.locked(plan))
                    }
                    _ => {}
                });
                return (!found.value.is_null() && found.value != owner).then_some(lock.address);
            }
            advance(
                &m.label("succeed"),
                owner.status(),
                status,
                Status::Successful,
            );
        }
        Status::Successful => {}
    }
    plan.changes.iter().for_each(|change| change.make(m));
    plan.release(m, owner, plan.locks.len());
    None
}

/// Exception 2, for an owner that could not set the lock at `index`, up to its call of Exception
/// 1. True if somebody has completed the operation.
pub(super) fn give_up<T: Value>(
    m: &impl Memory,
    my_op: Ptr<Block<T>>,
    plan: Plan<T>,
    index: usize,
) -> bool {
    let fail = m.label("fail");
    let status = fail.load(my_op.status());
    if status.value == Status::Successful {
        plan.release(m, my_op, plan.locks.len());
        return true;
    }
    if status.value == Status::NoOp {
        advance(&fail, my_op.status(), status, Status::failure(index));
    }
    plan.release(m, my_op, fail.load(my_op.status()).value.locked(plan));
    false
}

/// Section 3.5: execute a prepared operation as a helper would, then see whether it took effect.
pub(super) fn recover<T: Value>(m: &impl Memory, my_op: Ptr<Block<T>>) -> bool {
    let recover = m.label("recover");
    recover.load(my_op.prepared()) && {
        m.scope(|| {
            _ = complete(
                m,
                my_op,
                recover.load(my_op.plan()),
                recover.load(my_op.status()),
                0,
            )
        });
        recover.load(my_op.status()).value == Status::Successful
    }
}
