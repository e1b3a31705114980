//! Objects for other processors, against what clang makes of the same functions in C.
//!
//! Both compilers use the same code generator, so they agree on every instruction exactly when they
//! agree on the processor, the layout of structs and the way that arguments are passed.

mod support;

use std::collections::BTreeMap;

use support::*;

/// Each triple, and the arguments that give clang the processor which that triple stands for.
const TRIPLES: &[(&str, &str)] = &[
    ("thumbv6m-none-eabi", "thumbv6m-none-eabi"),
    ("thumbv7m-none-eabi", "thumbv7m-none-eabi"),
    ("thumbv7em-none-eabi", "thumbv7em-none-eabi"),
    ("thumbv7em-none-eabihf", "thumbv7em-none-eabihf"),
    ("thumbv8m.base-none-eabi", "thumbv8m.base-none-eabi"),
    ("thumbv8m.main-none-eabihf", "thumbv8m.main-none-eabihf -mfpu=fpv5-sp-d16"),
    ("armv7-unknown-linux-gnueabihf", "armv7-unknown-linux-gnueabihf -mfpu=vfpv3-d16"),
    ("riscv32-unknown-none-elf", "riscv32-unknown-none-elf -march=rv32i -mno-relax"),
    ("riscv32imc-unknown-none-elf", "riscv32-unknown-none-elf -march=rv32imc -mno-relax"),
    ("riscv32imac-unknown-none-elf", "riscv32-unknown-none-elf -march=rv32imac -mno-relax"),
    ("riscv32imafc-unknown-none-elf", "riscv32-unknown-none-elf -march=rv32imafc -mno-relax"),
    ("riscv64imac-unknown-none-elf", "riscv64-unknown-none-elf -march=rv64imac -mno-relax"),
    ("riscv64gc-unknown-linux-gnu", "riscv64-unknown-linux-gnu -mno-relax"),
    ("sparc-unknown-none", "sparc-unknown-none -mcpu=leon3 -msoft-float"),
    ("sparc-unknown-none-elf", "sparc-unknown-none-elf -mcpu=leon3 -msoft-float"),
    ("aarch64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"),
    ("armv7r-none-eabihf", "armv7r-none-eabihf -mfpu=vfpv3-d16"),
    ("armv5te-unknown-linux-gnueabi", "armv5te-unknown-linux-gnueabi"),
    ("sparc64-unknown-linux-gnu", "sparc64-unknown-linux-gnu -mno-vis"),
    ("powerpc64le-unknown-linux-gnu", "powerpc64le-unknown-linux-gnu"),
    ("s390x-unknown-linux-gnu", "s390x-unknown-linux-gnu"),
    ("loongarch64-unknown-linux-gnu", "loongarch64-unknown-linux-gnu -mno-relax"),
    ("mips64-unknown-linux-gnuabi64", "mips64-unknown-linux-gnuabi64 -march=mips64"),
    ("msp430-none-elf", "msp430-none-elf"),
    ("x86_64-pc-windows-gnu", "x86_64-pc-windows-gnu"),
    ("i686-unknown-linux-gnu", "i686-unknown-linux-gnu -msse2"),
    ("x86_64-unknown-linux-gnu", "x86_64-unknown-linux-gnu"),
];

/// The instructions of each function, and the routines that they call.
fn functions(folder: &Folder, object: &str) -> BTreeMap<String, Vec<String>> {
    let flags = "--disassemble --reloc --no-show-raw-insn --no-leading-addr";
    let listing = folder.run(&format!("llvm-objdump-22 {flags} {object}")).ok().out;
    let mut functions = BTreeMap::new();
    for part in listing.split("\n<").skip(1) {
        let (name, code) = part.split_once(">:\n").unwrap();
        let mut lines: Vec<String> = code.lines().filter_map(without_addresses).collect();
        // Padding depends on which function comes next.
        while lines.last().is_some_and(|line| line.contains("nop")) {
            lines.pop();
        }
        functions.insert(name.to_owned(), lines);
    }
    functions
}

/// A line of a listing, less what depends on where in the object its function lies.
fn without_addresses(line: &str) -> Option<String> {
    let mut words: Vec<&str> = line.split_whitespace().collect();
    if words.first()?.ends_with(':') {
        words.remove(0);
    }
    if line.contains('<') {
        words.truncate(1);
    }
    Some(words.join(" "))
}

/// What a linker compares before it joins two objects.
fn marks_of_the_abi(folder: &Folder, object: &str) -> Vec<String> {
    let report =
        folder.run(&format!("llvm-readobj-22 --file-headers --arch-specific {object}")).ok();
    let lines: Vec<&str> = report.out.lines().map(str::trim).collect();
    let is_header =
        |line: &str| ["Machine:", "Flags [", "Class:"].iter().any(|key| line.starts_with(key));
    let is_tag = |line: &str| {
        ["CPU_arch", "FP_arch", "ABI_VFP_args", "arch"]
            .iter()
            .any(|tag| line == format!("TagName: {tag}"))
    };
    let mut marks = Vec::new();
    for pair in lines.windows(2) {
        if is_header(pair[0]) {
            marks.push(pair[0].to_owned());
        } else if is_tag(pair[0]) {
            marks.push(pair.join(" "));
        }
    }
    marks
}

#[test]
fn each_triple_calls_as_clang_does() {
    let folder = Folder::copy_of(&repository("tests/triples"));
    let mut differences = String::new();
    for (triple, for_clang) in TRIPLES {
        folder.run(&format!("terminac calls.fin --target {triple} -O2 -o ours.o")).ok();
        let flags = "-O2 -ffreestanding -fomit-frame-pointer -c calls.c -o theirs.o";
        folder.run(&format!("clang-22 {flags} --target={for_clang}")).ok();
        let [ours, theirs] = ["ours.o", "theirs.o"].map(|object| functions(&folder, object));
        assert_eq!(theirs.len(), folder.text("calls.fin").matches("\nfunction ").count());
        for (name, expected) in &theirs {
            if ours.get(name) != Some(expected) {
                differences +=
                    &format!("{triple} {name}: {:?}, not {expected:?}\n", ours.get(name));
            }
        }
        let [ours, theirs] = ["ours.o", "theirs.o"].map(|object| marks_of_the_abi(&folder, object));
        if ours != theirs {
            differences += &format!("{triple}: {ours:?}, not {theirs:?}\n");
        }
    }
    assert!(differences.is_empty(), "{differences}");
}

#[test]
fn the_platforms_of_the_reference_pass_floats_as_their_c_does() {
    let folder = Folder::copy_of(&repository("tests/triples"));
    let float_sum = |platform: &str| {
        folder.write("termina.yaml", format!("name: calls\nplatform: {platform}\n"));
        folder.run("terminac calls.fin -o calls.o").ok();
        functions(&folder, "calls.o").remove("float_sum").unwrap()
    };
    assert_eq!(float_sum("freertos10-stm32l432xx"), ["vadd.f32 s0, s0, s1", "bx lr"]);
    let on_leon = float_sum("rtems5-leon3-nexysa7");
    assert!(on_leon.iter().any(|line| line.ends_with("__addsf3")), "{on_leon:?}");
}
