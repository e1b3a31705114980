//! Branches at the edges of their reach, checked by the linker and then followed in the linked
//! code.

use terminac_avr::{Effort, Opcode, Signature, decode, process};

use crate::tools::{Linked, core};

/// Follows linked code from its start with every flag clear, and returns the constants that it
/// loads.
fn loads(flash: &[u8], device: &str) -> Vec<i32> {
    let word = |at: usize| {
        flash.get(at..at + 2).map_or(0, |bytes| u16::from_le_bytes([bytes[0], bytes[1]]))
    };
    let core = core(device);
    let mut at = 0;
    let mut loaded = Vec::new();
    loop {
        let inst = decode(word(at), word(at + 2), &core).unwrap();
        at += 2 * inst.words() as usize;
        match inst.opcode {
            Opcode::Ldi => loaded.extend(inst.number(1)),
            Opcode::Brbc => at = at.wrapping_add_signed(inst.number(1).unwrap() as isize),
            Opcode::Rjmp => {
                at = at.wrapping_add_signed(inst.number(0).unwrap() as isize)
                    % core.flash_bytes as usize
            }
            Opcode::Jmp => at = inst.number(0).unwrap() as usize,
            Opcode::Ret => return loaded,
            _ => {}
        }
    }
}

#[test]
fn a_branch_reaches_its_target_at_any_distance() {
    let signature =
        Signature { argument_bytes: 0, result_bytes: 1, returns: true, is_handler: false };
    let signatures = [("f".to_owned(), signature)].into_iter().collect();
    let cases = (57..=66).chain([2036, 2040, 2046, 2047, 2048]).map(|words| ("atmega328p", words));
    for (device, words) in cases.chain([("attiny85", 3000)]) {
        let gap = "nop\n".repeat(words);
        let code = format!(
            "f:\nbrne .L2\n.L1:\nldi r24, 2\nret\n{gap}\
             .L2:\nldi r24, 1\nbreq .L3\nbrsh .L1\n.L3:\nret\n.Lfunc_end0:\n"
        );
        let laid_out = process(&code, &core(device), &signatures, Effort::Repair).unwrap();
        assert_eq!(
            loads(&Linked::new(device, &laid_out).flash, device),
            [1, 2],
            "{device}, {words} words"
        );
        assert!(words > 57 || !laid_out.contains("jmp"), "a near target takes a branch alone");
    }
}
