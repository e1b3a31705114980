//! What a platform declares before the first line of a program.

use std::fmt::Write;

use terminac_base::{Scalar, Span};
use terminac_hir::Emitter;

/// `Exception` had this many variants in Termina 0.5.0. A `match` need not list the later ones.
pub(super) const REQUIRED_EXCEPTIONS: usize = 6;

#[derive(Clone, Debug)]
pub struct Platform {
    /// The length of the array that `print` takes.
    pub print_len: u64,
    /// The length of the array that `read` fills.
    pub read_len: u64,
    pub prints: bool,
    pub reads: bool,
    pub builtins: Vec<Builtin>,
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

    pub(super) fn prelude(&self) -> String {
        let mut text = String::from(
            "struct TimeVal { tv_sec : u32; tv_usec : u32; };
enum SysPrintBase { Decimal, Hexadecimal };
enum ExceptSource { Task(usize), Handler(usize) };
enum Exception {
    EActionFailure(ExceptSource, usize, i32),
    EMsgQueueFull(usize),
    EArrayIndexOutOfBounds(usize, usize, usize),
    EArraySliceOutOfBounds(usize, usize, usize),
    EArraySliceNegativeRange(usize, usize, usize),
    EArraySliceInvalidRange(usize, usize, usize, usize),
    EArithmeticOverflow(usize),
    EDivisionByZero(usize),
    EShiftAmountOutOfBounds(usize, usize, usize)
};
interface SysTime {
    procedure clock_get_uptime(&self, uptime : &mut TimeVal);
    procedure delay_in(&mut self, delay : &TimeVal);
};
interface SysPrint {
",
        );
        for verb in ["print", "println"] {
            let _ = writeln!(
                text,
                "    procedure {verb}(&mut self, text : &[char; {}]);",
                self.print_len
            );
            for ty in Scalar::ALL.into_iter().filter(|&ty| ty != Scalar::Bool) {
                let base = if ty.is_integer() { ", base : SysPrintBase" } else { "" };
                let _ = writeln!(text, "    procedure {verb}_{ty}(&mut self, value : {ty}{base});");
            }
        }
        let _ = write!(
            text,
            "}};
interface SysGetChar {{
    procedure read(&mut self, buffer : &mut [char; {}], count : &mut usize);
}};
interface SystemAPI extends SysTime{}{} {{}};
",
            self.read_len,
            if self.prints { ", SysPrint" } else { "" },
            if self.reads { ", SysGetChar" } else { "" },
        );
        text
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
        }
    }
}
