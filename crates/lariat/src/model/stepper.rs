//! Runs an algorithm on concrete memory under a schedule that the caller writes.

use std::fmt;

use lariat_explore::{Error, Subject};
use lariat_machine::{Execution, Fault, Shape, Status};

/// One execution of the real code, a step at a time, in the order that you choose. Use it for a
/// schedule that is too long, or has too many processes, for a search.
///
/// Where the code has a choice it takes the first, and an allocation never reuses an object.
///
/// ```
/// # #[cfg(feature = "algorithms")] {
/// use lariat::algorithms::michael_scott::{MichaelScott, Variant};
/// use lariat::model::{Stepper, Subject};
///
/// let queue = Subject::new::<MichaelScott>("queue", Variant::Printed);
/// let mut run = Stepper::new(&queue, 2)?;
///
/// // Process 0 stops just before it links its node, and process 1 overtakes it.
/// run.call(0, "enqueue")?;
/// while run.next_label(0) != Some("E9") {
///     run.step(0)?;
/// }
/// run.call(1, "enqueue")?;
/// run.finish(1)?;
/// assert!(!run.step(0)?, "its compare-and-swap fails");
/// # }
/// # Ok::<(), lariat::model::Error>(())
/// ```
pub struct Stepper {
    subject: Subject,
    execution: Execution,
    /// The operation types that each process has called.
    called: Vec<Vec<usize>>,
    /// The fault that ended the execution.
    failure: Option<Error>,
}

impl Stepper {
    /// A freshly built structure, with this many idle processes.
    ///
    /// # Errors
    /// If building it fails.
    pub fn new(subject: &Subject, processes: usize) -> Result<Self, Error> {
        Ok(Self {
            subject: subject.clone(),
            execution: subject.execution(processes)?,
            called: vec![Vec::new(); processes],
            failure: None,
        })
    }

    /// Starts an operation on an idle process, with a fresh item if it takes one.
    ///
    /// # Errors
    /// If the process is busy or may not call this operation, or the algorithm fails.
    pub fn call(&mut self, process: usize, operation: &str) -> Result<(), Error> {
        self.expect(process, false)?;
        let kind = self.subject.kind(operation)?;
        if !self.called[process].contains(&kind) {
            let mut called = self.called.clone();
            called[process].push(kind);
            self.subject.check_roles(&called)?;
            self.called = called;
        }
        let call = self
            .execution
            .invocation(process, kind, |_| 0)
            .ok_or_else(|| {
                Error::Usage(format!(
                    "{operation} needs a handle, and no call has given one yet"
                ))
            })?;
        self.execution
            .invoke(process, call)
            .map_err(|fault| self.fail(&fault))?;
        Ok(())
    }

    /// Takes the next step of a busy process. False if that was a compare-and-swap that failed, or
    /// a wait that goes on.
    ///
    /// # Errors
    /// If the process is idle, or the algorithm fails.
    pub fn step(&mut self, process: usize) -> Result<bool, Error> {
        self.expect(process, true)?;
        let waits = self.execution.is_blocked(process);
        self.execution
            .step(process, 0)
            .map_err(|fault| self.fail(&fault))?;
        Ok(!waits
            && self
                .execution
                .last_event()
                .as_ref()
                .is_some_and(|event| event.succeeded))
    }

    /// Runs a process alone until its operation returns.
    ///
    /// # Errors
    /// If it waits for another process, has not returned after a million steps, or fails.
    pub fn finish(&mut self, process: usize) -> Result<(), Error> {
        for _ in 0..1_000_000 {
            if !self.is_busy(process) {
                return self.expect(process, false);
            }
            if self.execution.is_blocked(process) {
                break;
            }
            self.step(process)?;
        }
        Err(Error::Usage(format!(
            "process {process} does not return when it runs alone"
        )))
    }

    /// Whether the process is in an operation. After a fault none is.
    pub fn is_busy(&self, process: usize) -> bool {
        self.failure.is_none()
            && process < self.called.len()
            && self.execution.pending(process).is_some()
    }

    /// The [label](crate::memory::Memory::label) of the process's next step.
    pub fn next_label(&self, process: usize) -> Option<&'static str> {
        self.is_busy(process)
            .then(|| self.execution.pending(process)?.site.label.text())?
    }

    /// The [line](crate::memory::Memory::line) of the process's next step.
    pub fn next_line(&self, process: usize) -> Option<u32> {
        self.is_busy(process)
            .then(|| self.execution.pending(process)?.site.label.line())?
    }

    /// How many objects of the record type with this name are allocated and not released.
    pub fn live_objects(&self, record: &str) -> usize {
        let is_it = |shape| matches!(shape, Shape::Record(layout) if layout.name == record);
        let heap = self.execution.heap();
        let objects = heap.objects().iter();
        objects
            .filter(|object| object.status == Status::Live && is_it(object.shape))
            .count()
    }

    fn expect(&self, process: usize, is_busy: bool) -> Result<(), Error> {
        let problem = match (&self.failure, self.is_busy(process)) {
            (Some(failure), _) => return Err(failure.clone()),
            _ if process >= self.called.len() => "does not exist",
            (_, true) if !is_busy => "is already in an operation",
            (_, false) if is_busy => "is not in an operation",
            _ => return Ok(()),
        };
        Err(Error::Usage(format!("process {process} {problem}")))
    }

    fn fail(&mut self, fault: &Fault) -> Error {
        let message = format!("{} fails under this schedule: {fault}", self.subject.name());
        self.failure.insert(Error::Usage(message)).clone()
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("subject", &self.subject)
            .finish_non_exhaustive()
    }
}
