//! Finding the C sources and libraries that a program is built with.

use std::path::{Path, PathBuf};

use terminac_base::{Code, Diagnostic, Diagnostics, Span};
use terminac_hir::{Edition, Program};

use super::listing::{files_under, visible_entries};
use super::machine::Machine;
use super::manifest::externs::{self, Group, Listed};
use super::platform::Platform;
use super::settings::Rules;

/// The hand-written C of a program, for the platform that is being built.
#[derive(Default)]
pub struct CFiles {
    pub sources: Vec<CFile>,
    /// The archives, in the order in which they are listed.
    pub libraries: Vec<CFile>,
    /// The absolute paths of the folders to search for headers.
    pub include_folders: Vec<PathBuf>,
}

#[derive(Clone)]
pub struct CFile {
    /// The path is absolute, so no tool can take it for an option.
    pub path: PathBuf,
    /// The path relative to the project's folder, for messages.
    pub shown: PathBuf,
    /// Where a manifest lists it.
    pub span: Span,
}

/// The `extern` section of a project, a test or a package. Folders are relative to the project's.
pub struct Section<'s> {
    /// The folder that holds `extern`.
    pub owner: PathBuf,
    /// The folder of the modules that the section may name.
    pub modules: PathBuf,
    pub groups: &'s [Group],
    /// A package's section may list files that were not copied, for modules that it keeps back.
    pub is_own: bool,
}

pub struct Finder<'f> {
    /// The project's folder.
    pub base: &'f Path,
    pub machine: &'f Machine,
    pub program: &'f Program,
    pub diagnostics: &'f mut Diagnostics,
    pub found: CFiles,
    /// The headers that are listed.
    pub headers: Vec<CFile>,
}

impl Finder<'_> {
    /// Checks that all which the section lists is there, and takes what the program needs.
    pub fn add(&mut self, section: &Section<'_>) {
        for group in section.groups {
            let is_needed = self.is_needed(section, group);
            if !is_needed && !section.is_own {
                continue;
            }
            let sources = self.expand(section, &group.sources);
            let headers = self.expand(section, &group.headers);
            if !is_needed {
                continue;
            }
            let libraries = self.libraries(group);
            let libraries = self.expand(section, libraries);
            add_new(&mut self.found.sources, sources);
            add_new(&mut self.found.libraries, libraries);
            self.headers.extend(headers);
            let top = self.absolute(&section.owner.join(externs::FOLDER));
            if group.module.is_none() {
                self.add_include_folder(top.clone());
            }
            self.add_include_folder(top.join("include"));
        }
    }

    /// Reports each C source under `extern` that the section leaves out.
    pub fn report_unlisted(&mut self, section: &Section<'_>, blamed: Span, rules: Rules) {
        if !section.is_own || !rules.reports(Edition::Flat) {
            return;
        }
        let owner = self.absolute(&section.owner);
        for path in files_under(&owner.join(externs::FOLDER)) {
            let path = path.strip_prefix(&owner).unwrap_or(&path);
            let is_listed =
                section.groups.iter().flat_map(Group::listed).any(|it| it.matches(path));
            if !is_listed && path.extension().is_some_and(|extension| extension == "c") {
                let shown = section.owner.join(path);
                let message = format!("`{}` is not listed, so it is not built", shown.display());
                let finding = Diagnostic::new(Code::UnknownKey, blamed, message)
                    .help("list it under `sources` in `extern`, or remove it");
                rules.lint(Edition::Flat, finding, self.diagnostics);
            }
        }
    }

    fn add_include_folder(&mut self, folder: PathBuf) {
        if folder.is_dir() && !self.found.include_folders.contains(&folder) {
            self.found.include_folders.push(folder);
        }
    }

    fn is_needed(&mut self, section: &Section<'_>, group: &Group) -> bool {
        let Some(module) = &group.module else { return true };
        let file = section.modules.join(module.text.replace('.', "/") + ".fin");
        if !self.base.join(&file).is_file() {
            if section.is_own {
                self.error(module.span, format!("there is no module `{}`", file.display()));
            }
            return false;
        }
        let mut loaded = self.program.modules.values();
        // A module that is checked by itself is named after its file alone.
        let alone = module.text.rsplit('.').next().unwrap_or_default();
        loaded.any(|it| it.name == module.text || it.name == alone)
    }

    /// The libraries for the machine. A board with no entry takes that of its chip.
    fn libraries<'g>(&mut self, group: &'g Group) -> &'g [Listed] {
        let Some(key) = group.libraries_at else { return &[] };
        let Some(built) = self.machine.platform_built() else { return &[] };
        for platform in [Some(built), built.device().map(Platform::Chip)].into_iter().flatten() {
            if let Some((_, files)) = group.libraries.iter().find(|(it, _)| *it == platform) {
                return files;
            }
        }
        // Tests that run on the host in the hardware's place may never call into a library.
        if built == self.machine.platform {
            let name = built.name();
            self.diagnostics.push(
                Diagnostic::new(
                    Code::BadManifest,
                    key,
                    format!("no library is listed for `{name}`"),
                )
                .help(format!("list one, or write `{name}: []` if it needs none")),
            );
        }
        &[]
    }

    fn expand(&mut self, section: &Section<'_>, list: &[Listed]) -> Vec<CFile> {
        let owner = self.absolute(&section.owner);
        let mut files = Vec::new();
        for listed in list {
            let mut paths = vec![owner.join(&listed.path)];
            if listed.is_pattern() {
                paths = visible_entries(paths[0].parent().unwrap_or(&owner)).unwrap_or_default();
            }
            let earlier = files.len();
            for path in paths {
                let inner = path.strip_prefix(&owner).unwrap_or(&path);
                if listed.matches(inner) && path.is_file() {
                    files.push(CFile { shown: section.owner.join(inner), path, span: listed.span });
                }
            }
            if files.len() == earlier {
                let shown = section.owner.join(&listed.path);
                self.error(listed.span, format!("there is no file `{}`", shown.display()));
            }
        }
        files
    }

    fn absolute(&self, relative: &Path) -> PathBuf {
        let path = Path::new(".").join(self.base).join(relative);
        std::path::absolute(&path).unwrap_or(path)
    }

    fn error(&mut self, span: Span, message: String) {
        self.diagnostics.push(Diagnostic::new(Code::BadManifest, span, message));
    }
}

/// Two modules may list one file, which is still built once.
fn add_new(files: &mut Vec<CFile>, more: Vec<CFile>) {
    for file in more {
        if files.iter().all(|earlier| earlier.path != file.path) {
            files.push(file);
        }
    }
}
