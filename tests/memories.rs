//! Tables in flash, and resources in EEPROM.

mod support;

use support::*;

const THREE_STARTS: &str = "1 -0.9453125\n2 -1.77734375\n3 -2.3046875\n";

/// Checks what a program prints when it starts three times, on every back end.
fn three_starts(folder: &Folder, path: &str, expected: &str) {
    for backend in ["llvm", "c"] {
        let flags = "--target avr --virtual-time --reboots 2 --measure-stacks";
        let line = format!("terminac run {path} --backend {backend} {flags}");
        let ran = folder.run(&line).ok();
        assert_eq!(ran.out, expected, "{backend}");
        ran.stays_within_its_stacks();
    }
    // The back ends take turns with one file.
    let start = |backend| {
        folder.run(&format!("terminac run {path} --target host --backend {backend}")).ok().out
    };
    assert_eq!(["cranelift", "llvm", "c"].map(start).concat(), expected);
}

#[test]
fn a_counter_survives_reboots() {
    three_starts(&Folder::copy_of(&repository("examples/calibration")), ".", THREE_STARTS);
}

#[test]
fn aggregates_survive_reboots() {
    three_starts(&Folder::copy_of(&repository("tests/kernel")), "stored.fin", "1099\n1214\n1328\n");
}

#[test]
fn the_layout_is_the_documented_one() {
    let folder = Folder::copy_of(&repository("examples/calibration"));
    let second = "#[eeprom] resource spare : CSettings = { starts = 0x1234, gain = 1.0 };
        emitter slow : PeriodicTimer = { period = { tv_sec = 1, tv_usec = 0 } };
        handler other : CGreeter = { start <- slow, settings <-> spare, sys <-> system_entry };";
    folder.write("app/app.fin", folder.text("app/app.fin") + second);
    folder.run("terminac").ok();
    assert_eq!(folder.text("output/calibration.eep"), ":08000000000080FD3412000134\n:00000001FF\n");
}

#[test]
fn eeprom_must_fit_and_start_constant() {
    let source = Folder::copy_of(&repository("tests/kernel")).text("stored.fin");
    let large = source.replace("[Entry; 2]", "[Entry; 86]").replace("}; 2]", "}; 86]");
    Folder::with("a.fin", large)
        .run("terminac check a.fin --target avr")
        .fails(1, "need 1032 bytes of EEPROM");
    let computed = "function one() -> i16 { return 1; }\n".to_owned()
        + &source.replace("{1, -2", "{one(), -2");
    Folder::with("a.fin", computed).run("terminac check a.fin").fails(1, "start as a constant");
}

#[test]
fn a_table_twice_the_size_of_ram_is_passed_by_reference() {
    let values: Vec<u32> = (0..2048).map(|at| at * at % 65521).collect();
    let source = format!(
        "const TABLE : [u16; 2048] = {{{}}};
        function total(table : &[u16; 2048]) -> u32 {{
            var sum : u32 = 0;
            for i : usize in 0 .. 2048 {{ sum = sum + (table[i] as u32); }}
            return sum;
        }}
        #[test] function sums() -> bool {{ return total(&TABLE) == {}; }}",
        values.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
        values.iter().sum::<u32>()
    );
    let folder = Folder::with("table.fin", &source);
    for flags in ["-O0", "-Os", "--backend c"] {
        let ran = folder.run(&format!("terminac test table.fin --mcu atmega328p {flags}")).ok();
        assert!(ran.out.contains("1 passed"));
    }
    folder.write("table.fin", format!("#[ram] {source}"));
    let ran = folder.run("terminac test table.fin --mcu atmega328p -O0").expect(1);
    assert!((ran.out + &ran.err).contains("bytes of RAM"));
}
