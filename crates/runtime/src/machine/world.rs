//! The clock and the random numbers that the code under test gets, the same in every process.

use crate::platform::memory;
use crate::request::Timeout;

const SECOND: u64 = 1_000_000_000;
/// Every clock starts here, which as a date is in 2027.
const START: u64 = 1_800_000_000 * SECOND;
/// A timeout of at least this long is taken to mean "should never happen".
pub(super) const LONG_TIMEOUT: u64 = SECOND;

#[derive(Clone, Copy)]
pub(crate) struct World {
    /// In nanoseconds. It moves only when it is read, or when a wait times out.
    pub(super) now: u64,
    /// How often the clock was read since a call last returned.
    pub(super) recent_reads: u32,
    /// How many readings and random numbers the threads have had.
    pub(crate) inputs: u64,
    salt: u32,
}

impl World {
    pub(super) fn new(salt: u32) -> Self {
        Self {
            salt,
            now: START,
            recent_reads: 0,
            inputs: 0,
        }
    }

    pub(super) fn deadline(&self, timeout: Timeout) -> Option<u64> {
        match timeout {
            Timeout::Never => None,
            Timeout::After(duration) => Some(self.now.saturating_add(duration)),
            Timeout::At(time) => Some(time),
        }
    }

    /// Writes the time as a `timespec`. After very many readings without a return, time speeds up,
    /// so that a loop that spins until a deadline reaches it. A constructor may honestly make more.
    pub(super) fn read_clock(&mut self, to: usize, in_call: bool) {
        let honest = if in_call { 1 << 11 } else { 1 << 16 };
        let passed = 1000 << (self.recent_reads.saturating_sub(honest) / 16).min(30);
        self.now = self.now.saturating_add(passed);
        (self.recent_reads, self.inputs) = (self.recent_reads + 1, self.inputs + 1);
        memory::write(to, 8, (self.now / SECOND).into());
        memory::write(to + 8, 8, (self.now % SECOND).into());
    }

    /// Fills bytes from SplitMix64.
    pub(super) fn random(&mut self, to: usize, size: usize) {
        for offset in (0..size).step_by(8) {
            self.inputs += 1;
            let mut bits =
                (self.inputs ^ u64::from(self.salt) << 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            let bytes = (bits ^ bits >> 31).to_le_bytes();
            memory::copy(to + offset, bytes.as_ptr() as usize, (size - offset).min(8));
        }
    }
}
