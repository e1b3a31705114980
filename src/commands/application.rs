//! An application joined to its kernel: as an executable, as firmware, or as a folder of C.

use terminac_backends::c;
use terminac_backends::names::private_symbol;
use terminac_base::Device;
use terminac_mir::lower::Roots;
use terminac_mir::{Module, data};

use crate::avr::firmware::{self, Firmware};
use crate::avr::stack_pointer;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::pipeline;
use crate::toolchain::Files;
use crate::toolchain::compiler::{Compiler, link_flags};
use crate::toolchain::kernel::{self, Kernel};
use crate::toolchain::objects::{Form, Generator};

/// The application alone, for a target that it can run on.
pub fn lower(input: &Input) -> Result<Module> {
    if !input.is_application() && !input.stands_alone() {
        return Err(Failure::program(
            "this program declares no tasks or handlers, so there is nothing to run: use `terminac test` for its tests, or `--emit obj` to call it from C",
        ));
    }
    if let Some(platform) = &input.unported {
        return Err(Failure::usage(format!(
            "the kernel has no port for `{platform}`, so terminac cannot make an executable for it: use `--emit c` or `--emit obj`, or `--target host`"
        )));
    }
    Ok(input.lower(Roots::Program(Some(&[]))))
}

fn objects(
    module: Module,
    kernel: &Kernel,
    compiler: &Compiler,
    generator: Generator,
) -> Result<Vec<Vec<u8>>> {
    Ok([
        vec![generator.generate(module, Form::Object, &kernel.headers())?],
        kernel.objects(compiler)?,
    ]
    .concat())
}

pub fn executable(input: &Input, module: Module, generator: Generator) -> Result<Vec<u8>> {
    let (kernel, compiler) =
        (Kernel::for_module(&module, input.clock_hz), Compiler::for_target(&input.target)?);
    compiler
        .link(&objects(module, &kernel, &compiler, generator)?, link_flags(&input.target))?
        .map_err(Failure::environment)
}

pub fn firmware(
    input: &Input,
    module: Module,
    device: &Device,
    generator: Generator,
) -> Result<Firmware> {
    let eeprom = data::eeprom(&module);
    if let Some(origin) = module.origin {
        return Firmware::standalone(
            generator.generate(module, Form::Object, &Vec::new())?,
            device,
            origin,
        );
    }
    let (kernel, compiler) =
        (Kernel::for_module(&module, input.clock_hz), Compiler::for_target(&input.target)?);
    firmware::check_device(input, &kernel, device)?;
    stack_pointer::check(&module, device)?;
    let tasks = firmware::tasks(&module);
    Firmware::link(
        input,
        &kernel,
        device,
        &objects(module, &kernel, &compiler, generator)?,
        &tasks,
        eeprom,
    )
}

/// The C for each module. An application also gets the kernel and a Makefile, if it has a port.
pub fn c_folder(
    input: &Input,
    mut module: Module,
    generator: Generator,
) -> Result<(Files, Option<Firmware>)> {
    let eeprom = data::eeprom(&module);
    if let Some(device) = input.target.device()
        && input.is_application()
    {
        stack_pointer::check(&module, device)?;
    }
    pipeline::prepare_c(&mut module)?;
    let timing = crate::timings::stage("generate code");
    let mut files = c::per_module(&module);
    drop(timing);
    if !input.is_application() {
        return Ok((files, None));
    }
    let kernel = Kernel::for_module(&module, input.clock_hz);
    if !input.target.is_host() && !input.target.is_avr() {
        return Ok(([files, kernel.headers()].concat(), None));
    }
    files.extend(kernel.files());
    let mut measured = None;
    if let Some(device) = input.target.device() {
        // The stacks have to be measured on the very code that the Makefile will produce.
        firmware::check_device(input, &kernel, device)?;
        let (compiler, flags) = (
            Compiler::for_target(&input.target)?,
            [kernel.makefile_flags(generator.level), vec!["-c".to_owned()]].concat(),
        );
        let objects = kernel::sources(&files)
            .map(|source| compiler.compile(&files, source, &flags))
            .collect::<Result<Vec<_>>>()?;
        let mut tasks = firmware::tasks(&module);
        tasks.iter_mut().for_each(|(_, symbol)| *symbol = private_symbol(symbol).into());
        let firmware = Firmware::link(input, &kernel, device, &objects, &tasks, eeprom)?;
        files.push((
            firmware::STACKS_FILE.to_owned(),
            firmware::stacks_source(&firmware.stacks[1..]),
        ));
        measured = Some(firmware);
    }
    files.push(("Makefile".to_owned(), kernel.makefile(&input.name, &files, generator.level)));
    Ok((files, measured))
}
