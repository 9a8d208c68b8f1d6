//! An algorithm and its configuration, with the types erased.

use std::sync::Arc;

use crate::backend::{Backend, Current, Word};
use crate::context::Context;
use crate::{Algorithm, Arena, Args, OpType, Operation, Reply};

/// A built structure. `kind` indexes [`Implementation::operations`].
pub trait Instance<B: Backend>: Send + Sync {
    fn call(&self, memory: &Context<'_, B>, kind: usize, arguments: &[Word]) -> Reply;
}

impl<A: Algorithm, B: Backend> Instance<B> for A {
    fn call(&self, memory: &Context<'_, B>, kind: usize, arguments: &[Word]) -> Reply {
        self.apply(memory, A::Op::new(kind, &mut Args::new(arguments)))
    }
}

type Builder<B> = Arc<dyn Fn(&Context<'_, B>) -> Arc<dyn Instance<B>> + Send + Sync>;

/// Builds fresh instances of one algorithm.
#[derive(Clone)]
pub struct Implementation {
    operations: &'static [OpType],
    spec: &'static str,
    native: Builder<Arena>,
    checked: Builder<Current>,
}

impl Implementation {
    pub fn new<A: Algorithm>(config: A::Config) -> Self {
        let config = Arc::new(config);
        let shared = Arc::clone(&config);
        Self {
            operations: A::Op::TYPES,
            spec: A::Op::SPEC,
            native: Arc::new(move |memory| Arc::new(A::new(memory, &config))),
            checked: Arc::new(move |memory| Arc::new(A::new(memory, &shared))),
        }
    }

    pub fn operations(&self) -> &'static [OpType] {
        self.operations
    }

    pub fn spec(&self) -> &'static str {
        self.spec
    }

    pub fn build_native(&self, arena: &Arena) -> Arc<dyn Instance<Arena>> {
        (self.native)(&arena.context(0))
    }

    /// Builds on the installed machine, as process 0.
    pub fn build(&self, processes: usize) -> Arc<dyn Instance<Current>> {
        (self.checked)(&Context::new(&Current, 0, processes))
    }
}
