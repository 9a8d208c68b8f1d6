//! `cargo lariat test` behaves as `cargo test` does, on a workspace that does not even use Lariat.

#![cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::scratch;

const LIBRARY: &str = r#"
use std::sync::atomic::{AtomicU8, Ordering::*};

/// ```
/// assert_eq!(counter::every_operation(), 9);
/// ```
pub fn every_operation() -> u8 {
    let cell = AtomicU8::new(1);
    cell.store(cell.load(Acquire) + 5, Release);
    assert_eq!((cell.fetch_add(2, SeqCst), cell.fetch_sub(1, SeqCst)), (6, 8));
    assert_eq!((cell.fetch_and(5, SeqCst), cell.fetch_or(8, SeqCst)), (7, 5));
    assert_eq!((cell.fetch_xor(1, SeqCst), cell.fetch_nand(4, SeqCst)), (13, 12));
    assert_eq!(cell.compare_exchange(0, 1, SeqCst, SeqCst), Err(251));
    assert_eq!((cell.swap(3, SeqCst), cell.fetch_max(9, SeqCst)), (251, 3));
    cell.into_inner()
}

#[test]
fn passes() {
    assert!(cfg!(lariat) && cfg!(from_rustflags) && cfg!(from_build_script));
    assert_eq!(std::thread::spawn(every_operation).join().unwrap(), 9);
}

#[test]
#[ignore]
fn fails() {
    panic!()
}
"#;

#[test]
fn it_takes_cargo_s_arguments_and_environment() {
    let root = scratch("cargo-lariat");
    let manifest = "[package]\nname = \"counter\"\nedition = \"2024\"\n\
                    [lib]\ncrate-type = [\"lib\", \"cdylib\"]\n";
    for (path, text) in [
        (
            "Cargo.toml",
            "[workspace]\nresolver = \"3\"\nmembers = [\"counter\"]\n[profile.release]\nlto = true\nstrip = true\n",
        ),
        ("counter/Cargo.toml", manifest),
        (
            "counter/build.rs",
            r#"fn main() { assert!(!cfg!(lariat)); println!("cargo::rustc-cfg=from_build_script") }"#,
        ),
        ("counter/src/lib.rs", LIBRARY),
        (
            "counter/tests/outside.rs",
            "#[test] fn links() { counter::every_operation(); }",
        ),
        (
            "wrapper",
            "#!/bin/sh\necho \"$@\" >> \"$0.log\"\nexec \"$@\"\n",
        ),
    ] {
        let path = root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    let test = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-lariat"));
        command
            .args(["lariat", "test", "--offline"])
            .args(arguments)
            .current_dir(root.join("counter"));
        command
            .env("CARGO_TARGET_DIR", root.join("built"))
            .env("RUSTC_WRAPPER", root.join("wrapper"));
        let output = command
            .env_remove("CARGO_ENCODED_RUSTFLAGS")
            .env("RUSTFLAGS", "--cfg from_rustflags")
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
        )
    };

    for arguments in [&["--workspace"][..], &["--release", "-p", "counter"]] {
        let (status, printed) = test(arguments);
        assert_eq!(
            (status, printed.matches("1 passed").count()),
            (Some(0), 3),
            "{printed}"
        );
    }
    assert!(
        fs::read_to_string(root.join("wrapper.log"))
            .unwrap()
            .contains("tsan")
    );
    assert!(root.join("built/lariat").exists() && !root.join("built/debug").exists());
    assert_eq!(test(&["--lib", "--", "--ignored"]).0, Some(101));
    assert_eq!(test(&["--no-such-flag"]).0, Some(1));
    let (_, printed) = test(&["--target", "wasm32-unknown-unknown", "--no-run"]);
    assert!(printed.contains("not instrumented"), "{printed}");
}
