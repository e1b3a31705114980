//! What a platform declares before the first line of a program.

use std::fmt::Write;
use std::ops::Range;

use terminac_base::{Interner, Scalar, Span};
use terminac_hir::{Edition, Emitter, Tick};

/// The variants of `Exception` that every release of Termina has. A `match` may leave out the rest.
pub(super) const REQUIRED_EXCEPTIONS: Range<usize> = 2..6;

/// The prelude's types that some release lacks, so that a program may define its own.
pub(super) const OPTIONAL_TYPES: [&str; 2] = ["ExceptSource", "MutexProtocol"];

/// The declarations that are the same on every platform.
const COMMON: &str = "\
struct TimeVal { tv_sec : u32; tv_usec : u32; };
enum SysPrintBase { Decimal, Hexadecimal };
enum ExceptSource { Task(usize), Handler(usize) };
interface SysTime {
    procedure clock_get_uptime(&self, uptime : &mut TimeVal);
    procedure delay_in(&mut self, delay : &TimeVal);
};
";

/// The variants that `Exception` has in every program.
const EXCEPTIONS: &str = "
    EActionFailure(ExceptSource, usize, i32),
    EMsgQueueFull(usize),
    EArrayIndexOutOfBounds(usize, usize, usize),
    EArraySliceOutOfBounds(usize, usize, usize),
    EArraySliceNegativeRange(usize, usize, usize),
    EArraySliceInvalidRange(usize, usize, usize, usize),
    EArithmeticOverflow(usize),
    EDivisionByZero(usize),
    EShiftAmountOutOfBounds(usize, usize, usize)";

/// The variants that later releases added, with their values in Termina 0.6.0 and in 0.7.0.
pub(super) const LATER_EXCEPTIONS: [(&str, &str, &str); 6] = [
    ("EMsgQueueSendError", "usize, i32", "usize, usize, i32"),
    ("EMsgQueueRecvError", "usize, i32", "usize, i32"),
    ("ERuntimeFailure", "u32, i32", "usize, u32, i32"),
    ("EProcessorFault", "u32, u32, usize, usize", "u32, u32, usize, usize"),
    ("EKernelFailure", "u32, usize", "u32, usize"),
    ("EStackOverflow", "usize", "usize"),
];

#[derive(Clone, Debug)]
pub struct Platform {
    /// The length of the array that `print` takes.
    pub print_len: u64,
    /// The length of the array that `read` fills.
    pub read_len: u64,
    /// Whether `SystemAPI` has the procedures that print.
    pub prints: bool,
    /// Whether `SystemAPI` has `read`.
    pub reads: bool,
    pub builtins: Vec<Builtin>,
    pub edition: Edition,
    pub tick: Tick,
    /// Whether the lints are errors.
    pub strict: bool,
    /// Whether the root is a test program, which alone has test classes and their components.
    pub is_test: bool,
}

/// An instance that the platform supplies.
#[derive(Clone, Debug)]
pub struct Builtin {
    pub name: String,
    pub kind: BuiltinKind,
    /// The setting that asked for it. One that was asked for has to be connected.
    pub enabled_at: Option<Span>,
}

#[derive(Clone, Copy, Debug)]
pub enum BuiltinKind {
    Emitter(Emitter),
    System,
}

impl Platform {
    /// The instances that every platform can have, each with the setting that enables it.
    pub const STANDARD: [(&str, &str, BuiltinKind); 3] = [
        ("system_init", "enable-system-init", BuiltinKind::Emitter(Emitter::Init)),
        ("system_except", "enable-system-except", BuiltinKind::Emitter(Emitter::Exception)),
        ("system_entry", "enable-system-port", BuiltinKind::System),
    ];

    /// The built-in types and interfaces, as Termina source, for a program that has these `names`.
    pub(super) fn prelude(&self, names: &Interner) -> String {
        let mut text = COMMON.to_owned();
        self.declare_exception(names, &mut text);
        if names.get("MutexProtocol").is_some() {
            text.push_str("enum MutexProtocol { Ceiling(u32) };\n");
        }
        self.declare_printing(&mut text);
        self.declare_reading(&mut text);
        let print = if self.prints { ", SysPrint" } else { "" };
        let read = if self.reads { ", SysGetChar" } else { "" };
        let _ = writeln!(text, "interface SystemAPI extends SysTime{print}{read} {{}};");
        text
    }

    /// The later variants make `Exception` larger. A program with a flat manifest that names none
    /// of them goes without, so that C which was written against its header still fits.
    fn declare_exception(&self, names: &Interner, text: &mut String) {
        text.push_str("enum Exception {");
        text.push_str(EXCEPTIONS);
        let is_versioned = self.edition == Edition::Versioned;
        if is_versioned || LATER_EXCEPTIONS.iter().any(|(name, ..)| names.get(name).is_some()) {
            for (name, flat, versioned) in LATER_EXCEPTIONS {
                let values = if is_versioned { versioned } else { flat };
                let _ = write!(text, ",\n    {name}({values})");
            }
        }
        text.push_str("\n};\n");
    }

    fn declare_printing(&self, text: &mut String) {
        let len = self.print_len;
        text.push_str("interface SysPrint {\n");
        for verb in ["print", "println"] {
            let _ = writeln!(text, "    procedure {verb}(&mut self, text : &[char; {len}]);");
            for ty in Scalar::ALL.into_iter().filter(|&ty| ty != Scalar::Bool) {
                let base = if ty.is_integer() { ", base : SysPrintBase" } else { "" };
                let _ = writeln!(text, "    procedure {verb}_{ty}(&mut self, value : {ty}{base});");
            }
        }
        text.push_str("};\n");
    }

    fn declare_reading(&self, text: &mut String) {
        let buffer = format!("buffer : &mut [char; {}]", self.read_len);
        text.push_str("interface SysGetChar {\n");
        let _ = writeln!(text, "    procedure read(&mut self, {buffer}, count : &mut usize);");
        text.push_str("};\n");
    }
}

impl Default for Platform {
    /// What a file outside any project gets: the standard instances, none of them compulsory.
    fn default() -> Self {
        let optional = |(name, _, kind): (&str, &str, BuiltinKind)| Builtin {
            name: name.into(),
            kind,
            enabled_at: None,
        };
        Self {
            print_len: 256,
            read_len: 256,
            prints: true,
            reads: true,
            builtins: Self::STANDARD.map(optional).into(),
            edition: Edition::Flat,
            tick: Tick::default(),
            strict: false,
            is_test: false,
        }
    }
}
