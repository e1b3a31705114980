//! Holds together the three statements of the kernel's interface: `mir/src/kernel.rs`, the headers
//! in `runtime/c/kernel`, and the JIT's `runtime/src/embedded.rs`.
//!
//! What the Rust side believes is written out as C assertions, which gcc and avr-gcc then check.

mod support;

use std::collections::BTreeSet;
use std::mem::offset_of;

use support::*;
use terminac_base::{Scalar, SourceMap, Target};
use terminac_mir::kernel::{self, Object, Service, entry};
use terminac_mir::{Function, Module, Part, Purpose, TrapStyle, Type, TypeId, Types};
use terminac_mir::{passes, testing, text};
use terminac_runtime::{embedded, faults};

const ENTRY_POINTS: [&str; 4] = [entry::START, entry::TICK, entry::TASK, entry::FAULT];

/// Each target, with the C compiler that builds its kernel.
const MACHINES: [(&str, &str); 2] = [("host", "gcc"), ("avr", "avr-gcc -mmcu=atmega328p")];

/// A C file that compiles only if all that it asserts is true.
struct Claims(String);

impl Claims {
    fn about(file: &str) -> Self {
        Self(format!("#include \"{file}\"\n"))
    }

    fn holds(&mut self, condition: &str) {
        self.0 += &format!("_Static_assert({condition}, {condition:?});\n");
    }

    fn has_type(&mut self, expression: &str, ty: &str) {
        self.holds(&format!("__builtin_types_compatible_p(__typeof__({expression}), {ty})"));
    }

    /// gcc makes `_Noreturn` a part of a function's type, so [`Self::has_type`] would not do.
    fn has_signature(&mut self, function: &str, pointer_type: &str) {
        self.0 += &format!("__typeof__({pointer_type}) check_{function} = {function};\n");
    }

    fn has_field(&mut self, record: &str, field: &str, offset: u64, size: u64) {
        self.holds(&format!("offsetof({record}, {field}) == {offset}"));
        self.holds(&format!("sizeof((({record} *)0)->{field}) == {size}"));
    }

    /// A field that hides in padding changes no offset, but it would lack an initializer here.
    fn has_only_fields(&mut self, record: &str, initializers: &[&str], size: u64) {
        self.0 += &format!("{record} whole_{record} = {{{}, }};\n", initializers.join(", "));
        self.holds(&format!("sizeof({record}) == {size}"));
    }

    /// Returns a folder with the file as `claims.c`, and the command that compiles C in it.
    fn prepare(&self, compiler: &str, style: TrapStyle) -> (Folder, std::process::Command) {
        let folder = Folder::with("claims.c", &self.0);
        folder.write(faults::HEADER_NAME, faults::header());
        let config = std::fs::read_to_string(repository("runtime/c/embedded/termina_config.h"));
        let values = format!("FAULT_VALUES {}", u8::from(style.carries_values()));
        folder.write("termina_config.h", config.unwrap().replace("FAULT_VALUES 1", &values));
        let mut command = folder.command(&format!("{compiler} {STRICT_C} -I. claims.c"));
        command.arg("-I").arg(repository("runtime/c/kernel"));
        command.arg("-I").arg(repository("runtime/c/embedded"));
        (folder, command)
    }

    #[track_caller]
    fn check(&self, compiler: &str, style: TrapStyle) {
        let (_folder, mut command) = self.prepare(compiler, style);
        finish(command.arg("-fsyntax-only"), b"").ok();
    }
}

fn c_type(types: &Types, ty: TypeId) -> String {
    match types[ty] {
        Type::Void => "void".to_owned(),
        Type::Scalar(Scalar::Usize) => "size_t".to_owned(),
        Type::Scalar(scalar @ (Scalar::Bool | Scalar::Char)) => scalar.name().to_owned(),
        Type::Scalar(scalar) => {
            assert!(scalar.is_integer(), "the kernel takes no {scalar}");
            format!("{}int{}_t", if scalar.is_signed() { "" } else { "u" }, scalar.bits(0))
        }
        Type::Pointer(pointer) => {
            format!(
                "{}{} *",
                c_type(types, pointer.to),
                if pointer.mutable { "" } else { " const" }
            )
        }
        Type::Record(_) => types.record(ty).unwrap().name.to_string(),
        Type::Array { element, len } => format!("{}[{len}]", c_type(types, element)),
    }
}

/// The C type of a pointer to the function.
fn c_signature(types: &Types, function: &Function) -> String {
    let mut params: Vec<String> = function.params.iter().map(|&ty| c_type(types, ty)).collect();
    if params.is_empty() {
        params.push("void".to_owned());
    }
    let result = c_type(types, function.result.unwrap_or(TypeId::VOID));
    format!("{result} (*)({})", params.join(", "))
}

fn signature_in(module: &Module, name: &str) -> String {
    c_signature(&module.types, &module.functions[module.find(name).unwrap()])
}

/// A lowered application that has every entry point, and the declaration of the trap handler.
fn application(target: &str, style: TrapStyle) -> Module {
    let read = |name| std::fs::read_to_string(repository(&format!("tests/kernel/{name}.fin")));
    let folder = Folder::with("main.fin", read("faults").unwrap() + &read("catcher").unwrap());
    let ran = folder.run(&format!("terminac main.fin --target {target} -O0 --emit mir -o -")).ok();
    let mut sources = SourceMap::default();
    let file = sources.add("main.mir", ran.out);
    let mut module = text::parse(sources.file(file)).unwrap();
    module.trap_style = style;
    passes::legalize(&mut module);
    module
}

#[test]
fn the_header_gives_each_function_the_signature_that_the_compiler_uses() {
    for (target, compiler) in MACHINES {
        for style in [TrapStyle::Position, TrapStyle::Values] {
            let mut module = application(target, style);
            let mut claims = Claims::about("termina.h");
            for name in ENTRY_POINTS.into_iter().chain([TrapStyle::HANDLER]) {
                claims.has_signature(name, &signature_in(&module, name));
            }
            for service in Service::ALL {
                let function = service.declaration(&mut module.types);
                let signature = c_signature(&module.types, &function);
                claims.has_signature(service.name(), &signature);
            }
            claims.check(compiler, style);
        }
    }
}

#[test]
fn the_same_functions_never_return() {
    let mut module = application("host", TrapStyle::Values);
    let mut functions = vec![module.functions[module.find(TrapStyle::HANDLER).unwrap()].clone()];
    functions.extend(Service::ALL.iter().map(|service| service.declaration(&mut module.types)));
    let mut claims = Claims::about("termina.h");
    for Function { name, purpose, .. } in functions {
        let diverges = purpose == Purpose::Diverges;
        claims.holds(&format!("__builtin_has_attribute({name}, noreturn) == {diverges}"));
    }
    claims.check("gcc", TrapStyle::Values);
}

/// An initializer that gives each field of a struct, or else a scalar, the value zero.
fn zeros(types: &Types, ty: TypeId) -> String {
    let Some(fields) = types.fields(ty) else { return "0".to_owned() };
    let fields: Vec<String> = fields.iter().map(|&(_, field)| zeros(types, field)).collect();
    format!("{{{}}}", fields.join(", "))
}

fn claim_struct(claims: &mut Claims, types: &Types, record: TypeId) {
    let name = c_type(types, record);
    let mut initializers = Vec::new();
    for (at, (field, _)) in (0..).zip(types.fields(record).unwrap()) {
        let (ty, offset) = types.part(record, Part::Field(at)).unwrap();
        claims.has_field(&name, field, offset, types.size(ty));
        let member = format!("(({name} *)0)->{field}");
        if types.as_pointer(ty).is_some_and(|pointer| pointer.to == TypeId::VOID) {
            // The kernel may know what an opaque pointer points to, so any pointer will do.
            claims.holds(&format!("sizeof(*({} *)0 = {member}) > 0", c_type(types, ty)));
        } else {
            claims.has_type(&member, &c_type(types, ty));
        }
        initializers.push(zeros(types, ty));
    }
    let initializers: Vec<&str> = initializers.iter().map(String::as_str).collect();
    claims.has_only_fields(&name, &initializers, types.size(record));
    claims.holds(&format!("_Alignof({name}) == {}", types.layout(record).align));
}

#[test]
fn the_header_lays_out_each_struct_as_the_compiler_does() {
    for (target, compiler) in MACHINES {
        let mut types = Types::new(&Target::parse(target, None).unwrap());
        let mut claims = Claims::about("termina.h");
        for object in Object::ALL {
            let record = object.declare(&mut types);
            claim_struct(&mut claims, &types, record);
        }
        claims.check(compiler, TrapStyle::Values);
    }
}

/// The constants that the compiler and the kernel share, by their names in C.
const EVENT_BITS: [(&str, u8); 2] = [
    ("TERMINA_ENDLESS_EVENTS", kernel::ENDLESS_EVENTS),
    ("TERMINA_KEYBOARD_EVENTS", kernel::KEYBOARD_EVENTS),
];

#[test]
fn the_constants_agree() {
    let mut claims = Claims::about("termina_port.h");
    for (name, bit) in EVENT_BITS {
        claims.holds(&format!("{name} == {bit}"));
    }
    claims.holds(&format!("TERMINA_TICK_MICROSECONDS == {}", kernel::TICK_MICROSECONDS));
    claims
        .holds(&format!("TERMINA_TICKS_PER_SECOND * {}ULL == 1000000", kernel::TICK_MICROSECONDS));
    for (_, compiler) in MACHINES {
        claims.check(compiler, TrapStyle::Values);
    }
}

#[test]
fn the_header_declares_nothing_that_the_compiler_does_not_know() {
    let (_folder, mut command) = Claims::about("termina.h").prepare("gcc", TrapStyle::Values);
    let header = finish(command.args(["-E", "-P"]), b"").ok().out;
    let declared: BTreeSet<String> = header
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| word.to_lowercase().starts_with("termina_"))
        .map(str::to_owned)
        .collect();

    let mut known: BTreeSet<String> = terminac_base::Fault::ALL.map(faults::constant).into();
    known.extend(Service::ALL.iter().map(|service| service.name().to_owned()));
    known.extend(Object::ALL.map(|object| object.name().to_owned()));
    known.extend(ENTRY_POINTS.map(str::to_owned));
    known.extend(EVENT_BITS.map(|(name, _)| name.to_owned()));
    known.insert(TrapStyle::HANDLER.to_owned());
    let unmatched: Vec<_> = declared.symmetric_difference(&known).collect();
    assert!(unmatched.is_empty(), "only one side has {unmatched:?}");
}

/// The compiler rounds a constant period, and the kernel one that is computed.
#[test]
fn both_round_a_time_to_the_same_ticks() {
    let tick = kernel::TICK_MICROSECONDS;
    let most = u64::from(u32::MAX);
    let last_second = most * tick / 1_000_000;
    let mut claims = Claims::about("termina_kernel.c");
    let mut expected = String::new();
    claims.0 += "#include <stdio.h>\nint main(void) {\n";
    for seconds in [0, 1, last_second, last_second + 1, most] {
        for microseconds in [0, 1, tick - 1, tick, tick + 1, 999_999, most] {
            claims.0 += &format!("printf(\"%u\\n\", termina_ticks({seconds}, {microseconds}));\n");
            expected += &format!("{}\n", kernel::ticks(seconds, microseconds));
        }
    }
    claims.0 += "}\n";
    // The linker drops the rest of the kernel, which would need a port.
    let compiler = "gcc -ffunction-sections -Wl,--gc-sections -o ticks";
    let (folder, mut command) = claims.prepare(compiler, TrapStyle::Values);
    finish(&mut command, b"").ok();
    assert_eq!(folder.run("./ticks").ok().out, expected);
}

#[test]
fn the_jit_offers_every_function_that_an_application_may_import() {
    let offered: BTreeSet<&str> =
        embedded::kernel_functions().into_iter().map(|(name, _)| name).collect();
    let mut imported: BTreeSet<&str> = Service::ALL.iter().map(|service| service.name()).collect();
    imported.insert(TrapStyle::HANDLER);
    let unmatched: Vec<_> = offered.symmetric_difference(&imported).collect();
    assert!(unmatched.is_empty(), "only one side has {unmatched:?}");
}

#[test]
fn the_jit_passes_the_entry_points_as_c_takes_them() {
    let module = application("host", TrapStyle::Values);
    let mut claims = Claims::about("program.c");
    let fields = [
        ("start", offset_of!(embedded::Program, start), entry::START),
        ("tick", offset_of!(embedded::Program, tick), entry::TICK),
        ("task", offset_of!(embedded::Program, task), entry::TASK),
        ("fault", offset_of!(embedded::Program, fault), entry::FAULT),
    ];
    for (field, offset, function) in fields {
        claims.has_field("entry_points", field, offset as u64, size_of::<*const u8>() as u64);
        claims.has_type(&format!("program.{field}"), &signature_in(&module, function));
    }
    claims.has_only_fields("entry_points", &["0"; 4], size_of::<embedded::Program>() as u64);

    // rustc checks the Rust declaration against this line, and gcc the C against the next.
    let _: unsafe extern "C" fn(&embedded::Program, usize, u64, bool) -> ! =
        embedded::termina_run_embedded;
    claims.has_signature(
        "termina_run_embedded",
        "void (*)(const entry_points *, size_t, uint64_t, bool)",
    );
    claims.check("gcc", TrapStyle::Values);
}

#[test]
fn the_jit_reads_a_test_report_as_c_writes_it() {
    use embedded::Report;
    let mut claims = Claims::about("guard.c");
    // The pattern names every field, so a new one has to be added here.
    let Report { values, position, ending, fault } = Report::default();
    for (field, offset, size) in [
        ("values", offset_of!(Report, values), size_of_val(&values)),
        ("position", offset_of!(Report, position), size_of_val(&position)),
        ("ending", offset_of!(Report, ending), size_of_val(&ending)),
        ("fault", offset_of!(Report, fault), size_of_val(&fault)),
    ] {
        claims.has_field("test_report", field, offset as u64, size as u64);
    }
    claims.has_only_fields("test_report", &["{0}", "0", "0", "0"], size_of::<Report>() as u64);
    claims.holds(&format!("TRAPPED == {}", embedded::TRAPPED));

    let mut module = application("host", TrapStyle::Values);
    testing::add_dispatcher(&mut module, &[]);
    let dispatcher = signature_in(&module, testing::DISPATCHER);
    let _: unsafe extern "C" fn(*const u8, usize, &mut Report) = embedded::termina_guard_run;
    claims.has_signature(
        "termina_guard_run",
        &format!("void (*)({dispatcher}, size_t, test_report *)"),
    );
    claims.has_signature("termina_guard_trap", &signature_in(&module, TrapStyle::HANDLER));
    claims.check("gcc", TrapStyle::Values);
}
