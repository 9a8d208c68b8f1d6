//! Picks one representative among the states that differ only in which process is which.

use super::codec::Encoder;
use super::trim::Trimmer;
use crate::model::{Findings, Model, SetCache, State};

/// The buffers with which one thread brings states into their canonical form.
#[derive(Debug, Default)]
pub(crate) struct Canonicalizer {
    trimmer: Trimmer,
    /// The least encoding of the latest state.
    pub(crate) encoder: Encoder,
    candidate: Encoder,
}

impl Canonicalizer {
    /// Trims and encodes a state, and returns the index of the renaming that was used.
    pub(crate) fn run(
        &mut self,
        model: &Model,
        state: &mut State,
        findings: &mut Findings,
        cache: &mut SetCache,
    ) -> u8 {
        let (trimmer, encoder) = (&mut self.trimmer, &mut self.encoder);
        model.trim(state, trimmer, findings);
        let mut encode = |index: usize, out: &mut Encoder| {
            model.encode(state, trimmer, &model.permutations[index], cache, out)
        };
        // Encoding is dear, so a cheap digest rules out most renamings first.
        let (mut least, mut tied) = (u64::MAX, 0u32);
        for (index, order) in model.permutations.iter().enumerate() {
            let digest = places(state, order);
            if digest < least {
                (least, tied) = (digest, 0);
            }
            tied |= u32::from(digest == least) << index;
        }
        let mut best = tied.trailing_zeros() as usize;
        let candidates =
            (best + 1..model.permutations.len()).filter(|index| tied >> index & 1 == 1);
        encode(best, encoder);
        for index in candidates {
            encode(index, &mut self.candidate);
            if self.candidate.bytes < encoder.bytes {
                std::mem::swap(encoder, &mut self.candidate);
                best = index;
            }
        }
        best as u8
    }
}

/// A digest of where the processes stand, taken in this order. Any function of that will do.
#[inline]
fn places(state: &State, order: &[u8]) -> u64 {
    order.iter().fold(0, |digest: u64, index| {
        let process = &state.processes[usize::from(*index)];
        digest.rotate_left(15)
            ^ (u64::from(process.at.wrapping_add(1)) << 2)
            ^ u64::from(process.client_state)
    })
}
