//! Picks one representative among the states that differ only in which process is which.

use super::codec::Encoder;
use super::{Clients, Model, State, Worker};

/// The lasso search visits a state once for each renaming, so large groups are cut down.
const LARGEST_GROUP: usize = 24;

/// The renamings that swap only processes with the same program, the identity first.
pub(super) fn permutations(clients: &Clients, is_symmetric: bool) -> Vec<Vec<u8>> {
    let mut group = vec![(0..clients.processes() as u8).collect::<Vec<u8>>()];
    for last in (0..clients.processes()).filter(|_| is_symmetric) {
        let partners: Vec<usize> = (0..=last)
            .rev()
            .filter(|other| clients.are_alike(*other, last))
            .collect();
        if group.len() * partners.len() > LARGEST_GROUP {
            break;
        }
        let swap = |other: usize, order: &Vec<u8>| {
            let mut order = order.clone();
            order.swap(other, last);
            order
        };
        group = partners
            .iter()
            .flat_map(|other| group.iter().map(|order| swap(*other, order)))
            .collect();
    }
    group
}

impl Model {
    /// Trims and encodes the worker's `next` state, and returns the index of the renaming used.
    pub(crate) fn canonicalize(&self, worker: &mut Worker) -> u8 {
        let Worker {
            next: state,
            trimmer,
            findings,
            encoder,
            rival,
            cache,
            ..
        } = worker;
        self.trim(state, trimmer, findings);
        let mut encode = |index: usize, out: &mut Encoder| {
            self.encode(state, trimmer, &self.permutations[index], cache, out)
        };
        // Encoding is dear, so a cheap digest rules out most renamings first.
        let (mut least, mut tied) = (u64::MAX, 0u32);
        for (index, order) in self.permutations.iter().enumerate() {
            let digest = places(state, order);
            if digest < least {
                (least, tied) = (digest, 0);
            }
            tied |= u32::from(digest == least) << index;
        }
        let mut best = tied.trailing_zeros() as usize;
        let candidates = (best + 1..self.permutations.len()).filter(|index| tied >> index & 1 == 1);
        encode(best, encoder);
        for index in candidates {
            encode(index, rival);
            if rival.bytes < encoder.bytes {
                std::mem::swap(encoder, rival);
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
            ^ u64::from(process.history)
    })
}
