//! Programs that try to break what the compiler assumes when it removes a check. `docs/mir.md`
//! lists those premises.

mod support;

use support::*;

const HOST_WAYS: [&str; 4] =
    ["--backend cranelift", "--backend llvm -O0", "--backend llvm -O2", "--backend c"];
const AVR_WAYS: [&str; 3] = ["--target avr -O0", "--target avr -Os", "--target avr --backend c"];

/// What `settings.fin` prints when every `bool` is true and every enum has its last variant.
const ALL_LAST: &str = "12111\n12111\n12n11\n";

fn folder() -> Folder {
    Folder::copy_of(&repository("tests/premises"))
}

fn prints_everywhere(folder: &Folder, file: &str, expected: &str) {
    for flags in HOST_WAYS.into_iter().chain(AVR_WAYS) {
        let ran = folder.run(&format!("terminac run {file} {flags}")).ok();
        assert_eq!(ran.out, expected, "{flags}");
    }
}

#[test]
fn self_and_boxes_alias_an_enum() {
    prints_everywhere(&folder(), "members.fin", "1\n1\n");
}

#[test]
fn erased_eeprom_is_made_valid() {
    let folder = folder();
    for flags in HOST_WAYS {
        folder.write("termina.eeprom", [0xFF; 10]);
        let ran = folder.run(&format!("terminac run settings.fin {flags}")).ok();
        assert_eq!(ran.out, ALL_LAST, "{flags}");
        // A variant leaves alone the bytes that it does not use.
        let stored = folder.read("termina.eeprom");
        assert_eq!(stored[..10], [1, 2, 0, 0xFF, 1, 1, 0, 2, 1, 0xFF], "{flags}");
    }
}

#[test]
fn a_valid_tag_may_have_an_invalid_payload() {
    let folder = folder();
    for flags in HOST_WAYS {
        folder.write("termina.eeprom", [0, 1, 1, 2, 1, 3, 9, 2, 0x80, 0]);
        let ran = folder.run(&format!("terminac run settings.fin {flags}")).ok();
        assert_eq!(ran.out, "01121\n01121\n01n11\n", "{flags}");
    }
}

/// The settings become a `loc`, which the program first fills through another at the same address.
#[test]
fn registers_are_made_valid() {
    let folder = folder();
    let source = folder.text("settings.fin");
    let initial = source.lines().find(|line| line.contains("settings = {")).unwrap();
    let located = source
        .replace("#[eeprom]", "")
        .replace("    settings : Settings;", "settings : loc Settings; bytes : loc [u8; 10];")
        .replace(initial, "settings @ 0x400, bytes @ 0x400,")
        .replace("['?'; 5];", "['?'; 5]; for i : usize in 0 .. 10 { self->bytes[i] = 0x80; }");
    folder.write("located.fin", located);
    prints_everywhere(&folder, "located.fin", ALL_LAST);
}

#[test]
fn an_index_from_outside_keeps_its_check() {
    let folder = folder();
    let run = |flags: &str| folder.run(&format!("terminac run changing.fin {flags}"));
    for flags in HOST_WAYS {
        folder.write("termina.eeprom", [200]);
        run(flags).fails(3, "changing.fin:15: index out of");
        folder.write("termina.eeprom", [2]);
        let ran = run(flags).fails(3, "changing.fin:19: index out of");
        assert_eq!(ran.out, "c\n", "{flags}");
    }
    for flags in AVR_WAYS {
        run(flags).fails(3, "changing.fin:19: index out of");
    }
}

/// Builds `library.fin`, and returns the flags with which C has to call it.
fn build_library(folder: &Folder, flags: &str) -> String {
    folder.run(&format!("terminac library.fin {flags} --emit obj -o library.o")).ok();
    folder.run(&format!("terminac library.fin {flags} --emit header -o library.h")).ok();
    let convention = if flags.contains("--backend c ") { "-DBY_VALUE" } else { "" };
    format!("{STRICT_C} {convention} caller.c library.o")
}

#[test]
fn what_c_passes_is_made_valid_on_the_host() {
    let folder = folder();
    for flags in
        ["--backend cranelift -O2", "--backend llvm -O0", "--backend llvm -O2", "--backend c -O2"]
    {
        let linking = build_library(&folder, flags);
        folder.run(&format!("gcc {linking} -o caller")).ok();
        assert_eq!(folder.run("./caller").out, "agreed\n", "{flags}");
    }
}

#[test]
fn what_c_passes_is_made_valid_on_avr() {
    let folder = folder();
    for flags in ["--backend llvm -Os", "--backend c -Os"] {
        let linking = build_library(&folder, &format!("{flags} --target avr"));
        folder.run(&format!("avr-gcc -mmcu=atmega328p -Os {linking} -o caller.elf")).ok();
        let ran = folder.run("timeout 60 simavr -m atmega328p -f 16000000 caller.elf").ok();
        let printed = ran.out + &ran.err;
        assert!(printed.contains("agreed"), "{flags}: {printed}");
    }
}

#[test]
fn the_c_of_each_module_declares_what_it_makes_valid() {
    let folder = folder();
    folder.write(
        "termina.yaml",
        "name: lamps\nsource-modules: src\nenable-system-init: true\nenable-system-port: true\n",
    );
    folder.write("src/lib/lamps.fin", folder.text("library.fin"));
    folder.write("app/app.fin", format!("import lib.lamps;\n{}", folder.text("changing.fin")));
    folder.run("terminac --backend c -o host").ok();
    assert_eq!(folder.run("make -C host").ok().err, "");
}

#[test]
fn a_weak_function_may_do_anything() {
    let optimised = folder().run("terminac weak.mir --emit mir -O2 -o -").ok().out;
    assert!(optimised.contains("= load %at"), "{optimised}");
}

#[test]
fn a_loop_is_bounded_by_its_latest_steps() {
    let ran = folder().run("terminac test two_latches.mir --backend interpreter -O2").ok();
    assert!(ran.out.contains("1 passed"), "{}", ran.out);
}
