//! `terminac build`.

use std::path::{Path, PathBuf};

use terminac_backends::c::{self, Convention};
use terminac_backends::names::Symbols;
use terminac_base::wording;
use terminac_hir::FunctionKind;
use terminac_mir::lower::Roots;
use terminac_mir::{Linkage, Module, Purpose};

use super::application;
use super::ledger::Ledger;
use crate::cli::{Backend, Build, Emit};
use crate::externs::folder::{self, Contents as FolderContents};
use crate::externs::{self, handover};
use crate::failure::{Failure, Result};
use crate::input::{Contents, Input, Intent, lowercase_extension};
use crate::toolchain::kernel::Kernel;
use crate::toolchain::objects::{Form, Generator};
use crate::toolchain::{self, Files, FirmwareFiles, Linked};
use crate::{output, pipeline};

struct Job<'j> {
    options: &'j Build,
    input: Input,
    generator: Generator,
}

pub fn build(options: &Build) -> Result {
    let implied = match options.emit {
        Some(Emit::LlvmIr) => Some(Backend::Llvm),
        Some(Emit::Clif) => Some(Backend::Cranelift),
        Some(Emit::C) => Some(Backend::C),
        _ => None,
    };
    if implied.zip(options.common.backend).is_some_and(|(implied, chosen)| implied != chosen) {
        return Err(Failure::usage("that back end cannot emit that: leave out `--backend`"));
    }
    let input = super::load(&options.common, Intent::Compile, &options.export)?;
    let generator = Generator::choose(&options.common, implied, &input.target, false)?;
    let mut job = Job { options, input, generator };
    job.check_exports()?;
    let done = job.emit(options.emit.unwrap_or_else(|| job.default_emit()));
    // The process is about to end, and freeing a large program takes a measurable time.
    std::mem::forget(job);
    done
}

impl Job<'_> {
    /// The extension of the path after `-o`, in lower case.
    fn named_extension(&self) -> Option<String> {
        lowercase_extension(self.options.output.as_deref()?)
    }

    fn default_emit(&self) -> Emit {
        match self.named_extension().as_deref() {
            Some("hex") => Emit::Hex,
            Some("elf") => Emit::Exe,
            Some("o") => Emit::Obj,
            _ => self.usual_emit(),
        }
    }

    /// What to make when neither `--emit` nor the output's name says.
    fn usual_emit(&self) -> Emit {
        if self.generator.backend == Backend::C {
            Emit::C
        } else if self.input.is_application() || self.input.stands_alone() {
            Emit::Exe
        } else {
            Emit::Obj
        }
    }

    fn check_exports(&self) -> Result {
        if self.options.export.is_empty() {
            return Ok(());
        }
        let known: Vec<&str> = match &self.input.contents {
            Contents::Mir(module) => module
                .functions
                .values()
                .filter(|function| function.is_exported())
                .map(|function| &*function.name)
                .collect(),
            Contents::Checked(program) => program
                .functions
                .values()
                .filter(|function| function.kind == FunctionKind::Free)
                .map(|function| program.name(function.origin.name))
                .collect(),
        };
        let Some(name) = self.options.export.iter().find(|name| !known.contains(&name.as_str()))
        else {
            return Ok(());
        };
        let help =
            wording::did_you_mean(name, known).map_or(String::new(), |help| format!("; {help}"));
        Err(Failure::usage(format!("there is no function `{name}` to export{help}")))
    }

    fn lower(&self) -> Module {
        let only = Some(&self.options.export[..]).filter(|names| !names.is_empty());
        self.input.lower(Roots::Program(only))
    }

    /// Lowers the program, with warnings about its exports. C seldom calls those of an application,
    /// unless it asks for their header.
    fn lower_for_c_callers(&self) -> Module {
        let module = self.lower();
        if !self.input.is_application() || self.options.emit == Some(Emit::Header) {
            warn_of_changed_exports(&module);
        }
        module
    }

    fn emit(&mut self, emit: Emit) -> Result {
        match emit {
            Emit::Hir => self.write(&self.destination("hir"), self.hir()?.as_bytes(), false),
            Emit::Mir => self.write(&self.destination("mir"), self.mir().as_bytes(), false),
            Emit::LlvmIr => self.generate(Form::Ir, "ll"),
            Emit::Clif => self.generate(Form::Ir, "clif"),
            Emit::Asm => self.generate(Form::Assembly, "s"),
            Emit::Obj => self.generate(Form::Object, "o"),
            Emit::Header => self.header(),
            Emit::C => self.c_files(),
            Emit::Exe | Emit::Hex => self.executable(emit),
        }
    }

    fn hir(&self) -> Result<String> {
        let Some(program) = self.input.program() else {
            return Err(Failure::usage("MIR cannot be turned back into HIR"));
        };
        Ok(program.to_string())
    }

    fn mir(&self) -> String {
        let mut module = self.lower();
        pipeline::optimize(&mut module, self.generator.level);
        module.to_string()
    }

    fn header(&self) -> Result {
        let convention = match self.generator.backend {
            Backend::C => Convention::ByValue,
            _ => Convention::ByPointer,
        };
        let path = self.destination("h");
        let module = self.lower_for_c_callers();
        let text = c::header(&module, &self.input.name, convention);
        self.write(&path, text.as_bytes(), false)?;
        if let Some(headers) = handover::headers(&self.input, &module)
            && let Some(folder) = folder_beside(&path)
        {
            self.write_all(&folder, &headers)?;
            output::note(&format!("note: {}", handover::advice_on_headers(&folder)));
        }
        Ok(())
    }

    fn generate(&self, form: Form, extension: &str) -> Result {
        let mut module = self.lower_for_c_callers();
        let headers = self.kernel_headers(&module);
        let path = self.destination(extension);
        if form == Form::Object && toolchain::of(&self.input.target).compiler().is_ok() {
            let c_object = handover::object(&self.input, &mut module)?;
            let mut object = self.generator.generate(module, form, &headers)?;
            if let Some(c_object) = c_object {
                object = externs::merge(&self.input, &object, &c_object)?;
            }
            return self.write(&path, &object, false);
        }
        let c_folder = handover::folder(&self.input, &mut module)?;
        self.write(&path, &self.generator.generate(module, form, &headers)?, false)?;
        self.hand_over(folder_beside(&path), c_folder)
    }

    /// Writes the folder from which the user makes the object of the hand-written C.
    fn hand_over(&self, place: Option<PathBuf>, contents: Option<FolderContents>) -> Result {
        let Some(contents) = contents else { return Ok(()) };
        if let Some(place) = &place {
            self.write_all(place, &contents)?;
        }
        output::note(&format!("note: {}", handover::advice_on_linking(place.as_deref())));
        Ok(())
    }

    fn write_all(&self, folder: &Path, contents: &FolderContents) -> Result {
        for (path, bytes) in contents {
            self.write(&folder.join(path), bytes, false)?;
        }
        Ok(())
    }

    fn kernel_headers(&self, module: &Module) -> Files {
        if module.find(terminac_mir::kernel::entry::START).is_some() {
            Kernel::for_module(module, &self.input).headers()
        } else {
            Vec::new()
        }
    }

    fn wants_one_c_file(&self) -> bool {
        if self.input.stands_alone() {
            return true;
        }
        let Some(path) = &self.options.output else {
            return !self.input.is_project && !self.input.is_application();
        };
        let is_named_as_c = self.named_extension().as_deref() == Some("c");
        path == Path::new("-") || is_named_as_c || path.exists() && !path.is_dir()
    }

    fn c_files(&mut self) -> Result {
        let mut module = self.lower_for_c_callers();
        let is_one_file = self.wants_one_c_file();
        let has_port = toolchain::of(&self.input.target).port().is_some();
        if !is_one_file && self.input.is_application() && has_port {
            return self.application_folder(module);
        }
        let c_folder = handover::folder(&self.input, &mut module)?;
        // The HIR of a large program is a third of all the memory in use, and only firmware needs
        // it again.
        if is_one_file || !self.input.is_application() {
            self.input.release_contents();
        }
        if is_one_file {
            self.one_c_file(module)?;
            return self.hand_over(folder_beside(&self.destination("c")), c_folder);
        }
        self.c_folder(module, None)?;
        self.hand_over(Some(self.folder_for_c().join(folder::NAME)), c_folder)
    }

    /// Writes a folder whose Makefile builds everything, any hand-written C included.
    fn application_folder(&self, mut module: Module) -> Result {
        let Some((contents, object)) = handover::for_makefile(&self.input, &mut module)? else {
            return self.c_folder(module, None);
        };
        self.c_folder(module, Some(&object))?;
        self.write_all(&self.folder_for_c().join(folder::NAME), &contents)
    }

    fn one_c_file(&self, mut module: Module) -> Result {
        pipeline::prepare_c(&mut module)?;
        let timing = crate::timings::stage("generate code");
        let mut text = c::translation_unit(&module);
        drop(timing);
        for (name, contents) in self.kernel_headers(&module) {
            text = text.replacen(&format!("#include \"{name}\"\n"), &contents, 1);
        }
        self.write(&self.destination("c"), text.as_bytes(), false)
    }

    fn folder_for_c(&self) -> PathBuf {
        let default = if self.input.is_project {
            self.input.output_folder.clone()
        } else {
            self.input.name.clone().into()
        };
        self.options.output.clone().unwrap_or(default)
    }

    fn c_folder(&self, module: Module, c_object: Option<&[u8]>) -> Result {
        let folder = self.folder_for_c();
        let (files, tried) =
            application::c_folder(&self.input, module, c_object, self.generator.level)?;
        let mut ledger = Ledger::open(&folder, &self.input.path);
        ledger.remove_all_but(&files)?;
        for (name, text) in &files {
            self.write(&folder.join(name), text.as_bytes(), false)?;
        }
        ledger.save(&files)?;
        if let Some(Linked::Firmware(firmware)) = tried {
            self.finish(&firmware, &folder.join(&self.input.name))?;
        }
        Ok(())
    }

    fn executable(&self, emit: Emit) -> Result {
        let module = application::lower(&self.input)?;
        match toolchain::of(&self.input.target).link(&self.input, module, self.generator)? {
            Linked::Firmware(firmware) => self.write_firmware(&firmware, emit),
            Linked::Executable(_) if emit == Emit::Hex => {
                Err(Failure::usage("HEX is for AVR: add `--target avr`"))
            }
            Linked::Executable(bytes) => self.write(&self.destination(""), &bytes, true),
        }
    }

    fn write_firmware(&self, firmware: &FirmwareFiles, emit: Emit) -> Result {
        if emit == Emit::Hex {
            let path = self.destination("hex");
            self.write(&path, firmware.hex.as_bytes(), false)?;
            return self.finish(firmware, &path);
        }
        let path = self.destination("elf");
        self.write(&path, &firmware.elf, false)?;
        // A pipe or a device has no place beside it for the HEX file.
        let is_file = path.is_file() && path != Path::new("-");
        if is_file && self.named_extension().as_deref() != Some("hex") {
            self.write(&path.with_extension("hex"), firmware.hex.as_bytes(), false)?;
        }
        self.finish(firmware, &path)
    }

    /// Writes the initial contents of EEPROM beside the firmware at `path`, and reports on both.
    fn finish(&self, firmware: &FirmwareFiles, path: &Path) -> Result {
        let is_file = path != Path::new("-") && (path.is_file() || !path.exists());
        if is_file && let Some(eeprom) = &firmware.eeprom_hex {
            self.write(&path.with_extension("eep"), eeprom.as_bytes(), false)?;
        }
        output::note(&firmware.summary);
        Ok(())
    }

    fn destination(&self, extension: &str) -> PathBuf {
        let name = Path::new(&self.input.name).with_extension(extension);
        match &self.options.output {
            Some(folder) if folder.is_dir() && folder != Path::new("-") => folder.join(name),
            Some(path) => path.clone(),
            None => self.input.output_folder.join(name),
        }
    }

    fn write(&self, path: &Path, bytes: &[u8], executable: bool) -> Result {
        if path == Path::new("-") {
            return output::print(bytes);
        }
        if self.input.is_source(path) {
            return Err(Failure::usage(format!(
                "`{}` is one of the program's own files: choose another output with `-o`",
                path.display()
            )));
        }
        output::write(path, bytes, executable)
    }
}

/// The folder for the hand-written C that goes with an output. A pipe or a device has no place
/// beside it.
fn folder_beside(output: &Path) -> Option<PathBuf> {
    if output == Path::new("-") || !output.is_file() {
        return None;
    }
    let mut name = output.file_stem()?.to_owned();
    name.push("_extern");
    Some(output.with_file_name(name))
}

/// Warns of each export whose name or types are not the same in C as in the source.
fn warn_of_changed_exports(module: &Module) {
    let symbols = Symbols::new(module);
    let doubles = c::Doubles::new(module);
    for (id, function) in module.functions.iter() {
        if function.linkage != Linkage::Export || function.purpose != Purpose::Ordinary {
            continue;
        }
        let warn = |text: String| {
            output::note(&format!("warning: {}: {text}", module.describe(function.position)))
        };
        let name = &function.name;
        let symbol = &symbols.functions[id];
        if symbol != name {
            warn(format!(
                "C cannot use the name `{name}`, so the function is exported as `{symbol}`"
            ));
        }
        if !doubles.in_signature(function).is_empty() {
            warn(format!(
                "`{name}` passes an `f64`, which C on AVR sees as its bits in a `uint64_t`, not as \
                 a number: use `f32`, which is C's `float`, or leave the function out with \
                 `--export`"
            ));
        }
    }
}
