//! The bounds on stacks and RAM, at the sizes where compilers change how they move the stack
//! pointer.

use crate::support::*;

const BACK_ENDS: [&str; 2] = ["llvm", "c"];

/// A program of `tests/stack_bounds`, after the constants that it needs.
fn program(name: &str, constants: &[(&str, u64)]) -> Folder {
    let mut source =
        std::fs::read_to_string(repository(&format!("tests/stack_bounds/{name}.fin"))).unwrap();
    for (name, value) in constants {
        source.insert_str(0, &format!("constexpr {name} : usize = {value};\n"));
    }
    Folder::with("main.fin", source)
}

/// The first number after a text.
#[track_caller]
fn number_after(text: &str, marker: &str) -> u64 {
    let (_, rest) =
        text.split_once(marker).unwrap_or_else(|| panic!("`{marker}` is not in:\n{text}"));
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn a_task_has_room_for_its_frame() {
    const WAYS: [&str; 3] = [
        "--backend llvm --mcu atmega328p",
        "--backend c --mcu atmega328p",
        "--backend c --mcu atmega2560 -O2",
    ];
    for bytes in [63, 64, 127, 128, 255, 256, 257, 512, 768, 1024] {
        let folder = program("task_frame", &[("BYTES", bytes)]);
        for way in WAYS {
            println!("{bytes} bytes, {way}");
            let ran = folder.run(&format!(
                "terminac run main.fin --virtual-time --until 35ms --measure-stacks {way}"
            ));
            ran.stays_within_its_stacks();
            assert!(number_after(&ran.err, "stack worker: used ") > bytes, "{}", ran.err);
            assert_eq!(ran.ok().out, "2\n3\n4\n5\n6\n7\n");
        }
    }
}

/// The stack pointer of the ATtiny2313 is one byte, and its RAM is 128.
const ON_SMALL_CHIP: &str = "main.fin --mcu attiny2313 --backend";

#[test]
fn a_frame_that_fits_a_one_byte_stack_pointer_runs() {
    for bytes in [8, 63, 64, 90] {
        let folder = program("handler_frame", &[("BYTES", bytes)]);
        for back_end in BACK_ENDS {
            println!("{bytes} bytes, {back_end}");
            let ran = folder
                .run(&format!(
                    "terminac run {ON_SMALL_CHIP} {back_end} --measure-stacks --trace-pins"
                ))
                .ok();
            ran.stays_within_its_stacks();
            assert!(number_after(&ran.err, "stack main: used ") > bytes, "{}", ran.err);
            assert_eq!(ran.words_on_pins(16), [(0..bytes).sum::<u64>()]);
        }
    }
}

#[test]
fn a_frame_too_large_for_a_one_byte_stack_pointer_is_refused() {
    for bytes in [127, 128, 129, 200, 241, 242, 243, 244, 245, 255, 256, 257, 300, 512] {
        let folder = program("handler_frame", &[("BYTES", bytes)]);
        for back_end in BACK_ENDS {
            println!("{bytes} bytes, {back_end}");
            let ran = folder
                .run(&format!("terminac {ON_SMALL_CHIP} {back_end} --emit exe -o main.elf"))
                .expect(1);
            assert!(!folder.path("main.elf").exists());
            // avr-gcc cuts a frame down to 255 bytes here, so the code may not tell the size of a
            // larger one.
            if back_end == "llvm" || bytes <= 200 {
                assert!(number_after(&ran.err, "the program needs ") > bytes, "{}", ran.err);
                assert!(
                    ran.err.contains("bytes of RAM, but the attiny2313 has 128"),
                    "{}",
                    ran.err
                );
            }
        }
    }
}

#[test]
fn a_test_whose_stack_wraps_round_is_told_so() {
    for bytes in [130, 230, 300] {
        let source = format!(
            "#[test] function spreads() {{
                var table : [u8; {bytes}] = [0; {bytes}];
                for i : usize in 0 .. {bytes} {{ table[i] = (i as u8) ^ 5; }}
                assert_eq(table[table[0] as usize], 0);
                return;
            }}"
        );
        for back_end in BACK_ENDS {
            let ran = Folder::with("main.fin", &source)
                .run(&format!("terminac test {ON_SMALL_CHIP} {back_end} -O0"));
            assert!(
                ran.expect(1).out.contains("its stack outgrew the 128 bytes"),
                "{bytes} bytes, {back_end}"
            );
        }
    }
}

/// The RAM of the ATtiny85 starts at this address, and has 512 bytes.
const RAM_START: u64 = 0x60;

/// The bytes from the start of RAM to the end of an object of 256 bytes with this alignment.
fn least_data(alignment: u64) -> u64 {
    RAM_START.next_multiple_of(alignment) + 256 - RAM_START
}

#[test]
fn padding_before_aligned_data_can_leave_no_room_for_the_stack() {
    for (alignment, bytes) in [(256, 200), (256, 96), (128, 224), (64, 224)] {
        let folder = program("aligned_data", &[("ALIGNMENT", alignment), ("BYTES", bytes)]);
        for back_end in BACK_ENDS {
            println!("aligned to {alignment}, {bytes} bytes, {back_end}");
            let ran =
                folder.run(&format!("terminac run main.fin --mcu attiny85 --backend {back_end}"));
            let ran = ran.fails(1, "bytes of RAM, but the attiny85 has 512");
            assert!(
                number_after(&ran.err, "the program needs ") > least_data(alignment) + bytes,
                "{}",
                ran.err
            );
        }
    }
}

#[test]
fn the_figure_for_ram_reaches_to_the_end_of_aligned_data() {
    const DATA_SPACE: u64 = 0x80_0000;
    for (alignment, bytes) in [(256, 64), (128, 128), (64, 128), (1, 200)] {
        let folder = program("aligned_data", &[("ALIGNMENT", alignment), ("BYTES", bytes)]);
        for back_end in BACK_ENDS {
            println!("aligned to {alignment}, {bytes} bytes, {back_end}");
            let way = format!("main.fin --mcu attiny85 --backend {back_end}");
            let ran = folder.run(&format!("terminac run {way} --measure-stacks")).ok();
            ran.stays_within_its_stacks();
            folder.run(&format!("terminac {way} --emit exe -o main.elf")).ok();
            let symbols = folder.run("avr-nm main.elf").ok().out;
            let end = symbols.lines().find(|line| line.ends_with(" _end")).unwrap();
            let data = u64::from_str_radix(&end[..8], 16).unwrap() - DATA_SPACE - RAM_START;
            assert!(data >= least_data(alignment), "{symbols}");
            assert_eq!(ran.bytes_of("RAM"), data + ran.first_stack()[1], "{}", ran.err);
        }
    }
}
