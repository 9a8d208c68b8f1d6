//! One run of an implementation, under the caller's schedule.

use std::cell::Ref;
use std::rc::Rc;
use std::sync::Arc;

use corosensei::{Coroutine, CoroutineResult};
use lariat_memory::OpType;
use lariat_memory::machine::{
    Caught, Context, Current, Datum, Implementation, Instance, catch, install,
};

use crate::buffers::StoreBuffer;
use crate::client::{Brought, Client, Invocation};
use crate::concrete::Concrete;
use crate::event::Event;
use crate::heap::Heap;
use crate::object::Fault;
use crate::stepping::{Pending, Resume, Stepping, Suspend};

struct Process {
    coroutine: Coroutine<Resume, Suspend, ()>,
    pending: Option<Pending>,
}

/// A fresh instance and its processes, each a coroutine that stops before every step.
///
/// An operation returns together with its last step. After a fault the execution is over.
pub struct Execution {
    machine: Rc<Concrete<Stepping>>,
    instance: Arc<dyn Instance<Current>>,
    operations: &'static [OpType],
    processes: Vec<Process>,
    client: Client,
}

impl Execution {
    /// Builds the structure for this many processes, all idle.
    pub fn new(implementation: &Implementation, processes: usize) -> Result<Self, Fault> {
        let machine = Rc::new(Concrete(Stepping::new(processes)));
        let instance = run(&machine, || implementation.build(processes))?;
        let spawn = |process| {
            let (coroutines, instance) = (Rc::clone(&machine.0.coroutines), Arc::clone(&instance));
            let serve = move |first| {
                let (memory, mut resume) =
                    (Context::new(&Current, process, processes), Some(first));
                while let Some(Resume::Invoke(call)) = resume {
                    let reply = instance.call(&memory, call.kind, &call.arguments);
                    resume = coroutines.suspend(Suspend::Returned(call, reply));
                }
            };
            let coroutine = machine.0.coroutines.spawn(serve);
            Ok(Process {
                coroutine: coroutine.map_err(|error| Fault::Panic(error.to_string()))?,
                pending: None,
            })
        };
        let processes = (0..processes).map(spawn).collect::<Result<_, _>>()?;
        let operations = implementation.operations();
        let client = Client::after(&machine.0.heap.borrow(), &[]);
        Ok(Self {
            machine,
            instance,
            operations,
            processes,
            client,
        })
    }

    /// The structure.
    pub fn instance(&self) -> Arc<dyn Instance<Current>> {
        Arc::clone(&self.instance)
    }

    /// The memory as it is now.
    pub fn heap(&self) -> Ref<'_, Heap> {
        self.machine.0.heap.borrow()
    }

    /// What makes the arguments of calls.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Keeps fresh items apart from the items that the code names. Call it before the first call.
    pub fn avoiding(mut self, constants: &[u32]) -> Self {
        self.client = Client::after(&self.machine.0.heap.borrow(), constants);
        self
    }

    /// Gives each process a store buffer. Call it before the first call.
    pub fn buffering_stores(self) -> Self {
        let buffers = self.processes.iter().map(|_| StoreBuffer::default());
        self.machine.0.buffers.replace(buffers.collect());
        self
    }

    /// The store buffer of a process, if it has one.
    pub fn buffer(&self, process: usize) -> Option<Ref<'_, StoreBuffer>> {
        Ref::filter_map(self.machine.0.buffers.borrow(), |all| all.get(process)).ok()
    }

    /// Whether the next step of a process has to wait for its stores to land.
    pub fn is_held_by_buffer(&self, process: usize) -> bool {
        self.buffer(process)
            .is_some_and(|buffer| buffer.waiting() > 0)
            && self.pending(process).is_some_and(|step| step.is_barrier)
    }

    /// Lands the oldest buffered store of a process, if it has one. That is then the last event.
    pub fn land(&mut self, process: usize) -> Option<Result<(), Fault>> {
        let machine = &self.machine.0;
        let mut buffers = machine.buffers.borrow_mut();
        let (event, outcome) = buffers
            .get_mut(process)?
            .land(&mut machine.heap.borrow_mut())?;
        machine.last.replace(Some(event));
        machine.ended.set(machine.ended.get() || outcome.is_err());
        Some(outcome.map(drop))
    }

    /// Whether the code has asked how many processes there are.
    pub fn has_counted_processes(&self) -> bool {
        self.machine.0.has_counted_processes.get()
    }

    /// Whether the code has met a `choose` with several options. Set-up gets the first.
    pub fn has_chosen(&self) -> bool {
        self.machine.0.has_chosen.get()
    }

    /// How often any `retry` or `repeat` has started over so far.
    pub fn loop_turns(&self) -> u64 {
        self.machine.0.loop_turns.get()
    }

    /// The next step of a process, or `None` between its operations.
    pub fn pending(&self, process: usize) -> Option<&Pending> {
        self.processes[process].pending.as_ref()
    }

    /// Whether the process waits for a cell that does not hold the awaited value. Its step is
    /// allowed, and changes nothing.
    pub fn is_blocked(&self, process: usize) -> bool {
        let Some(Pending {
            address,
            awaited: Some(awaited),
            ..
        }) = self.pending(process)
        else {
            return false;
        };
        let own = self
            .buffer(process)
            .and_then(|buffer| Some(buffer.newest(*address)?[..] != **awaited));
        own.unwrap_or_else(|| self.heap().blocks(*address, awaited))
    }

    /// How many choices the next step has. An allocation's choice 0 is a new object, and choice
    /// `n` the `n`-th latest released one that fits.
    pub fn options(&self, process: usize) -> usize {
        self.pending(process)
            .map_or(0, |pending| match pending.wanted {
                Some(wanted) => 1 + self.heap().reusable(wanted).len(),
                None => pending.options,
            })
    }

    /// The choice with which a pending allocation takes this released object.
    pub fn choice_to_reuse(&self, process: usize, object: usize) -> Option<usize> {
        let heap = self.heap();
        let mut latest_first = heap.reusable(self.pending(process)?.wanted?).iter().rev();
        Some(1 + latest_first.position(|pointer| pointer.id() == object)?)
    }

    /// The next call of this type, as [`Client::invocation`] makes it.
    pub fn invocation(
        &mut self,
        process: usize,
        kind: usize,
        pick: impl FnMut(usize) -> usize,
    ) -> Option<Invocation> {
        self.client.invocation(self.operations, kind, process, pick)
    }

    /// The same, with `bring` choosing each item.
    pub fn invocation_bringing(
        &mut self,
        process: usize,
        kind: usize,
        pick: impl FnMut(usize) -> usize,
        bring: impl FnMut(&Client) -> Brought,
    ) -> Option<Invocation> {
        self.client
            .invocation_bringing(self.operations, kind, process, pick, bring)
    }

    /// Starts an operation on an idle process. It has a result at once only if it takes no step.
    pub fn invoke(&mut self, process: usize, call: Invocation) -> Result<Option<Datum>, Fault> {
        assert!(
            self.pending(process).is_none(),
            "process {process} is already in an operation"
        );
        self.resume(process, Resume::Invoke(call))
    }

    /// Takes the pending step of a process, and gives the operation's result if it was the last.
    /// Stores that hold the step up land first.
    pub fn step(&mut self, process: usize, choice: usize) -> Result<Option<Datum>, Fault> {
        assert!(
            self.pending(process).is_some(),
            "process {process} is not in an operation"
        );
        while self.is_held_by_buffer(process) {
            self.land(process).transpose()?;
        }
        self.machine.0.last.take();
        self.resume(process, Resume::Step { choice })
    }

    /// What the latest step did; `None` if it was itself the fault.
    pub fn last_event(&self) -> Ref<'_, Option<Event>> {
        self.machine.0.last.borrow()
    }

    fn resume(&mut self, process: usize, resume: Resume) -> Result<Option<Datum>, Fault> {
        assert!(
            !self.machine.0.ended.get(),
            "the execution has ended in a fault"
        );
        let Process { coroutine, pending } = &mut self.processes[process];
        match run(&self.machine, || coroutine.resume(resume))? {
            CoroutineResult::Yield(Suspend::Before(next)) => {
                *pending = Some(next);
                Ok(None)
            }
            CoroutineResult::Yield(Suspend::Returned(call, reply)) => {
                *pending = None;
                Ok(Some(self.client.complete(&call, reply)))
            }
            CoroutineResult::Return(()) => unreachable!("an idle process is only given calls"),
        }
    }
}

fn run<R>(machine: &Rc<Concrete<Stepping>>, body: impl FnOnce() -> R) -> Result<R, Fault> {
    let _installed = install(machine.clone());
    catch(body).map_err(|caught| {
        machine.0.ended.set(true);
        match caught {
            Caught::Panic(message) => Fault::Panic(message),
            Caught::Stopped => machine.0.fault.take().unwrap_or(Fault::Spin),
        }
    })
}

impl Drop for Execution {
    fn drop(&mut self) {
        // Dropping a coroutine unwinds it, and destructors there may touch memory.
        self.machine.0.ended.set(true);
        let _installed = install(self.machine.clone());
        self.processes.clear();
    }
}
