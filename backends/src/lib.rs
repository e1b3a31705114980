//! MIR to output. A back end reads MIR and nothing else, and knows no source language.
//!
//! * `llvm` makes IR, assembly and objects for AVR, the host or any triple.
//! * [`cranelift`] runs code in this process, and makes host objects quickly.
//! * [`c`] writes C11 for people to read.
//!
//! The first two take MIR that has been through [`terminac_mir::passes::legalize`]. The C back end
//! takes it with its variables and checks intact. All three get their symbols from [`names`], so a
//! function has the same name in a header and in any object.

pub mod c;
pub mod cranelift;
#[cfg(feature = "llvm")]
pub mod llvm;
pub mod names;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OptLevel {
    O0,
    O1,
    O2,
    Os,
    Oz,
}

impl OptLevel {
    /// The level that suits a target when the user names none.
    pub fn best_for(target: &terminac_base::Target) -> Self {
        if target.tuning().prefers_size { Self::Os } else { Self::O2 }
    }

    /// The level as compilers spell it, without the dash.
    pub fn name(self) -> &'static str {
        match self {
            Self::O0 => "O0",
            Self::O1 => "O1",
            Self::O2 => "O2",
            Self::Os => "Os",
            Self::Oz => "Oz",
        }
    }
}

/// A failure inside a code generator. The program was valid, so this is a fault of the compiler's
/// or a limit of the generator's.
#[derive(Debug)]
pub struct Error(pub String);

impl Error {
    fn not_legalized(op: &terminac_mir::Op) -> Self {
        Self(format!("{op:?} was not legalized"))
    }
}

impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}
