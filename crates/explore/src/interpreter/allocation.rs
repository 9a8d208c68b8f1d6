//! Allocating and releasing objects. An allocation may take any released object that fits.

use lariat_machine::{Fault, Status};
use lariat_memory::machine::{Kind, Reclaim, Word};

use super::cursor::{Cursor, Halt};
use crate::model::{Cut, HeapObject, Model, Refinement, State};
use crate::program::Node;

const MOST_OBJECTS: u32 = 200;

impl Model {
    pub(crate) fn allocate(
        &self,
        state: &mut State,
        node: &Node,
        shape: u16,
        from: Reclaim,
        cursor: &mut Cursor,
    ) -> Result<(), Halt> {
        let mut reused = None;
        if self.shapes[usize::from(shape)].is_released {
            let fits = |object: &HeapObject| {
                object.shape == shape && object.status == Status::Released(from)
            };
            let mut released = (0..state.objects.len()).filter(|id| fits(&state.objects[*id]));
            reused = cursor
                .choices
                .pick(1 + released.clone().count())
                .checked_sub(1)
                .and_then(|n| released.nth(n));
        }
        let id = reused.unwrap_or(state.objects.len());
        if reused.is_none() {
            if id >= self.initial.objects.len() + 2 * self.count_bound(MOST_OBJECTS / 2) as usize {
                return Err(Cut::Heap.into());
            }
            let (start, len) = (state.words.len(), node.operands.len());
            state.words.resize(start + len, Word::ZERO);
            let (start, len, serial) = (start as u32, len as u32, state.serials);
            state.objects.push(HeapObject {
                start,
                len,
                shape,
                status: Status::Live,
                published: false,
                serial,
            });
            state.serials += 1;
        }
        state.objects[id].status = Status::Live;
        if reused.is_none() || from == Reclaim::Heap {
            for (position, word) in state.objects[id].range().zip(&node.operands) {
                state.words[position] = self.value(state, *word, &cursor.registers)?;
                if reused.is_some() {
                    state.publish(state.words[position]);
                }
            }
        }
        cursor.log_choice(
            usize::from(reused.is_some()),
            Some(state.objects[id].serial),
        );
        cursor
            .registers
            .push(Word::new(Kind::Pointer, id as u32, 0));
        Ok(())
    }

    pub(crate) fn release(
        &self,
        state: &mut State,
        pointer: Word,
        to: Reclaim,
    ) -> Result<(), Halt> {
        match pointer.kind() {
            Kind::Pointer if pointer.offset() == 0 => {}
            Kind::Pointer => return Err(Halt::Fault(&Fault::BadAddress)),
            Kind::Forgotten | Kind::Dead => return Err(Cut::Horizon.into()),
            _ => return Err(Halt::Fault(&Fault::NullDereference)),
        }
        let object = state.objects[pointer.id()];
        if !self.shapes[usize::from(object.shape)].is_released {
            return Err(Refinement::Release(object.shape).into());
        }
        if object.status != Status::Live {
            return Err(Halt::Fault(&Fault::DoubleFree));
        }
        state.objects[pointer.id()].status = Status::Released(to);
        state.publish(pointer);
        Ok(())
    }
}
