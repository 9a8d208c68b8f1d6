//! Every progress condition, for every operation type.

use std::fmt;

use lariat_history::Verdict;
use lariat_progress::Property;

use super::bounds::Bounds;
use crate::counterexample::Witness;

/// One property, for victims of one operation type.
#[derive(Clone, Debug)]
pub struct Cell {
    pub(crate) operation: &'static str,
    pub(crate) property: Property,
    pub(crate) verdict: Verdict<Witness>,
}

impl Cell {
    /// The type of the operation that may starve.
    pub fn op(&self) -> &str {
        self.operation
    }

    /// The property.
    pub fn property(&self) -> Property {
        self.property
    }

    /// Its verdict.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }
}

/// The result of [`ProgressCheck::table`](crate::ProgressCheck::table).
#[derive(Clone, Debug)]
#[must_use]
pub struct Table {
    pub(crate) cells: Vec<Cell>,
    pub(crate) states: u64,
    pub(crate) bounds: Bounds,
}

impl Table {
    /// Every cell, by operation type.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The cells that hold and follow from no other. The conditions are only partly ordered, so
    /// a type may have several.
    pub fn strongest(&self) -> impl Iterator<Item = &Cell> {
        self.extremes("holds", |cell, other| other.implies(cell))
    }

    /// The cells that are violated and imply no other that is.
    pub fn weakest_violated(&self) -> impl Iterator<Item = &Cell> {
        self.extremes("violated", Property::implies)
    }

    /// How many states the search visited.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// What it covered.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn extremes(
        &self,
        verdict: &'static str,
        yields_to: fn(Property, Property) -> bool,
    ) -> impl Iterator<Item = &Cell> {
        let alike = move || {
            self.cells
                .iter()
                .filter(move |cell| cell.verdict.name() == verdict)
        };
        alike().filter(move |cell| {
            let is_rival = |other: &&Cell| {
                other.operation == cell.operation && other.property != cell.property
            };
            !alike()
                .filter(is_rival)
                .any(|other| yields_to(cell.property, other.property))
        })
    }
}

impl fmt::Display for Table {
    /// The summary for each type, the bounds, and a lasso against each weakest condition that
    /// fails.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |cells: &mut dyn Iterator<Item = &Cell>, operation| {
            let names = cells
                .filter(|cell| cell.operation == operation)
                .map(|cell| cell.property.to_string());
            Some(Vec::from_iter(names).join(", ")).filter(|names| !names.is_empty())
        };
        for row in self
            .cells
            .chunk_by(|first, second| first.operation == second.operation)
        {
            let operation = row[0].operation;
            writeln!(f, "{operation}")?;
            if let Some((names, scope)) = list(&mut self.strongest(), operation)
                .zip(row.iter().find_map(|cell| cell.verdict.scope()))
            {
                writeln!(f, "  strongest that hold: {names} ({scope})")?;
            }
            if let Some(names) = list(&mut self.weakest_violated(), operation) {
                writeln!(f, "  weakest violated:    {names}")?;
            }
            if let Some(names) = list(
                &mut row.iter().filter(|cell| cell.verdict.reason().is_some()),
                operation,
            ) {
                writeln!(f, "  unknown:             {names}")?;
            }
        }
        if let Some(reason) = self.cells.iter().find_map(|cell| cell.verdict.reason()) {
            writeln!(f, "\nunknown because {reason}")?;
        }
        write!(f, "\nstates:       {}\n{}", self.states, self.bounds)?;
        let mut shown: Vec<(&Cell, &Witness)> = Vec::new();
        for (cell, witness) in self
            .weakest_violated()
            .filter_map(|cell| Some((cell, cell.verdict.witness()?)))
        {
            write!(f, "\n\n{} is not {}:", cell.operation, cell.property)?;
            match shown
                .iter()
                .find(|(_, earlier)| earlier.trace() == witness.trace())
            {
                Some((earlier, _)) => write!(
                    f,
                    " see the execution above for {}, {}.",
                    earlier.operation, earlier.property
                )?,
                None => writeln!(f).and_then(|()| witness.fmt(f))?,
            }
            shown.push((cell, witness));
        }
        Ok(())
    }
}
