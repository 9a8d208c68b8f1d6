//! Short names for addresses and values: `#2+8` is the ninth byte of the second block mentioned.

use lariat_runtime::Trace;
use lariat_runtime::layout::{STACK_SLOT, STACKS};
use lariat_scheduler::MAX_THREADS;

use super::source::Sources;

pub(super) struct Names<'a> {
    trace: &'a Trace,
    /// The start of each block or other object, in the order of first mention.
    mentioned: Vec<usize>,
}

impl<'a> Names<'a> {
    pub(super) fn new(trace: &'a Trace) -> Self {
        Self {
            trace,
            mentioned: Vec::new(),
        }
    }

    fn number(&mut self, start: usize) -> usize {
        let known = self.mentioned.iter().position(|other| *other == start);
        1 + known.unwrap_or_else(|| {
            self.mentioned.push(start);
            self.mentioned.len() - 1
        })
    }

    /// The name of an address in the run's heap or stacks.
    fn in_run(&mut self, address: usize) -> Option<String> {
        let blocks = &self.trace.blocks;
        let block = blocks[..blocks.partition_point(|block| block.start <= address)].last();
        if let Some(block) = block.filter(|block| address - block.start <= block.size) {
            let (number, offset) = (self.number(block.start), address - block.start);
            return Some(if offset == 0 {
                format!("#{number}")
            } else {
                format!("#{number}+{offset}")
            });
        }
        let offset = address
            .checked_sub(STACKS)
            .filter(|offset| *offset < MAX_THREADS * STACK_SLOT)?;
        let is_local = STACK_SLOT - offset % STACK_SLOT <= self.trace.thread_locals;
        Some(format!(
            "{}#{}",
            if is_local { "local" } else { "stack" },
            self.number(address)
        ))
    }

    pub(super) fn location(&mut self, address: usize, sources: &mut Sources) -> String {
        let named = self.in_run(address).or_else(|| sources.static_at(address));
        named.unwrap_or_else(|| format!("#{}", self.number(address)))
    }

    /// A number of this many bytes, as a pointer if it is one.
    pub(super) fn value(&mut self, value: u128, size: usize) -> String {
        let below_zero = (u128::MAX >> (128 - 8 * size.clamp(1, 16)))
            .wrapping_sub(value)
            .wrapping_add(1);
        match usize::try_from(value)
            .ok()
            .and_then(|address| self.in_run(address))
        {
            Some(name) => format!("&{name}"),
            None if size > 1 && (1..=64).contains(&below_zero) => format!("-{below_zero}"),
            None if value >= 1 << 24 => format!("{value:#x}"),
            None => value.to_string(),
        }
    }
}
