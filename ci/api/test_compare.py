"""Shows on a small workspace that the comparison allows a move and catches each kind of break."""

import os
import tempfile
import unittest
from pathlib import Path

from compare import breaks, read
from listing import Listing

SOURCE = """
#[derive(Clone)]
pub struct Report { states: u64 }
impl Report {
    pub fn states(&self) -> u64 { self.states }
    pub fn scope(&self) -> Scope { Scope::Sampled }
}
pub enum Scope { Sampled, Bounded }
pub struct Bounds { pub threads: usize }
pub trait Spec { fn initial(&self); fn describe(&self) {} }
pub mod inspect { pub fn order<T: Clone>(_: T) {} }
"""

# What is replaced, by what, and a word of the complaint.
BREAKS = [
    ("pub fn states", "fn states", "fn states"),
    ("pub fn states", "#[doc(hidden)] pub fn states", "fn states"),
    ("u64", "u32", "fn states"),
    ("#[derive(Clone)]", "", "Clone for demo::Report"),
    ("{ states: u64 }", "{ states: u64, cell: std::rc::Rc<u8> }", "Send for demo::Report"),
    ("Bounded }", "Bounded, Exhaustive }", "just 2 variants"),
    ("pub threads: usize", "pub threads: usize, calls: usize", "demo::Bounds is built"),
    ("fn describe(&self) {}", "fn describe(&self);", "now needs describe"),
    ("fn initial(&self);", "fn initial(&self); #[doc(hidden)] fn seal();", "can be implemented"),
    ("T: Clone", "T: Clone + Send", "demo::inspect::order"),
]


def listing(inner: str, source: str, preferred: set[str]) -> Listing:
    """The API of a facade that re-exports `source` from the crate `inner`."""
    package = '[package]\nname = "{}"\nedition = "2024"\n'
    files = {
        "Cargo.toml": package.format("demo")
        + f'[workspace]\n[dependencies]\n{inner}.path = "inner"',
        "src/lib.rs": f"pub use {inner}::{{Bounds, Report, Scope, Spec, inspect}};",
        "inner/Cargo.toml": package.format(inner),
        "inner/src/lib.rs": f"#![allow(dead_code)] mod {inner} {{ {source} }} pub use {inner}::*;",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        return read(Path(folder), ["demo"], preferred)


class Comparison(unittest.TestCase):
    def setUp(self) -> None:
        os.environ.pop("CARGO_TARGET_DIR", None)
        self.old = listing("demo_before", SOURCE, set())

    def breaks_after_move(self, source: str) -> list[str]:
        return breaks(self.old, listing("demo_after", source, self.old.paths))

    def test_a_move_with_an_addition_passes(self) -> None:
        self.assertEqual(self.breaks_after_move(SOURCE + "impl Report { pub fn runs() {} }"), [])

    def test_each_break_is_caught_behind_a_move(self) -> None:
        for old, new, complaint in BREAKS:
            with self.subTest(new):
                self.assertIn(
                    complaint, "\n".join(self.breaks_after_move(SOURCE.replace(old, new)))
                )


if __name__ == "__main__":
    unittest.main()
