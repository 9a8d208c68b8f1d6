//! Tells a starvation that could go on from one that lives off a finite supply.
//!
//! A `push` starves for as long as `pop`s keep succeeding, but only until the stack is empty. So
//! the run is sampled four times, and it does not count if the items, the allocated bytes or any
//! number in memory fall steadily towards zero.

use super::repeat;
use crate::machine::Machine;
use crate::platform::memory;
use crate::platform::thread;

/// When the samples are taken, in hundredths of the laps. The gaps differ, so that an index that
/// goes round a ring does not look steady.
const SAMPLES: [u64; 4] = [20, 47, 71, 100];
/// A number that would take this many times as long to reach zero has merely wrapped round.
const HORIZON: f64 = 1000.0;
/// A number that falls by less than this in a lap is noise.
const SLOWEST: f64 = 1.0 / 256.0;

struct Sample {
    lap: u64,
    items: i64,
    live_bytes: usize,
    /// The heap, the other written pages, and each stack from its top down.
    regions: Vec<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Draining(Vec<Sample>);

impl Draining {
    /// Takes a sample, if one is due at this lap out of so many.
    pub(super) fn sample(&mut self, machine: &Machine, lap: u64, laps: u64) {
        if SAMPLES
            .get(self.0.len())
            .is_none_or(|due| lap < laps * due / 100)
        {
            return;
        }
        let mut heap = Vec::new();
        repeat::memory(machine, &mut heap);
        let pages = heap.split_off(machine.memory.heap.extent().len());
        let stacks = machine.threads.lanes.clone().map(|lane| {
            let mut stack = Vec::new();
            memory::append(
                thread::live(lane, machine.threads.all[lane].frame),
                &mut stack,
            );
            stack.as_chunks_mut::<4>().0.reverse();
            stack
        });
        self.0.push(Sample {
            lap,
            items: machine.recorder.items,
            live_bytes: machine.memory.heap.live_bytes(),
            regions: [heap, pages].into_iter().chain(stacks).collect(),
        });
    }

    /// How fast a quantity falls in a lap, if it does so steadily.
    fn steady_fall(&self, quantity: impl Fn(&Sample) -> Option<f64>) -> Option<f64> {
        let mut rates = self.0.windows(2).map(|pair| {
            let fall = quantity(&pair[0])? - quantity(&pair[1])?;
            Some(fall / (pair[1].lap - pair[0].lap) as f64).filter(|rate| *rate >= SLOWEST)
        });
        let first = rates.next()??;
        let is_alike =
            |rate: Option<f64>| rate.is_some_and(|rate| (rate - first).abs() < first / 20.0);
        rates.all(is_alike).then_some(first)
    }

    pub(super) fn is_draining(&self) -> bool {
        let Some(last) = self.0.last() else {
            return false;
        };
        let runs_out = |quantity: &dyn Fn(&Sample) -> Option<f64>| {
            let left = self
                .steady_fall(quantity)
                .and_then(|rate| Some(quantity(last)? / rate));
            left.is_some_and(|laps| laps < HORIZON * last.lap as f64)
        };
        // Numbers are read as 32 bits, which for a pointer into the heap is its offset.
        let word = |region: usize, at: usize, sample: &Sample| {
            let bytes = sample.regions[region].get(at..)?.first_chunk()?;
            Some(f64::from(u32::from_le_bytes(*bytes)))
        };
        let mut words = self.0[0]
            .regions
            .iter()
            .enumerate()
            .flat_map(|(region, bytes)| (0..bytes.len()).step_by(4).map(move |at| (region, at)));
        self.steady_fall(|sample| Some(sample.items as f64))
            .is_some()
            || runs_out(&|sample| Some(sample.live_bytes as f64))
            || words.any(|(region, at)| runs_out(&|sample| word(region, at, sample)))
    }
}
