//! C programs that call Termina through `--emit obj` and `--emit header`.

mod names;
mod support;

use support::*;

fn build(folder: &Folder, flags: &str) {
    folder.run(&format!("terminac library.fin {flags} --emit obj -o library.o")).ok();
    folder.run(&format!("terminac library.fin {flags} --emit header -o library.h")).ok();
}

#[test]
fn host_c_calls_termina_and_a_trap_aborts() {
    let folder = Folder::copy_of(&repository("tests/c_callers"));
    for backend in ["llvm", "cranelift", "c"] {
        build(&folder, &format!("--backend {backend}"));
        folder.run(&format!("gcc {STRICT_C} caller.c library.o -o caller")).ok();
        let ran = folder.run("./caller");
        assert_eq!((&*ran.out, ran.status), ("agreed\n", None), "{backend}: {}", ran.err);
        assert!(ran.err.contains("library.fin:20"), "{backend}: {}", ran.err);
    }
}

#[test]
fn avr_c_calls_termina() {
    let folder = Folder::copy_of(&repository("tests/c_callers"));
    for backend in ["llvm", "c"] {
        build(&folder, &format!("--backend {backend} --target avr"));
        let compiler = format!("avr-gcc -mmcu=atmega328p -Os {STRICT_C}");
        folder.run(&format!("{compiler} caller.c library.o -o caller.elf")).ok();
        let ran = folder.run("timeout 60 simavr -m atmega328p -f 16000000 caller.elf").ok();
        assert!((ran.out + &ran.err).contains("agreed"), "{backend}");
    }
}

/// The soft float is ordinary Termina, so the host's hardware can judge it.
#[test]
fn soft_float_agrees_with_hardware() {
    let folder = Folder::copy_of(&repository("tests/c_callers"));
    folder.write("library.fin", terminac_runtime::SOFT_FLOAT.text);
    build(&folder, "");
    folder.run(&format!("gcc -O1 {STRICT_C} soft_float.c library.o -o judge")).ok();
    assert_eq!(folder.run("./judge").ok().out, "agreed\n");
}

#[test]
fn floats_print_as_printf_does() {
    let folder = Folder::copy_of(&repository("tests/c_callers"));
    let application = repository("tests/applications/print_all");
    folder.run(&format!("terminac {} --backend c -o c", application.display())).ok();
    folder.run(&format!("gcc -O1 {STRICT_C} -Ic print_float.c c/termina_print.c -o judge")).ok();
    assert_eq!(folder.run("./judge").ok().out, "agreed\n");
}

/// The C compilers at hand happen to choose the right order, so running the code would prove
/// nothing.
#[test]
fn c_leaves_no_order_to_its_compiler() {
    let source = std::fs::read_to_string(repository("tests/programs/c_order.fin")).unwrap();
    let folder = Folder::with("order.fin", source.replace("#[test]", ""));
    let code = folder.run("terminac order.fin --emit c -o -").ok().out;
    for statement in [
        "q->items[index] = next(&q->at);",
        "q.items[index] = front(&q);",
        "return sum(result, pair) == 22U;",
        "pairs[index] = pair;",
    ] {
        assert!(code.contains(statement), "`{statement}` is not in:\n{code}");
    }
    assert!(
        !code.lines().any(|line| line.contains("bump(&pair)") && line.contains("= pair")),
        "{code}"
    );
}

#[test]
fn an_f64_that_avr_c_can_see_draws_a_warning_and_a_comment() {
    let source = "function half(x : f64) -> f64 { return x / 2.0; }
        struct Sample { count : u8; levels : [f64; 2]; };
        function count(_skipped : u8, sample : &Option<Sample>) -> bool { return *sample is Some; }
        function narrow(x : f32) -> f32 { return half(x as f64) as f32; }";
    let folder = Folder::with("halves.fin", source);
    let ran = folder.run("terminac halves.fin --target avr --emit header").ok();
    let warnings: Vec<&str> =
        ran.err.lines().filter_map(|line| line.split(" passes an `f64`").next()).collect();
    assert_eq!(warnings, ["warning: halves.fin:1: `half`", "warning: halves.fin:3: `count`"]);
    let header = folder.text("halves.h");
    for line in [
        " * On AVR an f64 is the 64 bits of its IEEE 754 form, in a uint64_t.\n",
        "    uint8_t count;\n    uint64_t levels[2]; /* Holds an f64 as its bits. */\n",
        "/* An f64 is held as its bits in: `x`, the result. */\nuint64_t half(uint64_t x);\n",
        "/* An f64 is held as its bits in: `sample`. */\nbool count(",
        ");\nfloat narrow(float x);\n",
    ] {
        assert!(header.contains(line), "`{line}` is not in:\n{header}");
    }
    folder.run(&format!("avr-gcc -mmcu=atmega328p {STRICT_C} -fsyntax-only -x c halves.h")).ok();
    for flags in ["--target avr --emit obj --export narrow", "--emit header"] {
        assert_eq!(folder.run(&format!("terminac halves.fin {flags}")).ok().err, "", "{flags}");
    }
    assert!(!folder.text("halves.h").contains("f64"));
}
