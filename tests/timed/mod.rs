//! Consecutive stores to registers stay together, in the simulator and in the machine code.

use crate::support::*;

const WAYS: [&str; 5] = ["-Os", "-O0", "-O0 -g", "--backend c -Os", "--backend c -O0"];
/// The registers at 0x4B and 0x4A, as I/O ports. A store to the first opens a run, and one to the
/// second closes it.
const OPEN: &str = "out 0x2b";
const CLOSE: &str = "out 0x2a";

fn sources() -> Folder {
    let folder = Folder::copy_of(&repository("tests/ik"));
    for path in files("tests/timed", "fin") {
        folder.write(&format!("{}.fin", stem(&path)), std::fs::read(&path).unwrap());
    }
    folder
}

/// The instructions of a program's object file.
fn instructions(folder: &Folder, arguments: &str) -> Vec<String> {
    folder.run(&format!("terminac {arguments} --emit obj -o program.o")).ok();
    let listing = folder.run("avr-objdump -d --no-show-raw-insn program.o").ok().out;
    let lines = listing.lines().filter_map(|line| line.split_once(":\t"));
    lines
        .map(|(_, text)| text.split(';').next().unwrap().trim().replace('\t', " ").to_lowercase())
        .collect()
}

fn is_store(instruction: &str) -> bool {
    ["out ", "sts ", "st ", "std ", "sbi ", "cbi "].iter().any(|name| instruction.starts_with(name))
}

/// Checks that no run has more between two stores than the loading of one constant, and returns
/// how many stores each run has.
#[track_caller]
fn runs(code: &[String]) -> Vec<usize> {
    let mut lengths = Vec::new();
    let mut rest = code;
    while let Some(start) = rest.iter().position(|line| line.starts_with(OPEN)) {
        let len = rest[start..].iter().position(|line| line.starts_with(CLOSE)).unwrap() + 1;
        let run = &rest[start..][..len];
        for pair in run.windows(2) {
            assert!(
                is_store(&pair[0]) || pair[0].starts_with("ldi ") && is_store(&pair[1]),
                "{run:#?}"
            );
        }
        lengths.push(run.iter().filter(|line| is_store(line)).count());
        rest = &rest[start + len..];
    }
    lengths.sort_unstable();
    lengths
}

#[test]
fn the_watchdog_takes_a_value_that_was_computed() {
    let folder = sources();
    for way in WAYS {
        let ran = folder.run(&format!(
            "terminac run watchdog.fin --target avr --virtual-time --until 100ms --trace-pins {way}"
        ));
        assert_eq!(ran.ok().pin_changes(), [(0, "PB5 high")], "{way}");
    }
}

#[test]
fn termina_keeps_stores_together() {
    let folder = sources();
    for way in WAYS {
        let arguments = format!("runs.fin --target avr {way}");
        assert_eq!(runs(&instructions(&folder, &arguments)), [3, 6, 17, 26], "{way}");
        let printed = folder.run(&format!("terminac run {arguments}")).ok().out.replace('\n', " ");
        assert_eq!(
            printed, "0x21 0x243F 0x39 0x2447EB81 0x12 0xF7 0xC 0x2 0xE749 0x2464 0x5C ",
            "{way}"
        );
    }
}

#[test]
fn ik_keeps_stores_together() {
    let folder = sources();
    for way in WAYS {
        assert_eq!(
            runs(&instructions(&folder, &format!("timed_stores.ik {way}"))),
            [6, 6, 7],
            "{way}"
        );
    }
}

/// An ik program that reads `count` bytes and then stores them, with these statements halfway and
/// at the end.
fn relay(device: &str, count: usize, [middle, end]: [&str; 2]) -> Folder {
    let aliases: String =
        (0..count).map(|at| format!("const %R{at}: u8 = {}\n", 0x80 + at)).collect();
    let reads: String = (0..count).map(|at| format!("ram imut $v{at}: u8 = %R{at}\n")).collect();
    let mut stores: Vec<String> = (0..count).map(|at| format!("$v{at} -> %R{at}\n")).collect();
    stores.insert(count * 3 / 4, middle.to_owned());
    let ports = if device.starts_with("atmega") { 0x20 } else { 0 };
    let source = format!(
        "target {device}\nconst %OPEN: u8 = {}\nconst %CLOSE: u8 = {}\n\
         const %WIDE: u16 = 0x70\n{aliases}\
         @main {{\nram ptr u8 $p = %WIDE\nram ptr u8 $q = %WIDE\n{reads}{}{end}\n}}\n",
        ports + 0x2B,
        ports + 0x2A,
        stores.concat()
    );
    Folder::with("relay.ik", source)
}

#[test]
fn a_run_has_room_for_sixteen_bytes_and_two_pointers() {
    let folder = relay("atmega328p", 16, ["1 -> %OPEN\n2 -> $p[5]\n3 -> *$q\n", "1 -> %CLOSE"]);
    for way in WAYS {
        let code = instructions(&folder, &format!("relay.ik {way}"));
        assert_eq!(runs(&code), [8], "{way}");
        let first = code.iter().position(|line| line.starts_with(OPEN)).unwrap() - 13;
        assert!(
            code[first..][..12].iter().all(|line| line.starts_with("sts ")),
            "{way}: {code:#?}"
        );
    }
}

#[test]
fn a_longer_run_is_not_cut_after_a_key_or_within_one_register() {
    // The limit falls after the second store to the register that opens the run.
    let folder = relay(
        "atmega328p",
        21,
        ["$v15 -> %OPEN\n$v16 -> %OPEN\n0xD8 -> %WIDE\n$v17 -> %CLOSE\n", ""],
    );
    for way in WAYS {
        assert_eq!(runs(&instructions(&folder, &format!("relay.ik {way}"))), [5], "{way}");
    }
}

#[test]
fn other_cores_get_their_own_ports_and_byte_order() {
    for (device, order) in [("atxmega32a4", ["0x0070", "0x0071"]), ("attiny20", ["0x71", "0x70"])] {
        let folder = relay(device, 3, ["0xD8 -> %OPEN\n0x100 -> %WIDE\n", "1 -> %CLOSE"]);
        for way in ["-Os", "-O0", "--backend c -Os", "--backend c -O0"] {
            let code = instructions(&folder, &format!("relay.ik {way}"));
            assert_eq!(runs(&code), [5], "{device} {way}");
            let wide = code.iter().filter_map(|line| line.strip_prefix("sts ")?.split(',').next());
            assert_eq!(
                wide.filter(|address| order.contains(address)).collect::<Vec<_>>(),
                order,
                "{device} {way}"
            );
        }
    }
}
