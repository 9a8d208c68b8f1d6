//! Finds the synchronisation in a linked executable that has no hook, and notes it in the file.
//!
//! The compiler's pass has replaced every atomic access that it knows. So an atomic instruction that
//! is left comes from `fetch_max` or `fetch_min`, from inline assembly, or from C. The runtime puts
//! a breakpoint on each. What cannot be found that way is named, and every pass prints it.
//!
//! The section has the layout of `Scan` in lariat-runtime's `platform/control.rs`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use iced_x86::{Code, Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};
use object::elf::{DT_NEEDED, ET_EXEC};
use object::read::elf::{Dyn, ElfFile64, FileHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SymbolKind};

use crate::error::{Result, at};

type Executable<'a> = ElfFile64<'a, LittleEndian>;

const TEXT_BYTES: usize = 4088;
const MOST_INSTRUCTIONS: usize = 2048;
const NO_REGISTER: u8 = 255;
/// The shared libraries that every Rust program has.
const USUAL_LIBRARIES: [&str; 8] = [
    "libc.",
    "libm.",
    "libgcc_s.",
    "ld-linux",
    "libdl.",
    "libpthread.",
    "librt.",
    "libutil.",
];

#[derive(Default)]
struct Findings {
    /// Each as its entry in the section, by address.
    instructions: BTreeSet<(u64, [u8; 24])>,
    atomic_functions: BTreeSet<String>,
    system_call_functions: BTreeSet<String>,
}

fn is_atomic(instruction: &Instruction, function: &str) -> bool {
    let has_memory = [instruction.op0_kind(), instruction.op1_kind()].contains(&OpKind::Memory);
    has_memory
        && match instruction.mnemonic() {
            Mnemonic::Xchg => true,
            // How portable-atomic loads and stores 128 bits. Elsewhere it is a plain copy.
            Mnemonic::Vmovdqa => function.contains("vmovdqa"),
            _ => instruction.has_lock_prefix(),
        }
}

fn entry(instruction: &Instruction, first_byte: u8) -> [u8; 24] {
    let number = |register: Register| match register {
        _ if (Register::RAX..=Register::R15).contains(&register) => {
            register as u8 - Register::RAX as u8
        }
        // For `rip`, the displacement is the whole address.
        _ => NO_REGISTER,
    };
    let size = match instruction.mnemonic() {
        Mnemonic::Cmpxchg16b | Mnemonic::Vmovdqa => 16,
        Mnemonic::Not if instruction.code() == Code::Not_rm64 => 8,
        Mnemonic::Not if instruction.code() == Code::Not_rm32 => 4,
        // The runtime only reads the operand for its trace, so the least size is a safe guess.
        _ => match instruction.op1_register() {
            register if (Register::RAX..=Register::R15).contains(&register) => 8,
            register if (Register::EAX..=Register::R15D).contains(&register) => 4,
            register if (Register::AX..=Register::R15W).contains(&register) => 2,
            _ => 1,
        },
    };
    let mut entry = [0; 24];
    entry[..8].copy_from_slice(&instruction.ip().to_le_bytes());
    entry[8..16].copy_from_slice(&instruction.memory_displacement64().to_le_bytes());
    let (base, index) = (
        number(instruction.memory_base()),
        number(instruction.memory_index()),
    );
    entry[16..21].copy_from_slice(&[
        base,
        index,
        instruction.memory_index_scale() as u8,
        size,
        first_byte,
    ]);
    if matches!(instruction.code(), Code::Not_rm64 | Code::Not_rm32) {
        entry[21] = instruction.len() as u8;
    }
    entry
}

fn disassemble(executable: &Executable<'_>) -> Result<Findings> {
    let mut findings = Findings::default();
    let Some(text) = executable.section_by_name(".text") else {
        return Ok(findings);
    };
    // The test harness's crate, as mangled names spell it: `Cs`, a hash and `_4test`.
    let harness = executable.symbols().find_map(|symbol| {
        let name = symbol.name().ok()?.strip_prefix("_RNv")?;
        name.strip_suffix("16test_main_static")
    });
    // The hooks have no size, and so no code here.
    for function in executable
        .symbols()
        .filter(|symbol| symbol.kind() == SymbolKind::Text)
    {
        let (name, start) = (function.name()?, function.address());
        // The test harness comes compiled, with its own copy of std's channel. No run enters it.
        let is_channel = name.starts_with("_R") && name.contains("3std4sync4mpmc");
        let is_harness = harness.is_some_and(|harness| name.contains(harness)) || is_channel;
        let Some(code) = text
            .data_range(start, function.size())?
            .filter(|_| !is_harness)
        else {
            continue;
        };
        let readable = || format!("{:#}", rustc_demangle::demangle(name));
        for instruction in Decoder::with_ip(64, code, start, DecoderOptions::NONE) {
            if is_atomic(&instruction, name) && instruction.segment_prefix() == Register::None {
                let first_byte = code[(instruction.ip() - start) as usize];
                findings
                    .instructions
                    .insert((instruction.ip(), entry(&instruction, first_byte)));
                findings.atomic_functions.insert(readable());
            } else if instruction.mnemonic() == Mnemonic::Syscall
                && !name.contains("lariat_runtime")
            {
                findings.system_call_functions.insert(readable());
            }
        }
    }
    Ok(findings)
}

/// The source files in other languages, and the unusual shared libraries.
fn foreign_code(executable: &Executable<'_>) -> Result<BTreeSet<String>> {
    let files = executable
        .symbols()
        .filter(|symbol| symbol.kind() == SymbolKind::File);
    let is_foreign = |name: &&str| {
        let is_start_up = ["crtstuff.c", "init.c", "abi-note.c", "elf-init.c"].contains(name);
        !is_start_up
            && [".c", ".cc", ".cpp", ".cxx"]
                .iter()
                .any(|end| name.ends_with(end))
    };
    let mut names: BTreeSet<_> = files
        .filter_map(|file| file.name().ok())
        .filter(is_foreign)
        .map(Into::into)
        .collect();
    let (sections, data) = (executable.elf_section_table(), executable.data());
    if let Some((entries, strings)) = sections.dynamic(LittleEndian, data)? {
        let strings = sections.strings(LittleEndian, data, strings)?;
        for entry in entries
            .iter()
            .filter(|entry| entry.d_tag(LittleEndian) == DT_NEEDED)
        {
            let name = String::from_utf8_lossy(entry.string(LittleEndian, strings)?);
            if !USUAL_LIBRARIES.iter().any(|usual| name.starts_with(usual)) {
                names.insert(name.into_owned());
            }
        }
    }
    Ok(names)
}

/// A line that names the first few of some places.
fn line(what: &str, places: &BTreeSet<String>) -> String {
    let named: Vec<String> = places
        .iter()
        .take(3)
        .map(|place| place.chars().take(200).collect())
        .collect();
    match places.len() {
        0 => String::new(),
        1..=3 => format!("{what} {}\n", named.join(", ")),
        count => format!("{what} {} and {} more\n", named.join(", "), count - 3),
    }
}

/// Scans an executable, and fills in its section `.lariat_scan`.
pub fn annotate(path: &Path) -> Result<()> {
    let bytes = at(path, |path| fs::read(path))?;
    let executable = Executable::parse(&*bytes)?;
    let has_fixed_addresses = executable.elf_header().e_type(LittleEndian) == ET_EXEC;
    let section = executable
        .section_by_name(".lariat_scan")
        .filter(|_| has_fixed_addresses);
    let Some((offset, _)) = section.and_then(|section| section.file_range()) else {
        return Ok(());
    };
    let findings = disassemble(&executable)?;
    let beside = match findings.instructions.len() <= MOST_INSTRUCTIONS {
        true => {
            "the orderings of `fetch_max`, `fetch_min` or inline assembly (scheduled, as SeqCst) in"
        }
        false => "some atomic instructions of",
    };
    let mut text = [
        line(beside, &findings.atomic_functions),
        line(
            "system calls by inline assembly in",
            &findings.system_call_functions,
        ),
        line(
            "the loads and stores of C code in",
            &foreign_code(&executable)?,
        ),
    ]
    .concat()
    .into_bytes();
    text.resize(TEXT_BYTES, 0);

    let count = findings.instructions.len().min(MOST_INSTRUCTIONS);
    let mut section = [
        &1_u32.to_le_bytes()[..],
        &(count as u32).to_le_bytes(),
        &text,
    ]
    .concat();
    section.extend(
        findings
            .instructions
            .iter()
            .take(count)
            .flat_map(|(_, entry)| entry),
    );
    at(path, |path| {
        let mut file = fs::OpenOptions::new().write(true).open(path)?;
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(&section)
    })
}
