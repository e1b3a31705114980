//! Functions that are written in C: their values, their errors, and their stacks on AVR.

mod support;

use support::*;

fn project(name: &str) -> Folder {
    Folder::copy_of(&repository("tests/externs").join(name))
}

const WORK: &str = "extern function work(n : u8) -> u8;";

/// An application that prints `work(5)`, with this C. `more` continues its manifest.
fn worker(declarations: &str, c: &str, more: &str) -> Folder {
    let folder = Folder::with("extern/work.c", format!("#include <stdint.h>\n{c}\n"));
    let manifest = "name: worker\nenable-system-port: true\nextern:\n  sources:\n    - work.c\n";
    folder.write("termina.yaml", format!("{manifest}{more}"));
    folder.write("app/app.fin", format!("{declarations}\n{}", include_str!("externs/worker.fin")));
    folder
}

#[test]
fn values_cross_on_every_back_end() {
    let folder = project("values");
    let ways = HOST_CONFIGURATIONS.iter().chain(&AVR_CONFIGURATIONS);
    for way in ways.filter(|way| !way.name.starts_with("interpreter")) {
        let results = way.test(&folder, ".").unwrap();
        assert_eq!(results.len(), 16, "{}", way.name);
        for (name, failure) in results {
            assert_eq!(failure, None, "{name} on {}", way.name);
        }
    }
    let declined = folder.run("terminac test --backend interpreter").expect(1);
    assert!(declined.reason("scalars_pass").unwrap().contains("`weigh`, and the interpreter"));
}

#[test]
fn a_double_on_avr_is_rounded_as_a_cast_would() {
    let folder = Folder::with("doubles.fin", include_str!("externs/doubles.fin"));
    assert!(folder.run("terminac test doubles.fin --target avr").ok().out.contains("1 passed"));
}

/// The last call breaks its promise not to return.
#[track_caller]
fn expect_driver(ran: Ran) -> Ran {
    assert_eq!(ran.out, "500\n-42\n500\n600\n", "{}", ran.err);
    ran.fails(3, "src/dev/probe.fin:33: assertion failed")
}

#[test]
fn an_application_runs_with_its_c() {
    let folder = project("driver");
    for backend in ["cranelift", "llvm", "c"] {
        expect_driver(folder.run(&format!("terminac run --virtual-time --backend {backend}")));
    }
    for backend in ["llvm", "c"] {
        let line = format!("terminac run --target avr --measure-stacks --backend {backend}");
        let ran = expect_driver(folder.run(&line));
        ran.stays_within_its_stacks();
    }
}

#[test]
fn a_folder_of_c_builds_alone() {
    let folder = project("driver");
    folder.run("terminac --emit c -o host").ok();
    let summary = folder.run("terminac --emit c -o chip --target avr").ok();
    folder.run("rm -r extern src app").ok();
    folder.run("make -C host").ok();
    expect_driver(folder.run("./host/driver --virtual-time"));
    folder.run("make -C chip").ok();
    folder.run("avr-objcopy -O binary -j .text -j .data chip/driver.elf flash").ok();
    assert_eq!(folder.read("flash").len() as u64, summary.bytes_of("flash"));
    // A function of scalars is called with nothing in between.
    let symbols = folder.run("avr-nm chip/driver.elf").ok().out;
    let address = |name| &symbols.lines().find(|line| line.ends_with(name)).unwrap()[..8];
    assert_eq!(address(" termina_c_deep_sum"), address(" deep_sum"));
}

#[test]
fn mir_with_an_extern_call_reads_back() {
    let folder = project("driver");
    folder.run("terminac --emit mir -O0 -o first.mir").ok();
    let again = folder.run("terminac first.mir --emit mir -O0 -o -").ok().out;
    assert!(again.contains("call @termina_c_raise_level("));
    assert_eq!(again, folder.text("first.mir"));
    folder.run("terminac run first.mir").fails(2, "build from the source");
}

#[test]
fn registers_and_eeprom_are_lent() {
    let ran = project("memories").run("terminac run --target avr --virtual-time").ok();
    assert_eq!(ran.out, "74\n16\n8\n");
}

#[test]
fn the_users_own_link_can_supply_the_functions() {
    let source = "enum Mode { Off, On };\n\
        extern function twice(n : i32) -> i32;\n\
        extern function chosen() -> Mode;\n\
        function answer() -> i32 {\n\
            let mode : Mode = chosen();\n\
            var n : i32 = 0;\n\
            if mode is Mode::On { n = twice(21); }\n\
            return n;\n\
        }\n";
    let folder = Folder::with("lone.fin", source);
    let main = "#include \"lone.h\"\n\
        int32_t twice(int32_t n) { return 2 * n; }\n\
        Mode chosen(void) { return (Mode){Mode__On}; }\n\
        int32_t answer(void);\n\
        int main(void) { return answer(); }\n";
    folder.write("main.c", main);
    folder.run("terminac lone.fin --emit header -o api.h").fails(0, "api_extern/include");
    folder.run("terminac lone.fin --emit obj -o lone.o").ok();
    folder.run("terminac lone.fin --emit c -o one.c").fails(0, "run `make` in `one_extern`");
    folder.run("make -C one_extern").ok();
    for inputs in ["lone.o", "one.c one_extern/termina_extern.o"] {
        folder.run(&format!("cc -I api_extern/include main.c {inputs} -o main")).ok();
        folder.run("./main").expect(42);
    }
}

/// The triple is one that this machine can run, although terminac does not take it for its own.
#[test]
fn a_target_with_no_toolchain_gets_a_makefile() {
    let folder = worker(WORK, "uint8_t work(uint8_t n) { return n + 1; }", "");
    folder.write("termina.yaml", "name: worker\nextern:\n  sources: [work.c]\n");
    let source = "function answer() -> u8 { return work(41); }";
    folder.write("app/app.fin", format!("{WORK}\n{source}\n"));
    let triple = format!("{}-unknown-linux-musl", std::env::consts::ARCH);
    folder.run(&format!("terminac --emit obj --target {triple} -o out.o")).fails(0, "out_extern");
    folder.run("make -C out_extern").fails(2, "set CC");
    folder.run("make -C out_extern CC=cc").ok();
    folder.write("main.c", "unsigned char answer(void);\nint main(void) { return answer(); }\n");
    folder.run("cc main.c out.o out_extern/termina_extern.o -o main").ok();
    folder.run("./main").expect(42);
}

#[test]
fn a_header_has_only_what_its_module_imports() {
    let c = "#include \"dev/own.h\"\n\
        enum { UNRELATED = 1 };\n\
        uint8_t work(uint8_t n) { return n + UNRELATED + IMPORTED; }";
    let folder = worker("import lib.other;\nimport dev.own;", c, "");
    folder.write("src/lib/other.fin", "const UNRELATED : u8 = 100;\n");
    folder.write("src/lib/shared.fin", "const IMPORTED : u8 = 10;\n");
    folder.write("src/dev/own.fin", format!("import lib.shared;\n{WORK}\n"));
    assert_eq!(folder.run("terminac run --virtual-time").ok().out, "16\n");
}

#[test]
fn static_libraries_are_linked() {
    let more = "  libraries:\n    posix-gcc: [host.a]\n    avr-atmega328p: [chip.a]\n";
    let folder = worker(WORK, "", more);
    folder.write("a.c", "char t[9]; char *p; char work(char n) { p = t + n; return *p + 7; }\n");
    for line in ["cc -fno-pic -c a.c", "ar rc extern/host.a a.o"] {
        folder.run(line).ok();
    }
    for line in ["avr-gcc -mmcu=atmega328p -c a.c", "avr-ar rc extern/chip.a a.o"] {
        folder.run(line).ok();
    }
    for target in ["host", "avr"] {
        let ran = folder.run(&format!("terminac run --virtual-time --target {target}"));
        assert_eq!(ran.ok().out, "7\n");
    }
    folder.write("extern/host.a", folder.read("extern/chip.a"));
    folder.run("terminac run").fails(1, "`extern/host.a` cannot be linked for");
    folder.write("extern/host.a", "text");
    folder.run("terminac run").fails(1, "`extern/host.a` is not a static library");
}

#[test]
fn errors_name_the_declaration_or_the_file() {
    for (c, message) in [
        (
            "uint8_t wrok(uint8_t n) { return n; }",
            "defines the function `work`\n --> app/app.fin:1",
        ),
        ("uint8_t work;", "C has a variable of this name"),
        ("int other(void); int work(void) { return other(); }", "`extern/work.c` uses `other`"),
        ("int work(void) { return }", "`extern/work.c` does not compile\nextern/work.c"),
        ("__attribute__((noreturn)) void work(void) {}", "function that can return"),
    ] {
        let ran = worker(WORK, c, "").run("terminac run").fails(1, message);
        assert!(!ran.err.contains("collect2"), "{}", ran.err);
    }
    let twice = worker(WORK, "int work(void) { return 1; }", "    - again.c\n");
    twice.write("extern/again.c", twice.read("extern/work.c"));
    twice.run("terminac run").fails(1, "in both `extern/work.c` and `extern/again.c`");

    let source = "extern function abs(a : i32, b : i32) -> i32;\n\
        #[test]\nfunction t() -> bool { return abs(1, 2) == 1; }\n";
    let folder = Folder::with("a.fin", source);
    folder.run("terminac test a.fin").fails(1, "the C library declares `abs` differently");
}

#[test]
fn a_test_whose_c_prints_or_crashes_leaves_the_others_alone() {
    let source = "extern function putchar(character : char) -> i32;\n\
        extern function abort();\n\
        #[test]\nfunction crashes() { abort(); return; }\n\
        #[test]\nfunction prints() -> bool { return putchar('7') == 55; }\n";
    let ran = Folder::with("a.fin", source).run("terminac test a.fin").expect(1);
    assert!(ran.out.contains("test crashes ... FAILED\ntest prints ... ok\n"), "{}", ran.out);
    assert_eq!(ran.err, "7\n");
}

#[test]
fn on_the_host_c_has_room_and_prints_in_order() {
    let c = "#include <stdio.h>\n\
        uint8_t work(uint8_t n) {\n\
            volatile uint8_t room[6 << 20];\n\
            for (size_t at = sizeof room; at-- > 0;) { room[at] = n; }\n\
            printf(\"from C \");\n\
            return room[0];\n\
        }";
    assert_eq!(worker(WORK, c, "").run("terminac run --virtual-time").ok().out, "from C 5\n");
}

/// One task spins in C until another has run, or else for ten ticks, calling the library.
#[test]
fn on_the_host_the_tick_interrupts_only_c_that_keeps_out_of_the_library() {
    let folder = project("rivals");
    assert_eq!(folder.run("terminac run").ok().out, "1\n");
    let spin = "#include <time.h>\n\
        static void spin(void) {\n\
            const clock_t start = clock();\n\
            while (clock() - start < CLOCKS_PER_SEC / 10) {\n\
                for (volatile int turn = 0; turn < 99999; turn++) {}\n\
            }\n\
        }\n";
    folder.write("extern/spin.h", spin);
    assert_eq!(folder.run("terminac run").ok().out, "0\n");
}

const ON_AVR: &str = "terminac run --target avr --virtual-time --measure-stacks";

#[test]
fn c_that_cannot_be_followed_needs_a_stated_bound() {
    for (c, reason, printed) in [
        (
            "uint8_t work(uint8_t n) { return n < 2 ? n : work(n - 1) + work(n - 2); }",
            "`work` is recursive",
            "5\n",
        ),
        (
            "static uint8_t next(uint8_t n) { volatile uint8_t a[80]; return a[0] = n + 1; }\n\
             uint8_t (*volatile step)(uint8_t) = next;\n\
             uint8_t work(uint8_t n) { return step(n); }",
            "`work` jumps or calls through a pointer",
            "6\n",
        ),
        (
            "uint8_t work(uint8_t n) { volatile uint8_t a[n * 16]; a[0] = 3; return a[0]; }",
            "`work` sets the stack pointer to a computed value",
            "3\n",
        ),
        (
            "#include <stdio.h>\n\
             uint8_t work(uint8_t n) { char text[9]; return snprintf(text, 9, \"%d!\", n); }",
            "`fputc` jumps or calls through a pointer",
            "2\n",
        ),
    ] {
        worker(WORK, c, "").run(ON_AVR).fails(1, reason).fails(1, "#[stack_size(BYTES)]");
        let ran = worker(&format!("#[stack_size(100)] {WORK}"), c, "").run(ON_AVR).ok();
        assert_eq!(ran.out, printed);
        ran.stays_within_its_stacks();
    }
}

#[test]
fn a_stated_bound_does_not_hide_what_the_code_shows() {
    let c = "uint8_t work(uint8_t n) { volatile uint8_t a[200]; a[n] = 3; return a[n]; }";
    let ran = worker(&format!("#[stack_size(10)] {WORK}"), c, "").run(ON_AVR).ok();
    ran.stays_within_its_stacks();
}

#[test]
fn interrupt_handlers_in_c_are_part_of_the_bound() {
    let with = |declarations: &str, handler: &str| {
        let c = format!(
            "#include <avr/interrupt.h>\n#include <util/delay.h>\n\
             volatile uint8_t seen;\n\
             static void note(void) {{ volatile uint8_t a[150]; seen = a[0] = 9; }}\n\
             void (*volatile hook)(void) = note;\n\
             __attribute__((noinline)) void run_hook(void) {{ hook(); }}\n\
             {handler}\n\
             uint8_t work(uint8_t n) {{ TCCR2B = 2; TIMSK2 = 1; _delay_ms(1); return seen + n; }}"
        );
        worker(&format!("{WORK}\n{declarations}"), &c, "").run(ON_AVR)
    };
    let hooked = "ISR(TIMER2_OVF_vect) { run_hook(); }";
    let stated = "#[stack_size(160)] extern function run_hook();";
    for ran in [with("", "ISR(TIMER2_OVF_vect) { note(); }"), with(stated, hooked)] {
        assert_eq!(ran.out, "14\n", "{}", ran.err);
        ran.stays_within_its_stacks();
    }
    with("", hooked).fails(1, "C's interrupt handler `__vector_9`. To state a bound");
    with("", "ISR(TIMER2_OVF_vect, ISR_NOBLOCK) {}").fails(1, "could nest without end");
    with("", "ISR(TIMER0_COMPA_vect) {}").fails(1, "a handler for interrupt vector 14");
    with("", "__attribute__((constructor)) void early(void) { seen = 1; }")
        .fails(1, "the C has a constructor");
}

#[test]
fn c_may_enable_interrupts_in_a_task_but_not_in_a_handler() {
    let c = "#include <avr/interrupt.h>\nuint8_t work(uint8_t n) { cli(); sei(); return n; }";
    assert_eq!(worker(WORK, c, "").run(ON_AVR).ok().out, "5\n");
    let handler = "handler class CEager {\n\
            timer : sink TimeVal triggers wake;\n\
            count : u8;\n\
            action wake(&priv self, _now : TimeVal) { self->count = work(self->count); return; }\n\
        };\n\
        emitter often : PeriodicTimer = { period = { tv_sec = 0, tv_usec = 10000 } };\n\
        handler eager : CEager = { timer <- often, count = 0 };";
    worker(&format!("{WORK}\n{handler}"), c, "").run(ON_AVR).fails(1, "`work` turns interrupts on");
}
