//! What the commands ask of AVR.

use terminac_backends::names::private_symbol;
use terminac_base::{Device, Target};
use terminac_mir::Module;
use terminac_runtime as runtime;

use super::firmware::{self, Firmware};
use super::{compiler, image};
use crate::cases::Batch;
use crate::cli::{Flash, Run};
use crate::failure::Result;
use crate::input::Input;
use crate::suite::Suite;
use crate::toolchain::compiler::Compiler;
use crate::toolchain::kernel::{self, Recipe};
use crate::toolchain::objects::Generator;
use crate::toolchain::{CFolder, Files, FirmwareFiles, Linked, Toolchain};

pub struct Avr<'a> {
    device: &'a Device,
}

impl<'a> Avr<'a> {
    pub fn new(target: &'a Target) -> Self {
        Self { device: target.device().expect("an AVR target names its device") }
    }

    fn recipe(&self, name: &str, compiler: &Compiler, flags: &[String]) -> Recipe {
        Recipe {
            settings: format!(
                "CC = avr-gcc\n\
                 # The stack sizes in termina_stacks.c hold for these flags and this compiler.\n\
                 CFLAGS = -mmcu={} {}",
                self.device.name,
                flags.join(" ")
            ),
            goal: format!("{name}.elf"),
            rules: format!(
                "{name}.hex: {name}.elf\n\tavr-objcopy -O ihex -j .text -j .data $< $@\n\n"
            ),
            link_flags: compiler.link_flags,
        }
    }
}

impl Toolchain for Avr<'_> {
    fn compiler(&self) -> Result<Compiler> {
        Ok(compiler::for_device(self.device))
    }

    fn module_flags(&self, module: &Module) -> Vec<String> {
        compiler::module_flags(module)
    }

    fn extern_flags(&self, input: &Input) -> Vec<String> {
        vec![format!("-DF_CPU={}UL", input.clock_hz)]
    }

    fn handler_prefix(&self) -> Option<&'static str> {
        Some(super::externs::HANDLER_PREFIX)
    }

    fn port(&self) -> Option<runtime::File> {
        Some(runtime::AVR_PORT)
    }

    fn simulates(&self) -> bool {
        true
    }

    fn check(&self, input: &Input, module: &Module) -> Result {
        firmware::check_device(input, module, self.device)
    }

    fn link(&self, input: &Input, module: Module, generator: Generator) -> Result<Linked> {
        files_of(Firmware::build(input, module, self.device, generator)?)
    }

    /// The stacks have to be measured on the very code that the Makefile will produce.
    fn complete(&self, folder: CFolder<'_>, files: &mut Files) -> Result<Option<Linked>> {
        let CFolder { input, module, kernel, eeprom, level, c_object } = folder;
        let compiler = self.compiler()?;
        let flags = [compiler.flags(level), self.module_flags(module)].concat();
        let object_flags = [&flags[..], &["-c".to_owned()]].concat();
        let mut objects = Vec::new();
        for source in kernel::sources(files) {
            objects.push(compiler.compile(files, source, &object_flags)?);
        }
        objects.extend(c_object.map(Vec::from));
        // A task's loop is shared between two C files, which gives it a private symbol.
        let mut tasks = firmware::tasks(module);
        for (_, symbol) in &mut tasks {
            *symbol = private_symbol(symbol).into();
        }
        let eeprom = eeprom.to_vec();
        let firmware = Firmware::link(input, kernel, self.device, &objects, &tasks, eeprom)?;
        let stacks = firmware::stacks_source(&firmware.stacks[1..]);
        files.push((firmware::STACKS_FILE.to_owned(), stacks));
        folder.add_makefile(self.recipe(&input.name, &compiler, &flags), files);
        files_of(firmware).map(Some)
    }

    fn run(&self, options: &Run, input: &Input, module: Module, generator: Generator) -> Result {
        super::run::simulate(options, input, module, self.device, generator)
    }

    fn test(&self, suite: &mut Suite<'_>) -> Result {
        super::test::run_all(suite, self.device)
    }

    fn test_cases(&self, batch: &mut Batch<'_>) -> Result {
        super::cases::run_all(batch, self.device)
    }

    fn flash(&self, options: &Flash, input: Input, module: Module) -> Result {
        super::flash::flash(options, input, module, self.device)
    }
}

fn files_of(firmware: Firmware) -> Result<Linked> {
    let eeprom_hex = match &firmware.eeprom[..] {
        [] => None,
        contents => Some(image::hex(contents, 0)?),
    };
    Ok(Linked::Firmware(FirmwareFiles {
        hex: firmware.image.hex()?,
        eeprom_hex,
        summary: firmware.summary(),
        elf: firmware.image.elf,
    }))
}
