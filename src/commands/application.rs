//! A whole program, as opposed to functions for C to call: its MIR, and its folder of C.

use terminac_backends::{OptLevel, c};
use terminac_mir::lower::Roots;
use terminac_mir::{Module, data};

use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::toolchain::kernel::Kernel;
use crate::toolchain::{self, CFolder, Files, Linked};
use crate::{externs, pipeline, timings};

/// A test program reports to the test runner, and means nothing without it.
pub fn refuse_test_program(input: &Input) -> Result {
    if input.test.is_some() {
        return Err(Failure::usage("this is a test program: run it with `terminac test`"));
    }
    Ok(())
}

/// Lowers the application alone, for a target that it can run on.
pub fn lower(input: &Input) -> Result<Module> {
    if !input.is_application() && !input.stands_alone() {
        return Err(Failure::program(
            "this program declares no tasks or handlers, so there is nothing to run: use \
             `terminac test` for its tests, or `--emit obj` to call it from C",
        ));
    }
    if let Some(platform) = &input.unported {
        return Err(Failure::usage(format!(
            "the kernel has no port for `{platform}`, so terminac cannot make an executable for \
             it: use `--emit c` or `--emit obj`, or `--target host`"
        )));
    }
    Ok(input.lower(Roots::Program(Some(&[]))))
}

/// The C for each module. An application also gets the kernel and a Makefile, if it has a port.
/// The second result is what that Makefile will make, if it had to be tried. `c_object` is that of
/// the hand-written C, if the Makefile has to link any.
pub fn c_folder(
    input: &Input,
    mut module: Module,
    c_object: Option<&[u8]>,
    level: OptLevel,
) -> Result<(Files, Option<Linked>)> {
    let toolchain = toolchain::of(&input.target);
    if input.is_application() {
        toolchain.check(input, &module)?;
    }
    let eeprom = data::eeprom(&module);
    pipeline::prepare_c(&mut module)?;
    let timing = timings::stage("generate code");
    let mut files = c::per_module(&module);
    drop(timing);
    if !input.is_application() {
        return Ok((files, None));
    }
    let mut kernel = Kernel::for_module(&module, input);
    kernel.settings.stack_bytes += externs::host_stack_bytes(&module);
    if toolchain.port().is_none() {
        files.extend(kernel.headers());
        return Ok((files, None));
    }
    files.extend(kernel.files());
    let folder =
        CFolder { input, module: &module, kernel: &kernel, eeprom: &eeprom, level, c_object };
    let tried = toolchain.complete(folder, &mut files)?;
    Ok((files, tried))
}
