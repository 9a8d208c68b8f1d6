//! The analytical models of section V of Prakash, Lee and Johnson, "A nonblocking algorithm for
//! shared queues using compare-and-swap", after Ryu and Thomasian.
//!
//! A fixed number of operations run at once. Each reads, works for a time, and commits unless
//! another has committed meanwhile, in which case it starts over.

/// Fast and slow work, mixed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    slow_share: f64,
    fast_time: f64,
    slow_time: f64,
}

impl Mix {
    /// The share of slow work, and the mean times of a fast and a slow attempt.
    pub(super) fn new(slow_share: f64, fast_time: f64, slow_time: f64) -> Self {
        Self {
            slow_share,
            fast_time,
            slow_time,
        }
    }

    fn mean(self, of: impl Fn(f64) -> f64) -> f64 {
        (1.0 - self.slow_share) * of(self.fast_time) + self.slow_share * of(self.slow_time)
    }

    /// The throughput of a lock, for any number of operations.
    pub(super) fn blocking(self) -> f64 {
        1.0 / self.mean(|time| time)
    }

    /// The throughput where an operation keeps its speed and times are exponential: the fixed
    /// point of equations 1-3.
    ///
    /// Under conflicts at rate γ an attempt of mean b commits with chance 1/(1 + γb). By Wald's
    /// identity equation 3's denominator is b over that chance.
    pub(super) fn constant_speed(self, operations: usize) -> f64 {
        fixed_point(operations, |conflicts| {
            1.0 / self.mean(|time| time * (1.0 + conflicts * time))
        })
    }

    /// The throughput where each attempt draws its speed anew and times are exponential.
    pub(super) fn varying_speed(self, operations: usize) -> f64 {
        fixed_point(operations, |conflicts| {
            self.mean(|time| 1.0 / (1.0 + conflicts * time)) * self.blocking()
        })
    }

    /// The throughput where an operation keeps its speed and times are fixed.
    ///
    /// Slow operations pile up, so a slow commit costs its own time and, by the paper's argument,
    /// the 1/N of it that passes until the first of them starts over. The printed formula has the
    /// fast time in that term, against its own text.
    pub(super) fn constant_speed_fixed(self, operations: usize) -> f64 {
        let wasted = if operations > 1 {
            self.slow_time / operations as f64
        } else {
            0.0
        };
        1.0 / (self.mean(|time| time) + self.slow_share * wasted)
    }

    /// The throughput where each attempt draws its speed anew and times are fixed.
    ///
    /// Nearly always some attempt is fast, and the same argument adds 1/N of its time. The printed
    /// formula also divides by the fast share, which would allow more than one commit in a fast
    /// time.
    pub(super) fn varying_speed_fixed(self, operations: usize) -> f64 {
        if operations > 1 {
            1.0 / (self.fast_time * (1.0 + 1.0 / operations as f64))
        } else {
            self.blocking()
        }
    }
}

/// The total throughput, given one operation's as a falling function of the others' rate of
/// commits.
fn fixed_point(operations: usize, commits: impl Fn(f64) -> f64) -> f64 {
    let others = operations.saturating_sub(1) as f64;
    let (mut low, mut high) = (0.0, commits(0.0));
    for _ in 0..100 {
        let middle = f64::midpoint(low, high);
        if commits(others * middle) > middle {
            low = middle
        } else {
            high = middle
        }
    }
    operations as f64 * low
}

#[cfg(test)]
mod tests {
    use super::Mix;

    #[test]
    fn the_analytical_model_is_exact_alone_and_near_for_one_speed() {
        let mix = Mix::new(0.1, 1.0, 10.0);
        for alone in [
            mix.constant_speed(1),
            mix.varying_speed(1),
            mix.constant_speed_fixed(1),
            mix.varying_speed_fixed(1),
        ] {
            assert!((alone - 1.0 / 1.9).abs() < 1e-9);
        }
        // With one speed and two operations, x = 1 / (1 + x) gives the golden ratio.
        let uniform = Mix::new(0.0, 1.0, 1.0);
        assert!(
            [uniform.constant_speed(2), uniform.varying_speed(2)]
                .iter()
                .all(|both| (both - (5f64.sqrt() - 1.0)).abs() < 1e-9)
        );
    }
}
