//! The open documents, and the checked programs that they are part of.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lsp_types::{Diagnostic, Uri};

use super::analysis::{Analysis, File, Root};
use super::documents::Documents;
use crate::input::listing::module_folder;
use crate::input::{self, Edits, Language, real_path};

#[derive(Default)]
pub struct Workspace {
    pub documents: Documents,
    /// The real folder of each project in which a file has been opened.
    pub projects: BTreeSet<PathBuf>,
    analyses: BTreeMap<Root, Analysis>,
}

/// The real folder of the project that a file is in. A link to the file may be in another.
pub fn enclosing_project(file: &Path) -> Option<PathBuf> {
    if Language::of(file) == Some(Language::Ik) {
        return None;
    }
    Some(real_path(&input::enclosing_project(file.parent()?)?))
}

impl Workspace {
    /// Checks again each program whose files have changed. An open file that no application
    /// includes is checked as a program of its own, and so is `asked`, which need not be open.
    pub fn refresh(&mut self, asked: Option<&Path>) {
        self.documents.follow_links();
        let edits = self.documents.edits();
        let open = self.documents.iter().map(|document| &*document.path);
        let mut files: Vec<(PathBuf, PathBuf)> =
            open.chain(asked).map(|path| (path.to_path_buf(), real_path(path))).collect();
        // Sorted, the same files are chosen as roots whichever of them was used last.
        files.sort();
        for (path, real) in &files {
            self.projects.extend(enclosing_project(path).or_else(|| enclosing_project(real)));
        }

        let mut earlier = std::mem::take(&mut self.analyses);
        earlier.retain(|_, analysis| analysis.is_current(&edits));
        let mut analyse = |root: Root| {
            let analysis = earlier.remove(&root).or_else(|| Analysis::new(root, &edits).ok())?;
            Some((analysis.root.clone(), analysis))
        };
        for project in &self.projects {
            self.analyses.extend(analyse(Root::Application(project.clone())));
        }
        for (path, real) in &files {
            let is_source = matches!(Language::of(path), Some(Language::Termina | Language::Ik));
            if is_source && self.find(real).is_none() {
                self.analyses.extend(analyse(self.root_for(path, &edits)));
            }
        }
    }

    /// Makes the next refresh check each program that has errors, which a new file might mend.
    pub fn forget_broken(&mut self) {
        self.analyses.retain(|_, analysis| !analysis.has_errors());
    }

    /// The program that starts at a file.
    pub fn root_for(&self, path: &Path, edits: &Edits) -> Root {
        let real = real_path(path);
        let imports_from_there = |project: &&PathBuf| {
            module_folder(project, edits).is_ok_and(|folder| real.starts_with(real_path(&folder)))
        };
        let mut project = enclosing_project(path).or_else(|| enclosing_project(&real));
        if project.is_none() && Language::of(path) == Some(Language::Termina) {
            project = self.projects.iter().find(imports_from_there).cloned();
        }
        Root::File { path: path.to_path_buf(), project }
    }

    /// A program that includes a file. An application is preferred.
    pub fn find(&self, real: &Path) -> Option<(&Analysis, &File)> {
        self.analyses.values().find_map(|analysis| Some((analysis, analysis.file(real)?)))
    }

    /// The diagnostics of each file that has any.
    pub fn diagnostics(&self) -> Vec<(Uri, Vec<Diagnostic>)> {
        let mut by_file: BTreeMap<&Path, Vec<Diagnostic>> = BTreeMap::new();
        for analysis in self.analyses.values() {
            for (real, report) in analysis.reports(&self.documents) {
                let reports = by_file.entry(real).or_default();
                if !reports.contains(&report) {
                    reports.push(report);
                }
            }
        }
        by_file.into_iter().map(|(real, reports)| (self.documents.uri(real), reports)).collect()
    }
}
