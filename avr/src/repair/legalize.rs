//! Replaces each instruction that cannot be encoded, or that the core lacks, with others that do
//! the same.

use super::spare::{Site, add_to_pair};
use crate::analysis::liveness::{self, Liveness};
use crate::{Core, Function, Instruction, Mode, Opcode, Operand, Places, STACK_HIGH_PORT, Y, Z};

pub fn run(function: &mut Function) {
    let core = function.core;
    let is_legal = |inst: &Instruction| {
        inst.frame_offset().is_some() || inst.runs_on(&core) && !reads_missing_port(inst, &core)
    };
    if function.instructions().all(is_legal) {
        return;
    }
    let ends = Liveness::of(function).ends;
    for (block, end) in function.blocks.iter_mut().zip(ends) {
        let code = std::mem::take(&mut block.code);
        for (inst, live) in code.iter().zip(liveness::after_each(&code, end)) {
            if !is_legal(inst)
                && let Some(replaced) = replacement(inst, Site::of(inst, core, live))
            {
                block.code.extend(replaced);
            } else {
                // What cannot be replaced is left for the last check to refuse.
                block.code.push(inst.clone());
            }
        }
    }
}

/// LLVM reads the high byte of the stack pointer into Y even where there is none.
fn reads_missing_port(inst: &Instruction, core: &Core) -> bool {
    core.has_narrow_stack() && *inst == Instruction::immediate(Opcode::In, Y + 1, STACK_HIGH_PORT)
}

fn replacement(inst: &Instruction, site: Site) -> Option<Vec<Instruction>> {
    let copy = |to, from| Instruction::binary(Opcode::Mov, to, from);
    Some(match inst.opcode {
        Opcode::In if reads_missing_port(inst, &site.core) => {
            vec![Instruction::immediate(Opcode::Ldi, Y + 1, 0)]
        }
        Opcode::Call => vec![Instruction { opcode: Opcode::Rcall, ..inst.clone() }],
        Opcode::Movw => {
            let to = inst.register(0)?;
            let from = inst.register(1)?;
            // Pairs that start at odd registers can overlap.
            let order = if to == from + 1 { [1, 0] } else { [0, 1] };
            order.map(|byte| copy(to + byte, from + byte)).to_vec()
        }
        Opcode::Lpm => {
            if !inst.has_valid_registers() {
                return None;
            }
            let to = inst.register(0)?;
            let mut code = vec![Instruction::bare(Opcode::LpmR0)];
            if to != 0 {
                code.push(copy(to, 0));
                code = site.saving(0, code);
            }
            if inst.pointer()?.mode == Mode::PostIncrement {
                code.extend(site.saving_flags(add_to_pair(&site.core, Z, 1)));
            }
            code
        }
        _ => {
            let opcode = between_registers(inst.opcode)?;
            let register = inst.register(0)?;
            site.with_spare(Places::registers(16..=31), |spare| {
                let load = Instruction::new(
                    Opcode::Ldi,
                    Operand::Register(spare),
                    inst.operands[1].clone(),
                );
                vec![load, Instruction::binary(opcode, register, spare)]
            })
        }
    })
}

/// The instruction that takes a second register where this one takes a constant.
fn between_registers(opcode: Opcode) -> Option<Opcode> {
    Opcode::WITH_CONSTANT.iter().find(|&&(_, constant)| constant == opcode).map(|&(plain, _)| plain)
}
