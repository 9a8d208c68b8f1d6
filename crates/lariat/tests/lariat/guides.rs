//! The guides beside docs/getting-started.md show only code that is tested.

#[test]
fn the_guides_show_only_the_code_of_getting_started() {
    for page in [
        include_str!("../../../../docs/real-threads.md"),
        include_str!("../../../../docs/shuttle-and-loom.md"),
        include_str!("../../../../docs/writing-a-test.md"),
    ] {
        assert!(page.contains("```rust\n"));
        for block in page.split("```rust\n").skip(1) {
            let (code, _) = block.split_once("```").unwrap();
            let is_tested = include_str!("getting_started.rs").contains(code);
            assert!(is_tested, "not compiled:\n{code}");
        }
    }
}
