//! Schedules the atomic instructions that the compiler gave no hook: `fetch_max`, inline assembly
//! and C code.
//!
//! `cargo lariat` lists them after linking, and the child puts a breakpoint on each. The signal's
//! handler runs on the thread's own stack, where the kernel has saved every register, so it can
//! wait for the thread's turn like any hook. It then lifts the breakpoint for a single step.

use super::calls::{in_thread, request};
use super::control::{Instruction, control};
use super::frame::Hook;
use super::memory::{self, PAGE, put};

const BREAKPOINT: u8 = 0xCC;
/// The bit of the flags register that makes the processor stop after one instruction.
const TRAP_FLAG: i64 = 0x100;
/// Where a signal's context keeps each register, by its number in the instruction set.
const REGISTERS: [i32; 16] = {
    use libc::*;
    [
        REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI, REG_R8, REG_R9,
        REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15,
    ]
};

/// Sets the breakpoints, and says whether that worked.
pub(super) fn set() -> bool {
    let mut writable = 0;
    control().scan.instructions().iter().all(|instruction| {
        let page = instruction.address as usize & !(PAGE - 1);
        let all = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        let is_writable = page == writable || memory::protect(page..page + PAGE, all);
        if is_writable {
            writable = page;
            put(instruction.address as usize, BREAKPOINT);
        }
        is_writable
    })
}

fn operand(instruction: &Instruction, registers: &[i64]) -> usize {
    let value = |number: u8| {
        let place = REGISTERS.get(usize::from(number));
        place.map_or(0, |place| registers[*place as usize])
    };
    let indexed = value(instruction.index).wrapping_mul(instruction.scale.into());
    let offset = indexed.wrapping_add(instruction.displacement);
    value(instruction.base).wrapping_add(offset) as usize
}

/// Handles a `SIGTRAP` with these registers, if it is one of the runtime's.
pub(super) fn hit(registers: &mut [i64]) -> bool {
    let (control, [rip, rbp, flags]) = (
        control(),
        [libc::REG_RIP, libc::REG_RBP, libc::REG_EFL].map(|place| place as usize),
    );
    let instructions = control.scan.instructions();
    if registers[flags] & TRAP_FLAG != 0 {
        registers[flags] &= !TRAP_FLAG;
        put(
            instructions[control.stepping.get()].address as usize,
            BREAKPOINT,
        );
        return true;
    }
    let after = registers[rip] as usize;
    let Ok(index) = instructions.binary_search_by_key(&(after as u64 - 1), |known| known.address)
    else {
        return false;
    };
    let instruction = &instructions[index];
    let (address, size) = (operand(instruction, registers), instruction.size.into());
    if in_thread() {
        request(
            Hook::Instruction,
            [address, size, after, registers[rbp] as usize],
        );
    }
    // This is how several crates write a fence, and a single step costs a second signal.
    if instruction.not_length > 0 {
        memory::write(address, size, !memory::read(address, size));
        registers[rip] += i64::from(instruction.not_length) - 1;
        return true;
    }
    control.stepping.set(index);
    put(after - 1, instruction.first_byte);
    registers[rip] -= 1;
    registers[flags] |= TRAP_FLAG;
    true
}
