//! MIR to machine code, by whichever back end was chosen.

use terminac_backends::{OptLevel, c, cranelift};
use terminac_base::Target;
use terminac_mir::Module;

use super::Files;
use super::kernel::Kernel;
use crate::cli::{Backend, Common};
use crate::failure::{Failure, Result};
use crate::pipeline;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Ir,
    Assembly,
    Object,
}

pub static START_LLVM: std::sync::OnceLock<fn()> = std::sync::OnceLock::new();

#[derive(Clone, Copy)]
pub struct Generator {
    pub backend: Backend,
    pub level: OptLevel,
}

impl Generator {
    /// Fills in what the options leave open. `backend` is the one that the kind of output implies,
    /// and `runs` says that the code is to run at once.
    pub fn choose(
        options: &Common,
        backend: Option<Backend>,
        target: &Target,
        runs: bool,
    ) -> Result<Self> {
        let backend = options.backend.or(backend);
        if options.debug && matches!(backend, Some(Backend::Cranelift | Backend::Interpreter)) {
            return Err(Failure::usage("`-g` needs `--backend llvm` or `--backend c`"));
        }
        let quick = runs && target.is_host() && !options.debug;
        let backend = backend.unwrap_or(if quick { Backend::Cranelift } else { Backend::Llvm });
        if backend == Backend::Cranelift && !target.is_host() {
            return Err(Failure::usage(format!(
                "Cranelift compiles only for the host: for `{target}`, use `--backend llvm` or \
                 `--backend c`"
            )));
        }
        let is_instant = runs && matches!(backend, Backend::Cranelift | Backend::Interpreter);
        let default =
            if is_instant || options.debug { OptLevel::O0 } else { OptLevel::best_for(target) };
        Ok(Self { backend, level: options.level.unwrap_or(default) })
    }

    /// The objects of an application and of its kernel.
    pub fn with_kernel(self, module: Module, kernel: &Kernel) -> Result<Vec<Vec<u8>>> {
        let compiler = super::of(&module.target).compiler()?;
        let mut objects = vec![self.generate(module, Form::Object, &kernel.headers())?];
        objects.extend(kernel.objects(&compiler)?);
        Ok(objects)
    }

    fn through_c(self, mut module: Module, form: Form, headers: &Files) -> Result<Vec<u8>> {
        pipeline::prepare_c(&mut module)?;
        let mut files = headers.clone();
        files.push(("program.c".to_owned(), c::translation_unit(&module)));
        let toolchain = super::of(&module.target);
        let compiler = toolchain.compiler()?;
        let mut flags = compiler.flags(self.level);
        flags.extend(toolchain.module_flags(&module));
        flags.push(if form == Form::Object { "-c" } else { "-S" }.to_owned());
        if module.debug_folder.is_some() {
            flags.push("-gdwarf-4".to_owned());
        }
        compiler.compile(&files, "program.c", &flags)
    }

    /// `headers` are those that generated C may include.
    pub fn generate(self, mut module: Module, form: Form, headers: &Files) -> Result<Vec<u8>> {
        if self.backend == Backend::C {
            return self.through_c(module, form, headers);
        }
        pipeline::prepare_native(&mut module, self.level)?;
        let _timing = crate::timings::stage("generate code");
        match (self.backend, form) {
            (Backend::Llvm, _) => llvm(&module, self.level, form),
            (Backend::Cranelift, Form::Object) => Ok(cranelift::object(&module, self.level)?),
            (Backend::Cranelift, Form::Ir) => Ok(cranelift::text(&module)?.into_bytes()),
            (Backend::Cranelift, Form::Assembly) => Err(Failure::usage(
                "Cranelift writes no assembly: use `--emit clif`, or `--backend llvm`",
            )),
            _ => Err(Failure::usage("the interpreter only runs tests")),
        }
    }
}

#[cfg(feature = "llvm")]
fn llvm(module: &Module, level: OptLevel, form: Form) -> Result<Vec<u8>> {
    use terminac_backends::llvm::{self, Output};
    static STARTED: std::sync::Once = std::sync::Once::new();
    if let Some(start) = START_LLVM.get() {
        STARTED.call_once(start);
    }
    llvm::check_target(&module.target).map_err(|error| Failure::usage(error.0))?;
    let output = match form {
        Form::Ir => Output::Ir,
        Form::Assembly => Output::Assembly,
        Form::Object => Output::Object,
    };
    Ok(llvm::compile(module, level, output)?)
}

#[cfg(not(feature = "llvm"))]
fn llvm(_: &Module, _: OptLevel, _: Form) -> Result<Vec<u8>> {
    Err(Failure::usage(
        "this terminac was built without LLVM: use `--backend c` or `--backend cranelift`, or \
         install it again with its default features",
    ))
}
