//! The Cranelift back end: a JIT for tests and runs, and quick objects for the host.

mod calls;
mod function;
mod items;
mod jit;
mod memory;
mod operations;

pub use jit::{Jit, Repeatable};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_module::default_libcall_names;
use cranelift_object::{ObjectBuilder, ObjectModule};
use terminac_mir::Module;

use crate::{Error, OptLevel};

/// `portable` code is position independent, and assumes nothing of this particular processor.
fn host(level: OptLevel, portable: bool) -> Result<OwnedTargetIsa, Error> {
    let mut flags = settings::builder();
    flags.set("opt_level", if level == OptLevel::O0 { "none" } else { "speed" })?;
    flags.set("is_pic", &portable.to_string())?;
    flags.set("enable_verifier", &cfg!(debug_assertions).to_string())?;
    flags.set("unwind_info", "false")?;
    // A large frame must touch the guard page, not jump over it.
    flags.set("enable_probestack", "true")?;
    flags.set("probestack_strategy", "inline")?;
    let builder = cranelift_native::builder_with_options(!portable)
        .map_err(|reason| Error(reason.to_owned()))?;
    Ok(builder.finish(settings::Flags::new(flags))?)
}

fn object_module(level: OptLevel) -> Result<ObjectModule, Error> {
    let builder = ObjectBuilder::new(host(level, true)?, "termina", default_libcall_names())?;
    Ok(ObjectModule::new(builder))
}

/// Compiles a legalized module to an object file.
pub fn object(module: &Module, level: OptLevel) -> Result<Vec<u8>, Error> {
    let mut output = object_module(level)?;
    items::define(&mut output, module, None)?;
    Ok(output.finish().emit()?)
}

/// A legalized module as Cranelift IR text.
pub fn text(module: &Module) -> Result<String, Error> {
    let mut text = String::new();
    items::define(&mut object_module(OptLevel::O0)?, module, Some(&mut text))?;
    Ok(text)
}
