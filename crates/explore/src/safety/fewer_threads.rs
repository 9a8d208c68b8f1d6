//! Makes "up to n threads" true of code that asks how many processes there are.
//!
//! A client of three threads in which one never calls is a client of two, so one search usually
//! covers both. But code that scans its retired nodes once it has `2 * m.processes()` of them is a
//! different program for each number. For such code the check runs once for each.

use lariat_history::Verdict;
use lariat_progress::Error;

use super::check::{ClientRequest, ModelCheck};
use crate::report::Report;

impl ModelCheck {
    /// Runs `check` on these clients and, if the code asks for the number of processes, on those
    /// with each smaller number. Gives the first violation, or else the result for all the
    /// threads, weakened by what the others left open.
    pub(crate) fn for_each_thread_count<T>(
        &self,
        mut check: impl FnMut(&Self) -> Result<(Report, T), Error>,
    ) -> Result<(Report, T), Error> {
        let (mut whole, rest) = check(self)?;
        let ClientRequest::Every {
            threads,
            operations,
        } = &self.client
        else {
            return Ok((whole, rest));
        };
        if !whole.bounds.counts_processes || whole.witness().is_some() {
            return Ok((whole, rest));
        }
        let mut fewer = self.clone();
        fewer.has_fewer_threads = true;
        for threads in 1..*threads {
            let operations = operations.clone();
            fewer.client = ClientRequest::Every {
                threads,
                operations,
            };
            match check(&fewer) {
                Ok(found) if found.0.witness().is_some() => return Ok(found),
                Ok((part, _)) => {
                    whole.bounds.include_fewer(&part.bounds, threads);
                    if whole.verdict.holds() && !part.verdict.holds() {
                        whole.verdict = part.verdict;
                    }
                }
                Err(Error::Setup(cause)) => whole.bounds.leave_out(format!(
                    "the structure for {threads}, which cannot be built: {cause}"
                )),
                Err(error) => return Err(error),
            }
        }
        whole.bounds.built_for_each_number(*threads);
        if whole.verdict.holds() {
            whole.verdict = Verdict::Holds(whole.bounds.scope());
        }
        Ok((whole, rest))
    }
}
