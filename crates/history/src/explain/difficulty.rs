//! Why a search gave no answer.

use crate::search::Problem;
use crate::span::Span;
use crate::text::{brief, counted};

/// Says what made the search of `part` hard, given the operation that it had reached.
pub(crate) fn explain_difficulty(problem: &dyn Problem, part: &[Span], stuck: usize) -> String {
    let time = part[stuck].ret;
    let called = || part.iter().take_while(|span| span.call < time);
    let pending = called().filter(|span| span.is_pending()).count();
    let mut returns: Vec<u32> = called().map(|span| span.ret).collect();
    returns.sort_unstable();
    let completed = called().filter(|span| !span.is_pending()).zip(1..);
    let overlap = completed
        .map(|(span, started)| started - returns.partition_point(|&ret| ret < span.call))
        .max();
    let cited = problem.cite(part[stuck]);
    let mut text = format!(
        "the search got as far as {} ({}), with up to {} at a time and {pending} pending, \
         each of which can double the work",
        brief(cited.operation()),
        cited.place(),
        counted(overlap.unwrap_or(0), "operation"),
    );
    if let Some(obstacle) = problem.obstacle(part) {
        text = format!("{text}; no monitor applies, because {obstacle}");
    }
    text
}
