//! A path through the model, with the implementation running beside it on concrete memory.
//!
//! The model renames objects and processes after every step. Following a path here keeps their
//! concrete names, which turns it into a schedule.

use std::ops::ControlFlow;

use rand::Rng;

use super::{Defect, EVERYONE, Grain, Mirror, Model, Note, State, Transition, Worker};
use crate::{Error, Subject};

pub(crate) struct Tracked<'a> {
    model: &'a Model,
    pub(crate) worker: Worker,
    pub(crate) state: State,
    pub(crate) mirror: Mirror,
}

impl<'a> Tracked<'a> {
    /// Starts at the initial state. The worker's findings go on accumulating.
    pub(crate) fn new(
        model: &'a Model,
        subject: &Subject,
        mut worker: Worker,
    ) -> Result<Self, Error> {
        let mirror = Mirror::new(subject, model)?;
        worker.cursor.notes = Some(Vec::new());
        worker.next.clone_from(&model.initial);
        let renaming = model.canonicalize(&mut worker);
        let mut tracked = Self {
            model,
            worker,
            state: State::default(),
            mirror,
        };
        tracked.arrive(renaming);
        Ok(tracked)
    }

    /// The concrete number of the process at each position.
    pub(crate) fn identities(&self) -> Vec<usize> {
        self.state
            .processes
            .iter()
            .map(|process| process.identity.into())
            .collect()
    }

    /// Takes a transition that a search has seen: to these bytes, with a renaming that `accept`
    /// wants.
    pub(crate) fn go_to(
        &mut self,
        target: &[u8],
        active: u16,
        accept: impl Fn(&Transition, u8) -> bool,
    ) -> Result<(), Error> {
        let is_wanted = |transition: &Transition, renaming, bytes: &[u8]| {
            bytes == target && accept(transition, renaming)
        };
        match self.take(self.model.grain(), active, is_wanted)? {
            true => Ok(()),
            false => Err(Error::Internal(
                "an edge vanished when its path was followed".into(),
            )),
        }
    }

    /// Takes the first transition that `accept` wants, given its renaming and its target's bytes.
    fn take(
        &mut self,
        grain: Grain,
        active: u16,
        mut accept: impl FnMut(&Transition, u8, &[u8]) -> bool,
    ) -> Result<bool, Error> {
        let model = self.model;
        let found = model.successors(
            &mut self.worker,
            &self.state,
            grain,
            active,
            |worker, attempt| {
                let Ok(transition) = attempt else {
                    return ControlFlow::Continue(());
                };
                let renaming = model.canonicalize(worker);
                match accept(&transition, renaming, worker.bytes()) {
                    true => ControlFlow::Break((transition, renaming)),
                    false => ControlFlow::Continue(()),
                }
            },
        );
        let ControlFlow::Break((transition, renaming)) = found else {
            return Ok(false);
        };
        self.mirror.follow(
            model,
            self.worker.cursor.notes.as_deref().unwrap_or_default(),
        )?;
        self.mirror.expect(model, &transition)?;
        self.arrive(renaming);
        Ok(true)
    }

    /// Takes a random transition, of a process picked by its weight. False if there is none.
    pub(crate) fn take_random(
        &mut self,
        grain: Grain,
        weights: &[u32],
        random: &mut impl Rng,
    ) -> Result<bool, Error> {
        let mut weights: Vec<u32> = self
            .identities()
            .iter()
            .map(|identity| weights[*identity])
            .collect();
        while weights.iter().any(|weight| *weight > 0) {
            let mut draw = random.random_range(0..weights.iter().sum::<u32>());
            let is_drawn =
                |weight: &u32| draw.checked_sub(*weight).map(|rest| draw = rest).is_none();
            let position = weights.iter().position(is_drawn).unwrap_or(0);
            weights[position] = 0;
            let mut options = 0;
            let _ = self.model.successors::<()>(
                &mut self.worker,
                &self.state,
                grain,
                1 << position,
                |_, attempt| {
                    options += usize::from(attempt.is_ok());
                    ControlFlow::Continue(())
                },
            );
            if options > 0 {
                let mut skipped = 0..random.random_range(0..options);
                return self.take(grain, 1 << position, |_, _, _| skipped.next().is_none());
            }
        }
        Ok(false)
    }

    /// Runs into the first defect of the current state.
    pub(crate) fn take_defect(&mut self) -> Result<Defect, Error> {
        let found = self.model.successors(
            &mut self.worker,
            &self.state,
            self.model.grain(),
            EVERYONE,
            |_, attempt| {
                attempt
                    .err()
                    .map_or(ControlFlow::Continue(()), ControlFlow::Break)
            },
        );
        let defect = found.break_value().ok_or_else(|| {
            Error::Internal("a defect vanished when its path was followed".into())
        })?;
        let mut notes = self.worker.cursor.notes.as_deref().unwrap_or_default();
        // Replay runs a hanging call for as long as it needs to.
        if defect == Defect::Hang {
            notes = &notes[..notes
                .iter()
                .rposition(|note| matches!(note, Note::Call { .. }))
                .map_or(0, |at| at + 1)];
        }
        self.mirror.follow(self.model, notes)?;
        Ok(defect)
    }

    /// Makes the worker's last encoding the current state, keeping the concrete names.
    fn arrive(&mut self, renaming: u8) {
        let before = &self.worker.next;
        self.model.decode(self.worker.bytes(), &mut self.state);
        for (object, earlier) in self
            .state
            .objects
            .iter_mut()
            .zip(self.worker.encoder.earlier_ids())
        {
            object.serial = before.objects[*earlier as usize].serial;
        }
        for (process, earlier) in self
            .state
            .processes
            .iter_mut()
            .zip(&self.model.permutations[usize::from(renaming)])
        {
            process.identity = before.processes[usize::from(*earlier)].identity;
        }
        self.state.serials = before.serials;
        if self.model.runs_for_ever() {
            self.mirror.items = self.worker.encoder.renamed_items(&self.mirror.items);
        }
    }
}
