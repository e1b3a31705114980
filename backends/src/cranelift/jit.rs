//! Running compiled code in this process.
#![allow(unsafe_code)]

use std::convert::Infallible;

use cranelift_jit::{JITBuilder, JITModule};
use terminac_mir::kernel::entry;
use terminac_mir::testing::{DISPATCHER, Outcome};
use terminac_mir::*;
use terminac_runtime::embedded;

use super::items;
use crate::{Error, OptLevel};

pub struct Jit {
    /// Kept until the process ends, so no pointer into it can dangle.
    _code: JITModule,
    exports: Vec<(Name, usize)>,
}

impl Jit {
    /// Compiles a legalized module whose only import is the trap handler, for [`Self::tests`].
    pub fn for_tests(module: &Module, level: OptLevel) -> Result<Self, Error> {
        Self::compile(
            module,
            level,
            &[(TrapStyle::HANDLER, embedded::termina_guard_trap as *const u8)],
        )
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
        let jit = Self::compile(module, level, &embedded::kernel_functions())?;
        let [start, tick, task, fault] =
            [entry::START, entry::TICK, entry::TASK, entry::FAULT].map(|name| jit.export(name));
        let program = embedded::Program { start: start?, tick: tick?, task: task?, fault: fault? };
        // SAFETY: lowering gives the four entry points the signatures that `termina.h` declares, and
        // `jit` outlives the call, which never returns.
        unsafe {
            embedded::termina_run_embedded(
                &program,
                stack_bytes as usize,
                until_ticks,
                virtual_time,
            )
        }
    }

    fn compile(
        module: &Module,
        level: OptLevel,
        imports: &[(&str, *const u8)],
    ) -> Result<Self, Error> {
        let live = module.live_functions();
        let unknown = |function: &&Function| {
            function.linkage == Linkage::Import
                && imports.iter().all(|(name, _)| function.name != *name)
        };
        if let Some(function) =
            live.iter().map(|&function| &module.functions[function]).find(unknown)
        {
            return Err(Error(format!("the JIT has no `{}` to call", function.name)));
        }
        let mut builder = JITBuilder::with_isa(
            super::host(level, false)?,
            cranelift_module::default_libcall_names(),
        );
        builder.symbols(imports.iter().copied());
        let mut code = JITModule::new(builder);
        let declared = items::define(&mut code, module, None)?;
        code.finalize_definitions()?;
        let address = |id: FunctionId| {
            (
                module.functions[id].name.clone(),
                code.get_finalized_function(declared.functions[id]) as usize,
            )
        };
        let exports = live
            .into_iter()
            .filter(|&id| module.functions[id].is_exported())
            .map(address)
            .collect();
        Ok(Self { _code: code, exports })
    }

    fn export(&self, name: &str) -> Result<*const u8, Error> {
        let found = self.exports.iter().find(|(export, _)| export == name);
        found
            .map(|&(_, address)| address as *const u8)
            .ok_or_else(|| Error(format!("the program does not export `{name}`")))
    }

    /// A way to run the module's tests by number, from any thread with enough stack.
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
