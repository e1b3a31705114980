//! No name of a program's meets one of the kernel's, the C library's or the assembler's. The names
//! come from the installed headers and libraries themselves.

use std::collections::BTreeSet;

use crate::support::*;

const APPLICATION: &str = include_str!("app.fin");
const PRINTED: &str = "14\n1666\n7\n";
/// The least that makes a program an application that calls the kernel.
const IDLE: &str = "
handler class CIdle {
    api_port : access SystemAPI;
    boot_port : sink TimeVal triggers on_boot;
    action on_boot(&priv self, _now : TimeVal) -> Status<i32> {
        let all_well : Status<i32> = Success;
        self->api_port.print_char('a');
        return all_well;
    }
};
handler idler : CIdle = { api_port <-> system_entry, boot_port <- system_init };";
/// The words among those names that Termina, or the application, has a use for.
const TAKEN: &str = "access action bool char const else enum false for if in is out return self \
    struct task true while loc reboot size timezone";

/// The identifiers in a text that a program is free to use.
fn words(text: &str) -> BTreeSet<&str> {
    let is_free = |word: &&str| {
        word.starts_with(|first: char| first.is_ascii_alphabetic())
            && !TAKEN.split(' ').any(|taken| taken == *word)
    };
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(is_free).collect()
}

/// The global symbols that `nm` lists, each with a space after it.
fn symbols(folder: &Folder, nm: &str) -> String {
    let mut names = String::new();
    for line in folder.run(&format!("{nm} -g")).ok().out.lines() {
        // A line with no space names a member of an archive.
        let Some((_, symbol)) = line.rsplit_once(' ') else { continue };
        let (name, _version) = symbol.split_once('@').unwrap_or((symbol, ""));
        names.extend([name, " "]);
    }
    names
}

/// The application as a folder of C, beside exported functions that trap if anything calls them.
fn build_with_functions(folder: &Folder, names: &str, flags: &str) {
    let body = "var zero : u8 = 0; zero = 1 / zero; return zero;";
    let mut source = String::new();
    for name in words(names) {
        source += &format!("function {name}() -> u8 {{ {body} }}\n");
    }
    folder.write("app.fin", source + APPLICATION);
    folder.run(&format!("terminac app.fin --backend c -O0 -o c {flags}")).ok();
    folder.run("make -C c").ok();
}

#[test]
fn the_avr_kernel_calls_no_function_of_the_program() {
    let folder = Folder::new();
    let mut names = String::new();
    for library in ["libc.a", "libm.a", "libgcc.a", "libatmega328p.a", "crtatmega328p.o"] {
        let path =
            folder.run(&format!("avr-gcc -mmcu=atmega328p -print-file-name={library}")).ok().out;
        names += &symbols(&folder, &format!("avr-nm {path}"));
    }
    assert!(words(&names).contains("eeprom_read_byte") && words(&names).len() > 200);
    build_with_functions(&folder, &names, "--target avr");
    // Nothing calls those functions, so the linker drops each unless it takes it for the library's.
    let linked = symbols(&folder, "avr-nm c/app.elf");
    let names = words(&names);
    let kept: Vec<&str> = linked.split(' ').filter(|name| names.contains(name)).collect();
    assert!(
        kept.iter().all(|name| ["exit", "main", "memcpy", "memset"].contains(name)),
        "{kept:?}"
    );
}

#[test]
fn the_host_kernel_calls_no_function_of_the_program() {
    let folder = Folder::new();
    let library = folder.run("gcc -print-file-name=libc.so.6").ok().out;
    let names = symbols(&folder, &format!("nm -D {library}"));
    assert!(words(&names).contains("clock_gettime") && words(&names).len() > 1000);
    build_with_functions(&folder, &names, "");
    assert_eq!(folder.run("./c/app --virtual-time").ok().out, PRINTED);

    let sources = "c/termina_host.c c/termina_kernel.c c/termina_print.c";
    folder.run("gcc -std=c11 -c c/app.c").ok();
    let defined = symbols(&folder, "nm --defined-only app.o");
    for level in ["-O0", "-O2"] {
        folder.run(&format!("gcc -std=c11 {level} -r {sources} -o kernel.o")).ok();
        let needed = symbols(&folder, "nm -u kernel.o");
        let met: Vec<&str> = needed
            .split_whitespace()
            .filter(|name| defined.split(' ').any(|own| own == *name))
            .collect();
        assert!(met.iter().all(|name| name.starts_with("termina_")), "{met:?}");
    }
}

/// A resource `eeprom` with a procedure `read_byte` makes a function `eeprom_read_byte`.
#[test]
fn an_application_exports_neither_its_members_nor_its_data() {
    let folder = Folder::with("app.fin", APPLICATION);
    folder.run("terminac app.fin --backend c -o c").ok();
    folder.run("gcc -std=c11 -c c/app.c").ok();
    let defined = symbols(&folder, "nm --defined-only app.o");
    assert!(defined.contains("timezone"), "{defined}");
    assert!(
        defined.split_whitespace().all(|name| name.starts_with("termina_") || name.contains('.')),
        "{defined}"
    );
}

#[test]
fn names_from_the_included_headers_are_free_in_every_scope() {
    for (compiler, target) in [("gcc", "host"), ("avr-gcc -mmcu=atmega328p", "avr")] {
        let folder = Folder::with("app.fin", APPLICATION);
        folder.run(&format!("terminac app.fin --target {target} --backend c -o c")).ok();
        let headers = folder.run(&format!("{compiler} -std=c11 -E -P -dD c/termina.h")).ok().out;
        let names = words(&headers);
        assert!(names.contains("INT8_MAX") && (target == "host" || names.contains("F_CPU")));
        let each =
            |line: &dyn Fn(&str) -> String| names.iter().map(|name| line(name)).collect::<String>();
        let terms = each(&|name| format!("+ {name} "));
        let sum_after =
            |locals: &str| format!("function sum_of_all() -> u8 {{ {locals}return 0 {terms}; }}");
        let scopes = [
            each(&|name| format!("const {name} : u8 = 1;\n")) + &sum_after(""),
            sum_after(&each(&|name| format!("let {name} : u8 = 1;\n"))),
            format!("struct Fields {{ {} }};", each(&|name| format!("{name} : u8; "))),
            format!("enum Variants {{ {} Last }};", each(&|name| format!("{name}(u8), "))),
            each(&|name| format!("struct {name} {{ byte : u8; }};\n")),
        ];
        for scope in scopes {
            // The header declares every type, used or not, and the kernel's comes with it.
            folder.write("named.fin", scope + IDLE);
            folder.run(&format!("terminac named.fin --target {target} --backend c -o named")).ok();
            folder.run(&format!("{compiler} {STRICT_C} -fsyntax-only named/named.c")).ok();
        }
    }
}

#[test]
fn a_constant_may_be_called_f_cpu() {
    let source =
        format!("const F_CPU : u32 = 16000000;\n{}", APPLICATION.replace("16000000", "F_CPU"));
    let folder = Folder::with("app.fin", source);
    let ran = folder.run("terminac run app.fin --target avr --backend c --clock 8MHz").ok();
    assert_eq!(ran.out, PRINTED);
}

/// C spells `año` as `a_uf1_o`, which a program may also have as a name.
#[test]
fn names_that_are_spelled_alike_in_c_stay_apart() {
    let source = "struct Pair { año : u8; a_uf1_o : u8; };
        enum Either { Año(u8), A_uf1_o(u16) };
        function weigh(año : u8, a_uf1_o : u8) -> u8 {
            let pair : Pair = { año = año, a_uf1_o = a_uf1_o };
            let either : Either = Either::Año(pair.año);
            var sum : u8 = pair.a_uf1_o;
            match either {
                case Año(tens) => { sum = sum + 10 * tens; }
                case A_uf1_o(_other) => { }
            }
            return sum;
        }";
    let folder = Folder::with("named.fin", source);
    let caller = "#include \"named.h\"\nint main(void) { return weigh(4, 2); }\n";
    folder.write("main.c", caller);
    folder.run("terminac named.fin --backend c --emit obj").ok();
    folder.run("terminac named.fin --backend c --emit header").ok();
    folder.run(&format!("gcc {STRICT_C} main.c named.o -o main")).ok();
    folder.run("./main").expect(42);
    // The name that C can have is the one that keeps it.
    assert!(folder.text("named.h").contains("    uint8_t a_uf1_o_;\n    uint8_t a_uf1_o;\n"));
}

const ASSEMBLY_WORDS: [&str; 10] = ["r5", "R30", "X", "y", "Z", "ZL", "SP", "gs", "pm", "lo8"];

#[test]
fn ik_names_mean_nothing_to_the_assembler() {
    let mut functions = String::new();
    let mut variables = String::new();
    for name in ASSEMBLY_WORDS {
        functions += &format!(
            "@{name} {{ 1 ->+ %COUNT }}\n@call_{name} {{ &@{name} -> %CELL\n@call_cell() }}\n"
        );
        variables +=
            &format!("ram mut ${name}: u8[2] = 0\n1 -> ${name}[%ONE]\n${name}[1] ->+ %COUNT\n");
    }
    let calls = ASSEMBLY_WORDS.map(|name| format!("@call_{name}()\n@{name}()\n")).concat();
    let folder = Folder::copy_of(&repository("tests/ik"));
    for (items, body, count) in [(&*functions, &calls, "0014\n"), ("", &variables, "000A\n")] {
        let source = format!(
            "target atmega328p\n\
             import std/console\n\
             const %COUNT: u8 = 0x3E\n\
             const %CELL: u16 = 0x4A\n\
             const %ONE: u8 = 0x700\n\
             @call_cell {{ ram imut $f: fn() = %CELL\n@$f() }}\n\
             {items}@main {{ 1 -> %ONE\n{body}@show(%COUNT) }}"
        );
        folder.write("named.ik", source);
        for way in ["-O0", "-Os", "--backend c"] {
            let ran = folder.run(&format!("terminac run named.ik --virtual-time {way}")).ok();
            assert_eq!(ran.out, count, "{way}");
        }
    }
}

#[test]
fn an_export_keeps_a_name_that_means_something_to_the_assembler() {
    let function = |name| format!("function {name}(n : u8) -> u8 {{ return n + 1; }}\n");
    let nested =
        ASSEMBLY_WORDS.iter().fold("n".to_owned(), |inner, name| format!("{name}({inner})"));
    let source = ASSEMBLY_WORDS.map(function).concat()
        + &format!("function all(n : u8) -> u8 {{ return {nested}; }}");
    let folder = Folder::with("named.fin", source);
    for way in ["-O0", "--backend c -O0"] {
        folder.run(&format!("terminac named.fin --target avr --emit obj {way}")).ok();
        let defined = symbols(&folder, "avr-nm named.o");
        let calls = folder.run("avr-objdump -r named.o").ok().out;
        for name in ASSEMBLY_WORDS {
            assert!(defined.split(' ').any(|symbol| symbol == name), "{way}: {defined}");
            let calls_it = |line: &str| line.contains("R_AVR_CALL") && line.ends_with(name);
            assert!(calls.lines().any(calls_it), "{way}: {calls}");
        }
    }
}

#[test]
fn llvm_does_not_take_an_export_for_the_library_function() {
    let source = "function ffsl(n : i64) -> i32 { return n as i32; }
        function eight() -> i32 { return ffsl(8); }";
    let folder = Folder::with("named.fin", source);
    folder.write("main.c", "int eight(void);\nint main(void) { return eight(); }\n");
    folder.run("terminac named.fin --backend llvm -O2 --emit obj").ok();
    folder.run("gcc main.c named.o -o main").ok();
    folder.run("./main").expect(8);
}
