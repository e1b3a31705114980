//! The table's encodings and features, against binutils.

use terminac_avr::{Instruction, Opcode, decode};

use crate::tools::{Folder, core};

/// This follows every word. It is an instruction of one word itself.
const FILLER: u16 = 0x1234;

/// What `avr-objdump` makes of every word, without its comments.
fn disassembly(machine: &str) -> Vec<String> {
    let words = (0..=u16::MAX).flat_map(|word| [word, FILLER]);
    let folder = Folder::with("all.bin", words.flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let listing = folder.run(&format!("avr-objdump -D -z -b binary -m {machine} all.bin"));
    let instruction = |line: &str| {
        let (address, rest) = line.trim().split_once(":\t")?;
        let text = rest.split_once('\t')?.1.split(';').next()?.trim();
        let is_filler = !u32::from_str_radix(address, 16).ok()?.is_multiple_of(4);
        if is_filler { None } else { Some(text.to_owned()) }
    };
    let lines: Vec<String> = listing.lines().filter_map(instruction).collect();
    assert_eq!(lines.len(), 1 << 16);
    lines
}

#[test]
fn every_word_decodes_as_objdump_reads_it() {
    let core = core("atmega2560");
    for (word, text) in (0..=u16::MAX).zip(disassembly("avr:6")) {
        // Only an XMEGA has the instructions that do not parse, and compiled code never uses them.
        let expected = Instruction::parse(&text, &core).filter(|inst| inst.runs_on(&core));
        let is_for_xmega = ["des", "xch", "las", "lac", "lat", "spm\tZ+"]
            .iter()
            .any(|name| text.starts_with(name));
        assert!(
            Instruction::parse(&text, &core).is_some() || is_for_xmega || text.starts_with(".word"),
            "{text}"
        );
        assert_eq!(decode(word, FILLER, &core), expected, "{word:#06x} is `{text}`");
    }
}

#[test]
fn what_is_printed_assembles_to_the_same_word() {
    for device in ["atmega2560", "attiny40"] {
        let core = core(device);
        let mut source = String::new();
        let mut expected = Vec::new();
        for word in 0..=u16::MAX {
            let Some(inst) = decode(word, FILLER, &core) else { continue };
            assert_eq!(Instruction::parse(&inst.to_string(), &core).as_ref(), Some(&inst));
            // The assembler leaves a jump's target to the linker.
            if !matches!(
                inst.opcode,
                Opcode::Rjmp
                    | Opcode::Rcall
                    | Opcode::Brbs
                    | Opcode::Brbc
                    | Opcode::Jmp
                    | Opcode::Call
            ) {
                source += &format!("{inst}\n");
                expected.extend(
                    [word, FILLER]
                        .into_iter()
                        .take(inst.words() as usize)
                        .flat_map(u16::to_le_bytes),
                );
            }
        }
        let folder = Folder::with("all.s", source);
        folder.run(&format!("avr-as -mmcu={device} all.s -o all.o"));
        folder.run("avr-objcopy -O binary all.o all.bin");
        assert!(folder.read("all.bin") == expected, "{device}");
    }
}

#[test]
fn a_core_has_no_instruction_that_the_assembler_denies_it() {
    let devices = "attiny26 attiny2313 attiny85 at90usb162 atmega8 atmega328p atmega1284p \
                   atmega2560 attiny40 atxmega16a4 atxmega64a3 atxmega256a3";
    for device in devices.split_whitespace() {
        let core = core(device);
        let mut seen = Vec::new();
        let mut source = String::new();
        for inst in (0..=u16::MAX).rev().filter_map(|word| decode(word, FILLER, &core)) {
            let form = (inst.opcode, inst.pointer());
            if !seen.contains(&form) {
                seen.push(form);
                source += &format!("{inst}\n");
            }
        }
        assert!(seen.len() > 60, "{device}");
        Folder::with("forms.s", source).run(&format!("avr-as -mmcu={device} forms.s"));
    }
}

#[test]
fn a_core_has_what_avr_gcc_uses_on_it() {
    use terminac_avr::Feature::*;
    let features = [
        (Enhanced, "__AVR_HAVE_MOVW__"),
        (Enhanced, "__AVR_HAVE_LPMX__"),
        (Multiply, "__AVR_HAVE_MUL__"),
        (LongJumps, "__AVR_HAVE_JMP_CALL__"),
        (FarReads, "__AVR_HAVE_ELPMX__"),
        (FarJumps, "__AVR_3_BYTE_PC__"),
        (Reduced, "__AVR_TINY__"),
    ];
    let folder = Folder::with("empty.c", "");
    let devices = "attiny26 attiny2313 attiny24 attiny85 at90usb82 atmega8 atmega644 atmega1284p \
                   atmega2560 attiny40 atxmega16a4 atxmega256a3";
    for device in devices.split_whitespace() {
        let core = core(device);
        let macros = folder.run(&format!("avr-gcc -mmcu={device} -dM -E empty.c"));
        for (feature, name) in features {
            assert_eq!(core.has(feature), macros.contains(name), "{device}: {name}");
        }
        assert_eq!(core.has_narrow_stack(), macros.contains("__AVR_HAVE_8BIT_SP__"), "{device}");
    }
}
