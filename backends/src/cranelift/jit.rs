//! Running compiled code in this process.
#![allow(unsafe_code)]

mod child;

use std::convert::Infallible;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::default_libcall_names;
use terminac_mir::kernel::entry;
use terminac_mir::testing::{DISPATCHER, Outcome};
use terminac_mir::*;
use terminac_runtime::embedded;

use super::items;
use crate::{Error, OptLevel};

pub use child::Repeatable;

pub struct Jit {
    /// The code's memory is never freed, so no pointer into it can dangle.
    _code: JITModule,
    /// The name and the address of each exported function.
    exports: Vec<(Name, usize)>,
}

impl Jit {
    /// Compiles a legalized module whose only import is the trap handler, for [`Self::tests`].
    pub fn for_tests(module: &Module, level: OptLevel) -> Result<Self, Error> {
        let handler = (TrapStyle::HANDLER, embedded::termina_guard_trap as *const u8);
        Self::compile(module, level, &[handler])
    }

    /// Compiles a legalized application and runs it on the host kernel. That ends the process, so
    /// this returns only an error.
    pub fn run(
        module: &Module,
        level: OptLevel,
        stack_bytes: u64,
        until_ticks: u64,
        virtual_time: bool,
    ) -> Result<Infallible, Error> {
        let (_jit, program) = Self::for_application(module, level)?;
        // SAFETY: lowering gives the four entry points the signatures that `termina.h` declares,
        // and `_jit` outlives the call, which never returns.
        unsafe {
            embedded::termina_set_tick(module.tick.microseconds);
            embedded::termina_run_embedded(
                &program,
                stack_bytes as usize,
                until_ticks,
                virtual_time,
            )
        }
    }

    /// Compiles a legalized application. Its entry points are valid while the first result lives.
    fn for_application(
        module: &Module,
        level: OptLevel,
    ) -> Result<(Self, embedded::Program), Error> {
        let jit = Self::compile(module, level, &embedded::kernel_functions())?;
        let program = embedded::Program {
            start: jit.export(entry::START)?,
            tick: jit.export(entry::TICK)?,
            task: jit.export(entry::TASK)?,
            fault: jit.export(entry::FAULT)?,
        };
        Ok((jit, program))
    }

    /// `imports` has the name and the address of each function that the module may call.
    fn compile(
        module: &Module,
        level: OptLevel,
        imports: &[(&str, *const u8)],
    ) -> Result<Self, Error> {
        let live = module.live_functions();
        for &id in &live {
            let Function { name, linkage, .. } = &module.functions[id];
            if *linkage == Linkage::Import && !imports.iter().any(|(known, _)| name == known) {
                return Err(Error(format!("the JIT has no `{name}` to call")));
            }
        }
        let mut builder = JITBuilder::with_isa(super::host(level, false)?, default_libcall_names());
        builder.symbols(imports.iter().copied());
        let mut code = JITModule::new(builder);
        let declared = items::define(&mut code, module, None)?;
        code.finalize_definitions()?;
        let mut exports = Vec::new();
        for id in live {
            let function = &module.functions[id];
            if function.is_exported() {
                let address = code.get_finalized_function(declared.functions[id]);
                exports.push((function.name.clone(), address as usize));
            }
        }
        Ok(Self { _code: code, exports })
    }

    fn export(&self, name: &str) -> Result<*const u8, Error> {
        match self.exports.iter().find(|(export, _)| export == name) {
            Some(&(_, address)) => Ok(address as *const u8),
            None => Err(Error(format!("the program does not export `{name}`"))),
        }
    }

    /// Returns a function that runs a test by its number, on any thread that has enough stack.
    pub fn tests(&self) -> Result<impl Fn(usize) -> Outcome + Send + Sync + use<>, Error> {
        let dispatcher = self.export(DISPATCHER)? as usize;
        Ok(move |number| {
            let mut report = embedded::Report::default();
            // SAFETY: the dispatcher was compiled with the signature that the guard calls it by. A
            // trap leaves by `longjmp`, across compiled frames only, which own nothing.
            unsafe { embedded::termina_guard_run(dispatcher as *const u8, number, &mut report) };
            match report.ending {
                embedded::TRAPPED => {
                    Outcome::from_trap(report.fault, report.position as u64, report.values)
                }
                passed => Outcome::Returned(passed != 0),
            }
        })
    }
}
