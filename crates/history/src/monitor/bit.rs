//! The monitor for one bit: a member of a set, or a mutex without an owner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::sorted_by;
use crate::problem::{Decision, Lead, Span};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Touch {
    /// Changes the bit to this value.
    Flip(bool),
    /// Finds the bit with this value.
    See(bool),
    Nothing,
}

/// Flips as late as possible, and then by the open operation that returns soonest.
pub(crate) fn decide(spans: &[Span], touches: &[Touch], mut bit: bool) -> Decision {
    let mut flips = [BinaryHeap::new(), BinaryHeap::new()];
    // The operations that wait to see the other value.
    let mut waiting = Vec::new();
    let mut is_done = vec![false; spans.len()];
    let (mut order, mut called) = (Vec::with_capacity(spans.len()), 0);
    for returning in sorted_by(spans.len(), |op| spans[op].ret) {
        let span = spans[returning as usize];
        if span.is_pending() {
            break;
        }
        while called < spans.len() && spans[called].call < span.ret {
            match touches[called] {
                Touch::Flip(to) => {
                    flips[usize::from(to)].push(Reverse((spans[called].ret, called)))
                }
                Touch::See(value) if value == bit => {
                    is_done[called] = true;
                    order.push(called as u32);
                }
                Touch::See(_) => waiting.push(called),
                Touch::Nothing => {}
            }
            called += 1;
        }
        while !is_done[returning as usize] {
            bit = !bit;
            let Some(Reverse((_, flip))) = flips[usize::from(bit)].pop() else {
                return Decision::Violated(Lead::Stuck(returning));
            };
            for op in [flip].into_iter().chain(waiting.drain(..)) {
                is_done[op] = true;
                order.push(op as u32);
            }
        }
    }
    Decision::Holds(order)
}

/// Keeps every flip since the last quiet moment, before the kept operations, at which the bit
/// had its initial value.
pub(crate) fn add_support(spans: &[Span], touches: &[Touch], kept: &mut [bool]) {
    let Some(first) = kept.iter().position(|&kept| kept) else {
        return;
    };
    let (mut start, mut latest_return, mut balance) = (0, 0, 0);
    for op in 0..=first {
        if balance == 0 && latest_return <= spans[op].call {
            start = op;
        }
        if let Touch::Flip(to) = touches[op] {
            balance += if to { 1 } else { -1 };
            latest_return = spans[op].ret.max(latest_return);
        }
    }
    for op in start..spans.len() {
        kept[op] |= matches!(touches[op], Touch::Flip(_));
    }
}
