//! A folder that makes the object of a program's C, with nothing but make and a C compiler.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::plan::{self, Plan};
use super::{Externs, headers, read};
use crate::failure::{Failure, Result};
use crate::input::listing::files_under;
use crate::input::lowercase_extension;
use crate::toolchain::{self, Files};

/// The folder's name, where it lies within a folder of generated C.
pub const NAME: &str = "termina_extern";
/// What its Makefile makes.
pub const OBJECT: &str = "termina_extern.o";

/// Each file's path within the folder, and its contents.
pub type Contents = Vec<(PathBuf, Vec<u8>)>;

pub(super) fn contents(files: Files) -> Contents {
    files.into_iter().map(|(path, text)| (path.into(), text.into_bytes())).collect()
}

/// The lines that make the Makefile of an application link the folder's object. The first part goes
/// before its rules, and the second after them.
pub fn outer_rules() -> [String; 2] {
    [
        format!("SOURCES += {NAME}/{OBJECT}\n\n"),
        format!("\n.PHONY: {NAME}/{OBJECT}\n{NAME}/{OBJECT}:\n\t$(MAKE) -C {NAME} CC=\"$(CC)\"\n"),
    ]
}

/// The `extern` folders that the user's files are in. Each is copied whole, since a source may
/// include any file beside it.
#[derive(Default)]
struct Copies {
    folders: Vec<PathBuf>,
}

impl Copies {
    /// Where the copy of a file or a folder lies.
    fn place(&mut self, path: &Path) -> PathBuf {
        let is_top = |folder: &&Path| folder.file_name() == Some(OsStr::new("extern"));
        let top = path.ancestors().find(is_top).unwrap_or(path);
        let number = self.folders.iter().position(|known| known == top).unwrap_or_else(|| {
            self.folders.push(top.to_owned());
            self.folders.len() - 1
        });
        Path::new(&format!("extern{number}")).join(path.strip_prefix(top).unwrap_or(path))
    }

    /// The copy's path as a word in a recipe.
    fn word(&mut self, path: &Path) -> Result<String> {
        match self.place(path).to_str() {
            Some(text) if !text.contains(char::is_control) => Ok(quoted(text)),
            _ => Err(Failure::program(format!("a Makefile cannot name the file {path:?}"))),
        }
    }
}

/// Text as one word, for make and then the shell.
fn quoted(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "_-+=.,/".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', "'\\''").replace('$', "$$"))
}

fn words<S: AsRef<str>>(list: impl IntoIterator<Item = S>) -> String {
    Vec::from_iter(list.into_iter().map(|word| quoted(word.as_ref()))).join(" ")
}

impl Externs<'_> {
    pub fn folder(&self, plan: &Plan) -> Result<Contents> {
        let mut files = self.headers.clone();
        let generated = plan.files(self);
        let mut copies = Copies::default();
        let recipe = self.recipe(plan, &generated, &mut copies)?;
        files.push(("Makefile".to_owned(), self.makefile(&recipe)));
        files.extend(generated);

        let mut all = contents(files);
        for top in copies.folders.clone() {
            for path in files_under(&top) {
                let is_built = matches!(lowercase_extension(&path).as_deref(), Some("a" | "o"));
                if !is_built || self.input.c_files.libraries.iter().any(|it| it.path == path) {
                    all.push((copies.place(&path), read(&path)?));
                }
            }
        }
        Ok(all)
    }

    /// The commands that [`Self::build`] would run.
    fn recipe(&self, plan: &Plan, generated: &Files, copies: &mut Copies) -> Result<Vec<String>> {
        let c_files = &self.input.c_files;
        let mut own_flags = String::new();
        for folder in &c_files.include_folders {
            own_flags += &format!("-I {} ", copies.word(folder)?);
        }
        let mut commands = Vec::new();
        let mut inputs = plan.wanted_flags(self);
        for (number, source) in c_files.sources.iter().enumerate() {
            let source = copies.word(&source.path)?;
            commands.push(format!("$(COMPILE) {own_flags}{source} -o source{number}.o"));
            inputs.push(format!("source{number}.o"));
        }
        inputs.push("-Wl,--start-group".to_owned());
        for library in &c_files.libraries {
            inputs.push(copies.word(&library.path)?);
        }
        inputs.push("-Wl,--end-group".to_owned());
        for stem in generated.iter().filter_map(|(name, _)| name.strip_suffix(".c")) {
            commands.push(format!("$(COMPILE) {} {stem}.c", words(plan::GENERATED_FLAGS)));
            inputs.push(format!("{stem}.o"));
        }
        let join = format!("{} {}", words(plan::JOIN_FLAGS), plan::SCRIPT);
        commands.push(format!("$(CC) $(CFLAGS) {join} {} -o joined.o", inputs.join(" ")));
        commands.push(format!("$(OBJCOPY) {} joined.o $@", words(plan.hiding_flags(self))));
        Ok(commands)
    }

    fn makefile(&self, recipe: &[String]) -> String {
        let target = &self.input.target;
        let mut flags = self.flags();
        let compiler = match toolchain::of(target).compiler() {
            Ok(_) if target.is_host() => String::new(),
            Ok(compiler) => {
                flags.splice(0..0, compiler.words[1..].iter().cloned());
                format!("CC = {}\n", compiler.words[0])
            }
            Err(_) => format!(
                "ifeq ($(origin CC),default)\n\
                 $(error set CC to a C compiler for {target}, with its processor's flags)\n\
                 endif\n"
            ),
        };
        format!(
            "# Generated by terminac. Link {OBJECT} with the program, and with -lm.\n\n\
             {compiler}\
             CFLAGS = {}\n\
             OBJCOPY = $(shell $(CC) -print-prog-name=objcopy)\n\
             COMPILE = $(CC) $(CFLAGS) -iquote {} -I {} -c\n\n\
             .PHONY: {OBJECT}\n\
             {OBJECT}:\n\t{}\n",
            words(flags),
            headers::MODULES,
            headers::COMMON,
            recipe.join("\n\t")
        )
    }
}
