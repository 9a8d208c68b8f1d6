//! Runs one process's instructions.

use lariat_memory::machine::{Kind, Query, Reclaim, Word};

use super::cursor::Cursor;
use super::state::{IDLE, Object};
use super::{Cut, Grain, Lesson, Model, Note, Outcome, State};
use crate::concrete::{Fault, Status};
use crate::program::{Node, Op};

/// What a read through a forgotten pointer gives. It can be copied and stored; only a path that
/// looks at it is cut.
pub(super) const UNKNOWN: Word = Word::new(Kind::Dead, 1, 0);

/// A process that runs alone takes first options only, so going on for long would prove nothing.
const MOST_AFTER_A_CHOICE: u32 = 200;
/// Instructions between two steps after which a loop counts as endless.
const MOST_WITHOUT_STEP: u32 = 100_000;
const MOST_OBJECTS: u32 = 200;
/// How many values of a plain number are followed when processes run for ever, and otherwise.
const NUMBERS_FOR_EVER: u32 = 10;
const NUMBERS: usize = 256;

impl Model {
    /// Runs a process: from the start of an operation, whose arguments are in the cursor's
    /// registers, or else from where it stands.
    pub(super) fn run(
        &self,
        state: &mut State,
        process: usize,
        starts: bool,
        grain: Grain,
        cursor: &mut Cursor,
        reached: &mut [bool],
    ) -> Outcome {
        let own = state.processes[process];
        let mut at = if starts {
            usize::from(own.kind)
        } else {
            own.at as usize
        };
        if !starts {
            cursor.registers.clear();
            cursor
                .registers
                .extend_from_slice(&state.words[own.range()][self.locals..]);
        }
        (cursor.steps, cursor.has_looped, cursor.has_chosen) = (0, false, false);
        cursor.merged.clear();
        let (mut seen_by_others, mut without_step) = (false, 0);
        loop {
            let node = &self.program.nodes[at];
            if let Some((site, kind)) = node.op.step() {
                let is_first = cursor.steps == 0;
                let pauses = match grain {
                    Grain::AtMost(_)
                        if cursor.has_chosen && cursor.steps >= MOST_AFTER_A_CHOICE =>
                    {
                        true
                    }
                    Grain::AtMost(steps) => cursor.steps >= steps,
                    // An operation that may have to wait must first be pending.
                    _ if kind.can_block() && (starts || !is_first) => true,
                    Grain::Single => !is_first,
                    Grain::Merged => {
                        let is_visible = self.is_visible(state, at, &cursor.registers);
                        let is_second = is_visible && seen_by_others;
                        seen_by_others |= is_visible;
                        // Stopping after one turn of a loop keeps the lasso of a spin short.
                        let is_repeated = cursor.merged.contains(&at);
                        cursor.merged.push(at);
                        is_second || is_repeated
                    }
                };
                if pauses {
                    self.park(state, process, at as u32, &cursor.registers);
                    return Outcome::Paused;
                }
                cursor.steps += 1;
                without_step = 0;
                reached[at] = true;
                if let Some(notes) = &mut cursor.notes {
                    let address = node
                        .operands
                        .first()
                        .map(|word| evaluate(*word, &cursor.registers));
                    let known = address.filter(|word| word.kind() == Kind::Pointer);
                    let place = known.map(|word| (state.objects[word.id()].serial, word.offset()));
                    notes.push(Note::Step {
                        process: own.identity,
                        site,
                        kind,
                        place,
                        choice: 0,
                    });
                }
            }
            without_step += 1;
            if without_step > MOST_WITHOUT_STEP {
                return Outcome::Fault(&Fault::Spin);
            }
            let answer = self.execute(state, process, at, cursor);
            if without_step == 1 && cursor.steps > 0 {
                cursor.latest = (at, answer.unwrap_or(0));
            }
            match answer.and_then(|answer| self.follow(state, at, answer, cursor)) {
                Ok(next) => {
                    cursor.has_looped |= self.program.nodes[next].height >= node.height;
                    at = next;
                }
                Err(outcome) => return outcome,
            }
        }
    }

    #[inline]
    fn park(&self, state: &mut State, process: usize, at: u32, registers: &[Word]) {
        let own = &mut state.processes[process];
        let start = state.words.len();
        state
            .words
            .extend_from_within(own.start as usize..own.start as usize + self.locals);
        state.words.extend_from_slice(registers);
        (own.at, own.start, own.len) = (at, start as u32, (state.words.len() - start) as u32);
    }

    /// Whether the order of this step and another process's could matter.
    #[inline]
    fn is_visible(&self, state: &State, at: usize, registers: &[Word]) -> bool {
        let node = &self.program.nodes[at];
        match node.op {
            Op::Access { kind, width, .. } => {
                self.is_access_visible(state, node, kind, width, registers)
            }
            Op::Allocate { .. } => self.shapes[usize::from(self.allocates[at])].is_released,
            Op::Choose { .. } => false,
            _ => true,
        }
    }

    #[inline]
    fn follow(
        &self,
        state: &State,
        at: usize,
        answer: u64,
        cursor: &mut Cursor,
    ) -> Result<usize, Outcome> {
        let node = &self.program.nodes[at];
        let Some(edge) = node.edge(answer) else {
            let most = if self.runs_for_ever() {
                self.count_bound(NUMBERS_FOR_EVER) as usize
            } else {
                NUMBERS
            };
            if node.op == Op::Number(None) && node.edges.len() >= most {
                return Err(Cut::Number(node.near).into());
            }
            return Err(Lesson::Branch { node: at, answer }.into());
        };
        match (self.gather(state, &edge.arguments, cursor), node.near) {
            (Ok(()), _) => Ok(edge.target),
            // An edge adds only to what a loop or scope hands on, such as a count of attempts.
            (Err(Outcome::Cut(Cut::Distance)), Some(site)) => Err(Cut::OwnSize(site).into()),
            (Err(outcome), _) => Err(outcome),
        }
    }

    /// Replaces the registers by the values of these operands.
    #[inline]
    fn gather(&self, state: &State, operands: &[Word], cursor: &mut Cursor) -> Result<(), Outcome> {
        cursor.spare.clear();
        for operand in operands {
            cursor
                .spare
                .push(self.value(state, *operand, &cursor.registers)?);
        }
        std::mem::swap(&mut cursor.registers, &mut cursor.spare);
        Ok(())
    }

    /// An operand's value, if the state has kept enough to tell it.
    #[inline(always)]
    pub(super) fn value(
        &self,
        state: &State,
        operand: Word,
        registers: &[Word],
    ) -> Result<Word, Outcome> {
        if !operand.is_symbol() {
            return Ok(operand);
        }
        match operand.offset() {
            0 => Ok(registers[operand.id()]),
            amount => self.add(state, registers[operand.id()], amount),
        }
    }

    /// Executes one instruction, appends its results to the registers, and gives its answer.
    #[inline]
    fn execute(
        &self,
        state: &mut State,
        process: usize,
        at: usize,
        cursor: &mut Cursor,
    ) -> Result<u64, Outcome> {
        let node = &self.program.nodes[at];
        let operand = |index: usize| self.value(state, node.operands[index], &cursor.registers);
        let known = |index| {
            operand(index).and_then(|word| {
                if word == UNKNOWN {
                    Err(Cut::Horizon.into())
                } else {
                    Ok(word)
                }
            })
        };
        let locals = state.processes[process].start as usize;
        match node.op {
            Op::Access {
                kind,
                width,
                amount,
                ..
            } => {
                return self.access(state, node, kind, width, amount, &mut cursor.registers);
            }
            Op::Equals => {
                let (first, second) = (operand(0)?, operand(1)?);
                if self.is_first_comparison(first, second) {
                    return Err(Lesson::ItemsCompared.into());
                }
                return Ok(equal(first, second).ok_or(Cut::Horizon)?.into());
            }
            Op::Below => return Ok(known(0)?.answer(Query::Below(known(1)?))),
            Op::Remainder(modulus) => return Ok(known(0)?.answer(Query::Remainder(modulus))),
            Op::Number(_) => return Ok(known(0)?.payload()),
            Op::Process => return Ok(process as u64),
            Op::Choose { options, .. } => {
                let picked = cursor.choices.pick(options);
                cursor.has_chosen |= options > 1;
                cursor.note_choice(picked, None);
                return Ok(picked as u64);
            }
            Op::Allocate { from, .. } => {
                self.allocate(state, node, self.allocates[at], from, cursor)?
            }
            Op::Release { to, .. } => {
                let pointer = operand(0)?;
                self.release(state, pointer, to)?;
            }
            Op::NewStamp => {
                state.stamps += 1;
                cursor
                    .registers
                    .push(Word::new(Kind::Stamp, state.stamps, 0));
            }
            Op::GetLocal { index, width } => {
                cursor
                    .registers
                    .extend_from_slice(&state.words[locals + index..][..width]);
            }
            Op::SetLocal { index } => {
                for (position, word) in (locals + index..).zip(&node.operands) {
                    state.words[position] = self.value(state, *word, &cursor.registers)?;
                }
            }
            Op::Size { site, size, own } if self.size_bound().is_some_and(|bound| size > bound) => {
                return Err(if own { Cut::OwnSize(site) } else { Cut::Size }.into());
            }
            Op::Return { .. } => {
                self.gather(state, &node.operands, cursor)?;
                self.park(state, process, IDLE, &[]);
                return Err(Outcome::Returned(at));
            }
            Op::Panic(_) => return Err(Outcome::Panicked(at)),
            Op::Spin => return Err(Outcome::Fault(&Fault::Spin)),
            Op::Runaway(site) => return Err(Cut::Runaway(site).into()),
            Op::Start { .. } | Op::Size { .. } | Op::Goto | Op::Enter(_) | Op::Jump { .. } => {}
        }
        Ok(0)
    }

    fn allocate(
        &self,
        state: &mut State,
        node: &Node,
        shape: u16,
        from: Reclaim,
        cursor: &mut Cursor,
    ) -> Result<(), Outcome> {
        let mut reused = None;
        if self.shapes[usize::from(shape)].is_released {
            let fits =
                |object: &Object| object.shape == shape && object.status == Status::Released(from);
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
            state.objects.push(Object {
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
        cursor.note_choice(
            usize::from(reused.is_some()),
            Some(state.objects[id].serial),
        );
        cursor
            .registers
            .push(Word::new(Kind::Pointer, id as u32, 0));
        Ok(())
    }

    fn release(&self, state: &mut State, pointer: Word, to: Reclaim) -> Result<(), Outcome> {
        match pointer.kind() {
            Kind::Pointer if pointer.offset() == 0 => {}
            Kind::Pointer => return Err(Outcome::Fault(&Fault::BadAddress)),
            Kind::Forgotten | Kind::Dead => return Err(Cut::Horizon.into()),
            _ => return Err(Outcome::Fault(&Fault::NullDereference)),
        }
        let object = state.objects[pointer.id()];
        if !self.shapes[usize::from(object.shape)].is_released {
            return Err(Lesson::Release {
                shape: object.shape,
            }
            .into());
        }
        if object.status != Status::Live {
            return Err(Outcome::Fault(&Fault::DoubleFree));
        }
        state.objects[pointer.id()].status = Status::Released(to);
        state.publish(pointer);
        Ok(())
    }
}

/// An operand's value, unchecked: good for an address.
#[inline]
pub(super) fn evaluate(operand: Word, registers: &[Word]) -> Word {
    if operand.is_symbol() {
        registers[operand.id()].plus(operand.offset())
    } else {
        operand
    }
}

/// Whether two words are equal, unless that was forgotten.
#[inline]
pub(super) fn equal(first: Word, second: Word) -> Option<bool> {
    debug_assert!(
        first != Word::DEAD && second != Word::DEAD,
        "a dead value was compared"
    );
    let is_forgotten =
        first == UNKNOWN || second == UNKNOWN || first == second && first.kind() == Kind::Forgotten;
    (!is_forgotten).then_some(first == second)
}
