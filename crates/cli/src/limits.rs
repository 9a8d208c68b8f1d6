//! The budget flags, Ctrl-C, and the spinner that shows a search's progress.

use std::io::{self, IsTerminal};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use lariat::report::printable;
use lariat::{Budget, Cancel};
use signal_hook::consts::SIGINT;

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Budget (a check that runs out is unknown)")]
pub struct BudgetArgs {
    /// Limit each check's time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,

    /// Limit memory, as in 500M or 2G [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,

    /// Limit the states that a search visits
    #[arg(long, value_name = "N")]
    pub max_states: Option<u64>,
}

impl BudgetArgs {
    /// The flags as a budget that also ends on Ctrl-C and feeds the spinner.
    pub fn budget(&self) -> Budget {
        let mut budget = Budget::new().cancel_on(interrupt());
        if let Some(timeout) = self.timeout {
            budget = budget.timeout(timeout);
        }
        if let Some(bytes) = self.max_memory {
            budget = budget.max_memory(bytes);
        }
        if let Some(states) = self.max_states {
            budget = budget.max_states(states);
        }
        if io::stderr().is_terminal() {
            budget.observe(show_progress)
        } else {
            budget
        }
    }
}

/// The switch that the first Ctrl-C throws. The second ends the process.
pub fn interrupt() -> Cancel {
    static INTERRUPT: LazyLock<Cancel> = LazyLock::new(|| {
        let flag = Arc::new(AtomicBool::new(false));
        // Without the handlers Ctrl-C still ends the process, so a failure needs no report.
        let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, flag.clone());
        let _ = signal_hook::flag::register(SIGINT, flag.clone());
        flag.into()
    });
    INTERRUPT.clone()
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok();
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 30 or 0.5".to_owned())
}

fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let prefix = unit
        .strip_suffix("IB")
        .or(unit.strip_suffix('B'))
        .unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|known| *known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * (1u64 << (10 * power)) as f64) as u64)
        }
        _ => Err("expected a size, such as 500M or 2G".to_owned()),
    }
}

/// The spinner appears only once the work has taken this long.
const QUIET_TIME: Duration = Duration::from_millis(300);

struct Task {
    label: String,
    started: Instant,
    bar: Option<ProgressBar>,
}

static TASK: Mutex<Option<Task>> = Mutex::new(None);

fn with_task<T>(action: impl FnOnce(&mut Option<Task>) -> T) -> T {
    action(&mut TASK.lock().unwrap_or_else(PoisonError::into_inner))
}

/// While it lives, a terminal shows its label with what the budget's search holds.
#[must_use]
pub struct Spinner(());

impl Spinner {
    pub fn start(label: &str) -> Self {
        let new = Task {
            label: printable(label).into_owned(),
            started: Instant::now(),
            bar: None,
        };
        with_task(|task| clear(task.replace(new)));
        Self(())
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        with_task(|task| clear(task.take()));
    }
}

fn clear(task: Option<Task>) {
    if let Some(bar) = task.and_then(|task| task.bar) {
        bar.finish_and_clear();
    }
}

fn show_progress(states: u64, bytes: u64) {
    with_task(|task| {
        let Some(task) = task
            .as_mut()
            .filter(|task| task.started.elapsed() > QUIET_TIME)
        else {
            return;
        };
        let bar = task.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
                .expect("a valid template");
            let bar = ProgressBar::new_spinner().with_style(style);
            bar.enable_steady_tick(Duration::from_millis(120));
            bar
        });
        bar.set_message(format!(
            "{}: {} states, {}",
            task.label,
            HumanCount(states),
            HumanBytes(bytes)
        ));
    });
}

/// Hides the spinner while `print` runs.
pub fn without_spinner<T>(print: impl FnOnce() -> T) -> T {
    match with_task(|task| task.as_ref().and_then(|task| task.bar.clone())) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_are_read_as_people_write_them() {
        assert_eq!(parse_size("200M"), Ok(200 << 20));
        assert_eq!(parse_size("1.5 GiB"), Ok(3 << 29));
        assert_eq!(parse_size("4096"), Ok(4096));
        assert!(
            ["", "0", "-1G", "2X", "G"]
                .iter()
                .all(|bad| parse_size(bad).is_err())
        );
        assert_eq!(parse_seconds("0.5s"), Ok(Duration::from_millis(500)));
        assert!(
            ["", "-1", "nan", "1e99"]
                .iter()
                .all(|bad| parse_seconds(bad).is_err())
        );
    }
}
