//! One checked program, and its places as an editor names them.

use std::cell::OnceCell;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{
    DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Position, Range,
};
use terminac_base::source::SourceFile;
use terminac_base::{Diagnostic, Diagnostics, Severity, SourceMap, Span};
use terminac_hir::Program;

use super::documents::Documents;
use super::lines::{BYTE_ORDER_MARK, Lines};
use super::symbols;
use crate::cli::Common;
use crate::input::{self, Contents, Edits, Input, Intent, real_path};

/// Where a program starts. A project's application sorts before the files of that project.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    /// The application of the project in this folder.
    Application(PathBuf),
    /// A file and what it imports, with the settings of a project if it is in one.
    File { path: PathBuf, project: Option<PathBuf> },
}

impl Root {
    pub fn project(&self) -> Option<&Path> {
        match self {
            Self::Application(project) => Some(project),
            Self::File { project, .. } => project.as_deref(),
        }
    }

    fn location(&self) -> input::Location {
        let file = match self {
            Self::Application(_) => None,
            Self::File { path, .. } => Some(path.clone()),
        };
        input::Location {
            project: self.project().map(Path::to_path_buf),
            file,
            unimported: Vec::new(),
        }
    }
}

pub struct Analysis {
    pub root: Root,
    pub program: Program,
    /// Whether it is the program of a folder under `tests`.
    pub is_test: bool,
    pub sources: SourceMap,
    pub diagnostics: Diagnostics,
    /// The files of `sources` in their order, without what is built in.
    files: Vec<File>,
}

/// A file of the program, as it was when it was read.
pub struct File {
    /// The path by which it was found, which may lead through links.
    path: PathBuf,
    pub real: PathBuf,
    /// The text as the compiler sees it: with no byte-order mark, and with line feeds.
    pub text: Arc<str>,
    /// The offset of its first byte in the space that spans use.
    start: u32,
    /// The editor's text, if the file was open.
    edited: Option<Arc<str>>,
    stamp: Option<Stamp>,
    lines: OnceCell<Lines>,
}

/// A file's inode, size and time of change, one of which differs after it is written or replaced.
type Stamp = (u64, u64, i64, i64);

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok()?;
    Some((file.ino(), file.size(), file.ctime(), file.ctime_nsec()))
}

impl File {
    fn new(base: &Path, source: &SourceFile, edits: &Edits) -> Self {
        let path = base.join(&source.path);
        let real = real_path(&path);
        Self {
            text: source.text.clone(),
            start: source.start,
            edited: edits.get(&real).cloned(),
            stamp: stamp(&path),
            lines: OnceCell::new(),
            path,
            real,
        }
    }

    fn is_current(&self, edits: &Edits) -> bool {
        edits.get(&self.real) == self.edited.as_ref() && stamp(&self.path) == self.stamp
    }

    pub fn lines(&self) -> &Lines {
        let has_mark = self.edited.as_ref().is_some_and(|text| text.starts_with(BYTE_ORDER_MARK));
        self.lines.get_or_init(|| Lines::new(self.text.clone(), has_mark))
    }

    pub fn span(&self, offsets: std::ops::Range<usize>) -> Span {
        Span::new(self.start + offsets.start as u32, self.start + offsets.end as u32)
    }

    /// The part of `text` that a span covers.
    pub fn offsets(&self, span: Span) -> std::ops::Range<usize> {
        let local = |offset: u32| self.text.floor_char_boundary((offset - self.start) as usize);
        local(span.start)..local(span.end)
    }

    pub fn whole(&self) -> Span {
        self.span(0..self.text.len())
    }

    /// The empty span at a position.
    pub fn cursor(&self, position: Position) -> Span {
        let offset = self.lines().offset(position);
        self.span(offset..offset)
    }

    pub fn range(&self, span: Span) -> Range {
        self.lines().range(self.offsets(span))
    }
}

impl Analysis {
    /// The error says why the program cannot even be read.
    pub fn new(root: Root, edits: &Edits) -> Result<Self, String> {
        let read = Input::read(&root.location(), &Common::default(), Intent::Compile, edits);
        let (input, diagnostics) = read.map_err(|failure| failure.message)?;
        let is_test = input.test.is_some();
        let (base, Contents::Checked(program), sources) = input.into_parts() else {
            return Err("this is MIR, not source".to_owned());
        };
        let written = sources.files().iter().filter(|source| !source.path.starts_with('<'));
        let files = written.map(|source| File::new(&base, source, edits)).collect();
        Ok(Self { root, program: *program, is_test, sources, diagnostics, files })
    }

    /// Whether none of its files has changed, in the editor or on disk. This reads none of them.
    pub fn is_current(&self, edits: &Edits) -> bool {
        self.files.iter().all(|file| file.is_current(edits))
    }

    pub fn files(&self) -> &[File] {
        &self.files
    }

    pub fn file(&self, real: &Path) -> Option<&File> {
        self.files.iter().find(|file| file.real == real)
    }

    /// The file that holds a span, unless that is in something built in.
    pub fn file_of(&self, span: Span) -> Option<&File> {
        let start = self.sources.file_of(span).start;
        let at = self.files.binary_search_by_key(&start, |file| file.start).ok()?;
        Some(&self.files[at])
    }

    pub fn location(&self, span: Span, documents: &Documents) -> Option<Location> {
        let file = self.file_of(span)?;
        Some(Location::new(documents.uri(&file.real), file.range(span)))
    }

    /// The name that the cursor touches, and the name in its definition.
    pub fn name_at(&self, cursor: Span) -> Option<(Span, Span)> {
        let is_here = |name: Span| name.start < name.end && name.contains(cursor);
        if let Some(&found) = self.program.references.iter().find(|&&(name, _)| is_here(name)) {
            return Some(found);
        }
        let definition = symbols::all(&self.program).into_iter().find(|it| is_here(it.span))?;
        Some((definition.span, definition.span))
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.errors() > 0
    }

    pub fn first_error(&self) -> Option<String> {
        input::first_error(&self.diagnostics, &self.sources)
    }

    /// Each diagnostic in the protocol's form, with the real path of its file.
    pub fn reports(&self, documents: &Documents) -> Vec<(&Path, lsp_types::Diagnostic)> {
        let sorted = self.diagnostics.sorted();
        sorted.into_iter().filter_map(|diagnostic| self.report(diagnostic, documents)).collect()
    }

    fn report(
        &self,
        diagnostic: &Diagnostic,
        documents: &Documents,
    ) -> Option<(&Path, lsp_types::Diagnostic)> {
        let Diagnostic { code, message, primary, related, help, .. } = diagnostic;
        let file = self.file_of(primary.span)?;
        let related = related.iter().filter_map(|label| {
            let location = self.location(label.span, documents)?;
            Some(DiagnosticRelatedInformation { location, message: label.message.clone() })
        });
        let report = lsp_types::Diagnostic {
            range: file.range(primary.span),
            severity: Some(match diagnostic.severity() {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
            }),
            code: Some(NumberOrString::String(code.as_str().to_owned())),
            source: Some("terminac".to_owned()),
            message: match help {
                Some(help) => format!("{message}\nhelp: {help}"),
                None => message.clone(),
            },
            related_information: Some(related.collect()),
            ..lsp_types::Diagnostic::default()
        };
        Some((&file.real, report))
    }
}
