//! The folder of an instrumented build, and the tools in it.
//!
//! Its name is a hash of the toolchain and the flags, since Cargo does not notice when a wrapper's
//! flags change. Beside Cargo's output it holds the hooks, and a sysroot that is all links but for
//! the standard library.
//!
//! That library comes compiled, so the slow paths of its locks would be invisible. But it carries
//! its LLVM bitcode, and the toolchain's linker can compile bitcode with a pass of one's choice. Its
//! atomics get their hooks that way, in a few seconds.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, ObjectSymbol};

use crate::error::{Error, Result, at, output};
use crate::flags::{self, TARGET};

/// The names under which Cargo calls this executable back.
pub const RUSTC_LINK: &str = "lariat-rustc";
pub const RUSTDOC_LINK: &str = "lariat-rustdoc";

const PROBE: &str = "#![no_std]
use core::sync::atomic::{AtomicU64, Ordering};
pub static FLAG: AtomicU64 = AtomicU64::new(0);
#[inline(never)]
pub fn probe(data: &mut u64) { *data = FLAG.load(Ordering::Acquire) }";

pub struct Folder(PathBuf);

fn rustc() -> Command {
    Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
}

#[cfg(unix)]
use std::os::unix::fs::symlink;

#[cfg(not(unix))]
fn symlink(_: impl AsRef<Path>, _: impl AsRef<Path>) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    at(folder, |folder| {
        fs::read_dir(folder)?
            .map(|entry| Ok(entry?.path()))
            .collect()
    })
}

/// Makes a folder with a link to each entry of another, but one.
fn link_all(from: &Path, to: &Path, except: &Path) -> Result<()> {
    at(to, |to| fs::create_dir_all(to))?;
    for entry in entries(from)?.iter().filter(|entry| *entry != except) {
        let name = entry.file_name().unwrap_or_default();
        at(&to.join(name), |link| symlink(entry, link))?;
    }
    Ok(())
}

fn calls(object: &Path, hook: &str) -> Result<bool> {
    let bytes = at(object, |path| fs::read(path))?;
    Ok(object::File::parse(&*bytes)?
        .symbols()
        .any(|symbol| symbol.name() == Ok(hook)))
}

impl Folder {
    /// The folder that holds a link.
    pub fn of_link(link: &Path) -> Self {
        let tools = link.parent().unwrap_or(link);
        Self(tools.parent().unwrap_or(tools).to_owned())
    }

    /// Makes the folder for today's toolchain within Cargo's target folder, unless it is there.
    pub fn prepare(target_folder: &Path) -> Result<Self> {
        let version = output(rustc().arg("-vV"))?;
        if !version
            .lines()
            .any(|line| line.strip_prefix("host: ") == Some(TARGET))
        {
            return Err(Error::Unsupported(format!(
                "instrumented builds need {TARGET}"
            )));
        }
        let sysroot = PathBuf::from(output(rustc().args(["--print", "sysroot"]))?);
        let mut hasher = DefaultHasher::new();
        let recipe = [
            include_str!("flags.rs"),
            include_str!("folder.rs"),
            include_str!("compiler.rs"),
            include_str!("scan.rs"),
        ];
        (version, &sysroot, flags::HOOKS, recipe).hash(&mut hasher);
        let name = format!("{:08x}", hasher.finish() as u32);
        let folder = Self(target_folder.join("lariat").join(name));

        at(&folder.0, |folder| fs::create_dir_all(folder))?;
        let lock = folder.0.join("tools.lock");
        let _lock = at(&lock, |lock| {
            File::create(lock).and_then(|file| file.lock().map(|()| file))
        })?;
        let ready = folder.tool("ready");
        if !ready.exists() {
            _ = fs::remove_dir_all(folder.tool(""));
            at(&folder.tool(""), |tools| fs::create_dir(tools))?;
            folder.build_hooks()?;
            folder.build_sysroot(&sysroot)?;
            at(&ready, |ready| fs::write(ready, ""))?;
        }
        let this = at(Path::new("cargo-lariat"), |_| env::current_exe())?;
        for link in [RUSTC_LINK, RUSTDOC_LINK].map(|name| folder.tool(name)) {
            if fs::read_link(&link).ok().as_ref() != Some(&this) {
                _ = fs::remove_file(&link);
                at(&link, |link| symlink(&this, link))?;
            }
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn tool(&self, name: &str) -> PathBuf {
        self.0.join("tools").join(name)
    }

    /// The flags that every instrumented crate gets.
    pub fn flags(&self) -> Vec<OsString> {
        let with_path = |flag: &str, name| {
            [flag.into(), self.tool(name).into()]
                .into_iter()
                .collect::<Vec<OsString>>()
                .join("".as_ref())
        };
        let options = flags::PASS_OPTIONS.map(|option| format!("-Cllvm-args={option}").into());
        let paths = [
            with_path("--sysroot=", "sysroot"),
            with_path("-Clink-arg=", "hooks.o"),
        ];
        let common = flags::COMMON.map(OsString::from).into_iter();
        common
            .chain(options)
            .chain(paths)
            .chain([flags::wraps().into()])
            .collect()
    }

    fn compile(&self, name: &str, source: &str, flags: &[&str]) -> Result<PathBuf> {
        let (file, object) = (
            self.tool(&format!("{name}.rs")),
            self.tool(&format!("{name}.o")),
        );
        at(&file, |file| fs::write(file, source))?;
        let mut rustc = rustc();
        rustc
            .args(["--edition=2021", "--crate-type=lib", "--emit=obj"])
            .args(flags);
        output(rustc.arg(file).arg("-o").arg(&object))?;
        Ok(object)
    }

    /// LLVM promises nothing about its flags, so this first checks that they still work.
    fn build_hooks(&self) -> Result<()> {
        let options = flags::PASS_OPTIONS.map(|option| format!("-Cllvm-args={option}"));
        let flags: Vec<_> = options
            .iter()
            .map(String::as_str)
            .chain(flags::EVERY_ACCESS)
            .collect();
        let probe = self.compile("probe", PROBE, &flags)?;
        if !calls(&probe, "__tsan_atomic64_load")? || !calls(&probe, "__tsan_write8")? {
            let cause = "this toolchain's ThreadSanitizer pass adds no hooks";
            return Err(Error::Unsupported(cause.to_owned()));
        }
        at(&self.tool("hooks.s"), |file| fs::write(file, flags::HOOKS))?;
        let source =
            r#"#![no_std] core::arch::global_asm!(include_str!("hooks.s"), options(raw));"#;
        self.compile("hooks", source, &[]).map(drop)
    }

    fn build_sysroot(&self, sysroot: &Path) -> Result<()> {
        let (mut from, mut to) = (sysroot.to_owned(), self.tool("sysroot"));
        for next in ["lib", "rustlib", TARGET, "lib"] {
            link_all(&from, &to, &from.join(next))?;
            (from, to) = (from.join(next), to.join(next));
        }
        let is_std = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("libstd-") && name.ends_with(".rlib")
        };
        let lacks =
            |what| Error::Unsupported(format!("this toolchain has no {what}; rustup's have"));
        let library = entries(&from)?
            .into_iter()
            .find(is_std)
            .ok_or(lacks("libstd.rlib"))?;
        let linker = from.with_file_name("bin").join("rust-lld");
        if !linker.exists() {
            return Err(lacks("rust-lld"));
        }
        link_all(&from, &to, &library)?;

        let bytes = at(&library, |path| fs::read(path))?;
        let copy = to.join(library.file_name().unwrap_or_default());
        at(&copy, |copy| fs::write(copy, &bytes))?;
        let mut has_hooks = false;
        for member in ArchiveFile::parse(&*bytes)?.members() {
            let member = member?;
            let name = String::from_utf8_lossy(member.name());
            let file = object::File::parse(member.data(&*bytes)?).ok();
            let Some(section) = file
                .as_ref()
                .and_then(|file| file.section_by_name(".llvmbc"))
            else {
                continue;
            };
            let (bitcode, code, data) = (self.tool("std.bc"), self.tool(&name), section.data()?);
            at(&bitcode, |file| fs::write(file, data))?;
            let mut linker = Command::new(&linker);
            linker.args(["-flavor", "gnu", "--relocatable", "--lto-CGO1"]);
            linker.arg("--lto-newpm-passes=function(tsan)");
            linker.args(
                flags::PASS_OPTIONS
                    .iter()
                    .flat_map(|option| ["-mllvm", option]),
            );
            output(linker.arg(&bitcode).arg("-o").arg(&code))?;
            has_hooks |= calls(&code, "__tsan_atomic32_load")?;
            output(Command::new("ar").arg("rs").arg(&copy).arg(&code))?;
            _ = (fs::remove_file(bitcode), fs::remove_file(code));
        }
        has_hooks
            .then_some(())
            .ok_or(lacks("bitcode in its standard library"))
    }
}
