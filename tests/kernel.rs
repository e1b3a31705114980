//! What the kernel does under stress, and when things go wrong.

mod support;

use support::*;

const WAYS: [&str; 4] = ["--backend cranelift", "--backend llvm", "--backend c", "--target avr"];

fn program(parts: &[&str]) -> Folder {
    let read =
        |name| std::fs::read_to_string(repository(&format!("tests/kernel/{name}.fin"))).unwrap();
    Folder::with("main.fin", parts.iter().map(read).collect::<String>())
}

/// Runs the program with `key` as its console input.
fn press(folder: &Folder, way: &str, key: &str) -> Ran {
    let line = format!("terminac run main.fin --virtual-time --until 1s {way}");
    finish(&mut folder.command(&line), key.as_bytes())
}

#[test]
fn a_fault_is_reported_with_its_line() {
    let folder = program(&["faults"]);
    for way in WAYS {
        assert_eq!(press(&folder, way, "x").ok().out, "x\n");
        assert_eq!(press(&folder, way, "q").fails(3, "main.fin:19: message queue full").out, "q\n");
        press(&folder, way, "i").fails(3, "main.fin:21: index out of bounds");
        press(&folder, way, "f").fails(3, "main.fin:10: action failed");
    }
    press(&folder, WAYS[0], "i").fails(3, "the index is 6 but the length is 4");
}

#[test]
fn system_except_takes_the_place_of_the_report() {
    let folder = program(&["faults", "catcher"]);
    for way in WAYS {
        for (key, caught) in [("q", "Q"), ("i", "406"), ("f", "-7")] {
            let ran = press(&folder, way, key).expect(3);
            assert_eq!(ran.out, format!("{key}\n{caught}\n"));
            assert!(!ran.err.contains("main.fin:"), "{}", ran.err);
        }
    }
}

#[test]
fn an_hour_passes_in_virtual_time() {
    let folder = program(&["clock"]);
    for way in WAYS {
        let ran =
            folder.run(&format!("terminac run main.fin --virtual-time --until 1h {way}")).ok();
        assert_eq!(ran.out, "1200\n2400\n3600\n", "{way}");
    }
}

const STRESS: &str =
    "terminac run main.fin --target avr --virtual-time --until 60s --measure-stacks";

#[test]
fn interrupts_lose_nothing_and_tear_nothing() {
    let folder = program(&["stress"]);
    for flags in ["-Os", "-O2", "--backend c"] {
        let ran = folder.run(&format!("{STRESS} {flags}")).ok();
        assert!(ran.out.trim().parse::<u32>().unwrap() > 2000, "too few interrupts: {}", ran.out);
        ran.stays_within_its_stacks();
    }
}

/// Shows that the stress test can fail: its atomic becomes four plain bytes of a register block.
#[test]
fn the_stress_test_sees_an_unprotected_value_tear() {
    let folder = program(&["stress"]);
    let source = folder
        .text("main.fin")
        .replace("word : access AtomicAccess<u32>", "word : loc u32")
        .replace("self->word.load(&mut seen)", "seen = self->word")
        .replace("self->word.store(", "self->word = (")
        .replace("word <-> word", "word @ 0x600")
        .replace("resource word : Atomic<u32> = { value = 0 };", "");
    folder.write("main.fin", source);
    folder.run(STRESS).fails(3, "action failed");
}

#[test]
fn fetch_add_loses_no_sum_to_an_interrupt() {
    let folder = program(&["tally"]);
    for flags in ["-O0", "-Os", "--backend c"] {
        let ran = folder.run(&format!("{STRESS} {flags}")).ok();
        let (sum, interrupts) = ran.out.trim().split_once('\n').unwrap();
        assert_eq!(sum, "199990000", "{flags}");
        assert!(interrupts.parse::<u32>().unwrap() > 500, "too few interrupts: {interrupts}");
    }
}

#[test]
fn fetch_add_checks_its_index() {
    let folder = Folder::copy_of(&repository("tests/applications/plain_actions"));
    let actors = "src/lib/actors.fin";
    folder.write(actors, folder.text(actors).replace("sensor = 0", "sensor = 3"));
    for way in WAYS {
        let ran = folder.run(&format!("terminac run --virtual-time --until 1s {way}"));
        assert_eq!(ran.fails(3, "index out of bounds").out, "255\n2\n30\n65030\n");
    }
}

#[test]
fn a_discarded_read_still_reaches_its_register() {
    let folder = program(&["discard"]);
    for flags in ["-O0", "-Os", "-O2", "--backend c"] {
        let line =
            format!("terminac run main.fin --target avr --virtual-time --until 90ms {flags}");
        assert_eq!(folder.run(&line).ok().out, "-r-r-r-r-", "{flags}");
    }
}
