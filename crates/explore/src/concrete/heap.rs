//! Sequentially consistent memory that notices misuse.

use std::fmt;

use lariat_memory::machine::{Access, Kind, Layout, Reclaim, Word, coordinates};
use rustc_hash::FxHashMap;

use super::Words;

/// Something that no correct algorithm does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    NullDereference,
    UseAfterFree,
    DoubleFree,
    /// An address past the end of its object, or a release of something that is no object.
    BadAddress,
    Panic(String),
    /// A loop that turns for ever without taking a step.
    Spin,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NullDereference => f.write_str("null dereference"),
            Self::UseAfterFree => f.write_str("use after free"),
            Self::DoubleFree => f.write_str("double free"),
            Self::BadAddress => f.write_str("address outside its object"),
            Self::Panic(message) => write!(f, "panic: {message}"),
            Self::Spin => f.write_str("endless loop without a memory access"),
        }
    }
}

/// What an object is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Cell(&'static str),
    Array {
        name: &'static str,
        width: usize,
        dimensions: usize,
    },
    Record(&'static Layout),
}

impl Shape {
    /// The name of the cell at `offset` in the object with this id.
    pub fn place(self, id: usize, offset: u32) -> String {
        match self {
            Self::Cell(name) => name.to_owned(),
            Self::Array {
                name,
                width,
                dimensions: 2,
            } => {
                let (row, column) = coordinates(offset / width as u32);
                format!("{name}[{row}, {column}]")
            }
            Self::Array { name, width, .. } => format!("{name}[{}]", offset as usize / width),
            Self::Record(layout) => {
                format!("{}#{id}.{}", layout.name, layout.path(offset as usize))
            }
        }
    }
}

/// Whether an object is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Live,
    Released(Reclaim),
}

#[derive(Clone, Debug)]
pub struct Object {
    pub shape: Shape,
    pub status: Status,
    /// Empty for an array.
    pub words: Words,
}

/// Objects, each with the index of its allocation as its id, and each process's locals.
#[derive(Clone, Debug, Default)]
pub struct Heap {
    objects: Vec<Object>,
    /// The words of arrays that are not zero, by address.
    elements: FxHashMap<Word, Word>,
    /// Ids in the order of their release.
    released: Vec<usize>,
    locals: Vec<Vec<Word>>,
    stamps: u32,
}

impl Heap {
    pub fn new(processes: usize) -> Self {
        Self {
            locals: vec![Vec::new(); processes.max(1)],
            ..Self::default()
        }
    }

    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    pub fn array_words(&self) -> impl Iterator<Item = (Word, Word)> {
        self.elements
            .iter()
            .map(|(address, word)| (*address, *word))
    }

    /// The ids of released objects, the latest last.
    pub fn released(&self) -> &[usize] {
        &self.released
    }

    pub fn locals(&self, process: usize) -> &[Word] {
        &self.locals[process]
    }

    pub fn get_local(&self, process: usize, index: usize, found: &mut [Word]) {
        found.copy_from_slice(&self.locals[process][index..][..found.len()]);
    }

    pub fn set_local(&mut self, process: usize, index: usize, contents: &[Word]) {
        self.locals[process][index..][..contents.len()].copy_from_slice(contents);
    }

    pub fn add_cell(&mut self, name: &'static str, contents: &[Word]) -> Word {
        self.create(Shape::Cell(name), contents)
    }

    pub fn add_array(&mut self, name: &'static str, width: usize, dimensions: usize) -> Word {
        self.create(
            Shape::Array {
                name,
                width,
                dimensions,
            },
            &[],
        )
    }

    pub fn add_local(&mut self, contents: &[Word]) -> usize {
        let index = self.locals[0].len();
        self.locals
            .iter_mut()
            .for_each(|locals| locals.extend(contents));
        index
    }

    pub fn new_stamp(&mut self) -> Word {
        self.stamps += 1;
        Word::new(Kind::Stamp, self.stamps, 0)
    }

    fn create(&mut self, shape: Shape, contents: &[Word]) -> Word {
        self.objects.push(Object {
            shape,
            status: Status::Live,
            words: Words::from_slice(contents),
        });
        Word::new(Kind::Pointer, self.objects.len() as u32 - 1, 0)
    }

    /// The released objects that an allocation may take, the latest first.
    pub fn reusable(
        &self,
        from: Reclaim,
        layout: &'static Layout,
        width: usize,
    ) -> impl Iterator<Item = usize> {
        self.released.iter().rev().copied().filter(move |id| {
            let object = &self.objects[*id];
            object.status == Status::Released(from)
                && object.words.len() == width
                && object.shape == Shape::Record(layout)
        })
    }

    /// Choice 0 makes a new object; choice `n` takes the `n`-th of [`reusable`](Self::reusable).
    pub fn allocate(
        &mut self,
        from: Reclaim,
        layout: &'static Layout,
        contents: &[Word],
        choice: usize,
    ) -> Word {
        let reused = choice
            .checked_sub(1)
            .and_then(|n| self.reusable(from, layout, contents.len()).nth(n));
        let Some(id) = reused else {
            return self.create(Shape::Record(layout), contents);
        };
        if let Some(position) = self.released.iter().rposition(|other| *other == id) {
            self.released.remove(position);
        }
        self.objects[id].status = Status::Live;
        if from == Reclaim::Heap {
            self.objects[id].words.copy_from_slice(contents);
        }
        Word::new(Kind::Pointer, id as u32, 0)
    }

    pub fn release(&mut self, to: Reclaim, pointer: Word) -> Result<(), Fault> {
        if pointer.kind() != Kind::Pointer {
            return Err(Fault::NullDereference);
        }
        let object = self
            .objects
            .get_mut(pointer.id())
            .filter(|_| pointer.offset() == 0);
        let object = object.ok_or(Fault::BadAddress)?;
        if object.status != Status::Live {
            return Err(Fault::DoubleFree);
        }
        object.status = Status::Released(to);
        self.released.push(pointer.id());
        Ok(())
    }

    /// Copies a cell into `found`, which is as wide as it.
    pub fn read(&self, address: Word, found: &mut [Word]) -> Result<(), Fault> {
        if address.kind() != Kind::Pointer {
            return Err(Fault::NullDereference);
        }
        let object = self.objects.get(address.id()).ok_or(Fault::BadAddress)?;
        if object.status == Status::Released(Reclaim::Heap) {
            return Err(Fault::UseAfterFree);
        }
        if let Shape::Array { .. } = object.shape {
            for (offset, word) in (0..).zip(found) {
                *word = self
                    .elements
                    .get(&address.plus(offset))
                    .copied()
                    .unwrap_or_default();
            }
            return Ok(());
        }
        let start = address.offset() as usize;
        found.copy_from_slice(
            object
                .words
                .get(start..start + found.len())
                .ok_or(Fault::BadAddress)?,
        );
        Ok(())
    }

    /// Performs an access, and leaves the cell's earlier contents in `found`. False means that a
    /// compare-and-swap failed, or that a wait has to go on.
    pub fn access(
        &mut self,
        address: Word,
        access: Access<'_>,
        found: &mut [Word],
    ) -> Result<bool, Fault> {
        self.read(address, found)?;
        match access {
            Access::Cas { expected, .. } | Access::Wait { expected, .. } if expected != found => {
                return Ok(false);
            }
            Access::Load | Access::Wait { new: None, .. } => {}
            Access::FetchAdd(amount) => self.write(address, &[found[0].plus(amount)]),
            Access::Store(new)
            | Access::Swap(new)
            | Access::Cas { new, .. }
            | Access::Wait { new: Some(new), .. } => self.write(address, new),
        }
        Ok(true)
    }

    fn write(&mut self, address: Word, new: &[Word]) {
        let object = &mut self.objects[address.id()];
        if let Shape::Array { .. } = object.shape {
            self.elements.extend(
                (0..)
                    .map(|offset| address.plus(offset))
                    .zip(new.iter().copied()),
            );
        } else {
            object.words[address.offset() as usize..][..new.len()].copy_from_slice(new);
        }
    }

    /// The name of the cell at an address: `Tail`, `Node#3.next`, `item[2]`.
    pub fn place(&self, address: Word) -> String {
        match self
            .objects
            .get(address.id())
            .filter(|_| address.kind() == Kind::Pointer)
        {
            Some(object) => object.shape.place(address.id(), address.offset()),
            None => "null".to_owned(),
        }
    }

    /// The name of the object behind a pointer: `Node#3`.
    pub fn object_name(&self, pointer: Word) -> String {
        match self.objects.get(pointer.id()).map(|object| object.shape) {
            Some(Shape::Record(layout)) if pointer.kind() == Kind::Pointer => {
                format!("{}#{}", layout.name, pointer.id())
            }
            _ => self.place(pointer),
        }
    }
}
