//! Chips that the installed avr-gcc and avr-libc cannot link for as they do for others.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

#[test]
fn linking_says_which_tool_lacks_the_chip_and_an_object_is_still_made() {
    for (device, tool) in [("atmega4809", "avr-gcc"), ("atmega328pb", "avr-libc")] {
        let folder = Folder::with("main.ik", format!("target {device}\n@main {{ @nop() }}"));
        folder.write("unit.fin", "#[test] function passes() { return; }");
        let test = format!("test unit.fin --mcu {device}");
        for command in
            ["main.ik", "main.ik --backend c --emit hex", &test, &format!("{test} --backend c")]
        {
            let message = format!("error: the installed {tool} does not know the {device}\n");
            let ran = folder.run(&format!("terminac {command}")).fails(2, &message);
            assert!(ran.err.contains("--emit obj") && !ran.err.contains("failed"), "{}", ran.err);
        }
        assert!(!folder.path("main.hex").exists());
        folder.run("terminac main.ik --backend llvm --emit obj -o main.o").ok();
        assert!(folder.run("avr-nm main.o").ok().out.contains(" T main"));
    }
}

#[test]
fn a_chip_that_llvm_does_not_know_still_gets_an_object() {
    for device in ["ata5700m322", "ata8215", "attiny3214"] {
        let folder = Folder::with("main.ik", format!("target {device}\n@main {{ @nop() }}"));
        assert_eq!(folder.run("terminac main.ik --emit obj").ok().err, "", "{device}");
    }
}

#[test]
fn a_program_has_to_start_above_a_chips_rom() {
    let folder = Folder::with("low.ik", "target ata5782\n@main { @nop() }");
    folder.run("terminac low.ik").fails(1, "can say `boot 0x8000`");
    folder.write("high.ik", "target ata5782\nboot 0x8000\n@main { @nop() }");
    folder.run("terminac high.ik -o high.hex").ok();
    assert!(folder.text("high.hex").starts_with(":10800000"));
}

/// Builds blink with the real avr-gcc, to which a script on the PATH gives one more flag.
fn blink_with_flag(flag: &str) -> Ran {
    let folder = Folder::copy_of(&repository("examples/blink"));
    let path = std::env::var("PATH").unwrap();
    folder
        .write("bin/avr-gcc", format!("#!/bin/sh\nPATH=${{PATH#*:}} exec avr-gcc {flag} \"$@\"\n"));
    std::fs::set_permissions(folder.path("bin/avr-gcc"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut build = folder.command("terminac build");
    finish(build.env("PATH", format!("{}:{path}", folder.path("bin").display())), b"")
}

#[test]
fn a_missing_library_is_named_and_other_failures_are_shown_as_they_are() {
    blink_with_flag("-nostdinc").fails(2, "run `apt install avr-libc`");
    blink_with_flag("-fno-such-flag").fails(2, "-fno-such-flag");
}
