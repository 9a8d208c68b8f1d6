//! How long `Controlled` takes from the start of a test to its report, on ten seeds.
//!
//! ```sh
//! cargo lariat bench
//! cargo lariat bench --profile dev
//! ```

use std::time::Instant;

fn main() {
    println!(
        "{:16} {:>6} {:>9} {:>9} {:>10}",
        "fault", "found", "median", "slowest", "most runs"
    );
    for fault in lariat_published_faults::faults() {
        let (mut times, mut found, mut most_runs) = (Vec::new(), 0, 0);
        for seed in 0..10 {
            let started = Instant::now();
            let report = (fault.run)(seed, None);
            times.push(started.elapsed());
            found += u32::from(report.witness().is_some());
            most_runs = most_runs.max(report.runs());
        }
        times.sort();
        println!(
            "{:16} {found:>6} {:>9.0?} {:>9.0?} {most_runs:>10}",
            fault.name, times[5], times[9]
        );
    }
}
