//! The monitor for one bit: a member of a set, or a mutex without an owner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::sort::sorted_by;
use crate::span::{Decision, Hint, Span};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BitOp {
    /// Changes the bit to this value.
    Flip(bool),
    /// Finds the bit with this value.
    See(bool),
    Nothing,
}

/// Flips as late as possible, and then by the open operation that returns soonest.
pub(crate) fn decide(spans: &[Span], bit_ops: &[BitOp], mut bit: bool) -> Decision {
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
            match bit_ops[called] {
                BitOp::Flip(to) => {
                    flips[usize::from(to)].push(Reverse((spans[called].ret, called)))
                }
                BitOp::See(value) if value == bit => {
                    is_done[called] = true;
                    order.push(called as u32);
                }
                BitOp::See(_) => waiting.push(called),
                BitOp::Nothing => {}
            }
            called += 1;
        }
        while !is_done[returning as usize] {
            bit = !bit;
            let Some(Reverse((_, flip))) = flips[usize::from(bit)].pop() else {
                return Decision::Violated(Hint::Stuck(returning));
            };
            for op in [flip].into_iter().chain(waiting.drain(..)) {
                is_done[op] = true;
                order.push(op as u32);
            }
        }
    }
    Decision::Holds(order)
}

/// Keeps every flip, except in stretches before the kept operations that lie between two quiet
/// moments and have as many completed flips in each direction. Whatever pending flips did in
/// such a stretch, they can do in its place.
pub(crate) fn add_support(spans: &[Span], bit_ops: &[BitOp], kept: &mut [bool]) {
    let is_anchor = |op: usize| kept[op] && !spans[op].is_pending();
    let first = (0..spans.len())
        .find(|&op| is_anchor(op))
        .unwrap_or(spans.len());
    // The completed flips so far, and for each balance at a quiet moment how many there were.
    let mut flips: Vec<usize> = Vec::new();
    let mut moments: Vec<(i32, usize)> = Vec::new();
    let (mut latest_return, mut balance) = (0, 0);
    for (op, span) in spans.iter().enumerate() {
        if op <= first && latest_return <= span.call {
            match moments.iter().rposition(|&(earlier, _)| earlier == balance) {
                Some(moment) => {
                    flips.truncate(moments[moment].1);
                    moments.truncate(moment + 1);
                }
                None => moments.push((balance, flips.len())),
            }
        }
        match bit_ops[op] {
            BitOp::Flip(_) if span.is_pending() => kept[op] = true,
            BitOp::Flip(to) => {
                balance += if to { 1 } else { -1 };
                latest_return = span.ret.max(latest_return);
                flips.push(op);
            }
            _ => {}
        }
    }
    flips.into_iter().for_each(|op| kept[op] = true);
}
