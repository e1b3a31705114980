//! Every program that could share a name with a file, checked afresh from the editor and the disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::analysis::{Analysis, Root};
use super::workspace::{Workspace, enclosing_project};
use crate::input::listing::{Listing, is_termina_file, visible_entries};
use crate::input::packages::vendor;
use crate::input::{Edits, Language, real_path};

pub struct Survey {
    pub programs: Vec<Analysis>,
    pub edits: Edits,
    /// The project of the file that the survey is for.
    pub home: Option<PathBuf>,
    /// The projects of which some files are missing from `programs`, each with the reason.
    gaps: BTreeMap<PathBuf, String>,
}

impl Survey {
    /// Covers the file's project, the other projects that are open or that own a file of one of
    /// those, and the open files. For a file in no project it covers the files that can import it.
    pub fn around(path: &Path, workspace: &Workspace) -> Self {
        let edits = workspace.documents.edits();
        let home = workspace.root_for(path, &edits).project().map(Path::to_path_buf);
        let mut survey = Self { programs: Vec::new(), edits, home, gaps: BTreeMap::new() };

        let mut done = BTreeSet::new();
        let mut pending: Vec<PathBuf> =
            workspace.projects.iter().chain(&survey.home).cloned().collect();
        while let Some(project) = pending.pop() {
            if done.insert(project.clone()) {
                pending.extend(survey.add_project(&project));
            }
        }

        let mut others = vec![path.to_path_buf()];
        others.extend(workspace.documents.iter().map(|document| document.path.clone()));
        if survey.home.is_none() {
            others.extend(possible_importers(path));
        }
        for other in others {
            if Language::of(&other) == Some(Language::Termina) {
                survey.add_file(workspace.root_for(&other, &survey.edits));
            }
        }
        survey
    }

    /// Adds the programs of a project. Returns the projects that may share files with it.
    fn add_project(&mut self, project: &Path) -> Vec<PathBuf> {
        let first = self.programs.len();
        // A project need not have an application. One that cannot be read shows up as a file.
        let application = Root::Application(project.to_path_buf());
        self.programs.extend(Analysis::new(application, &self.edits));
        let mut listing = Listing::of(project, &self.edits).unwrap_or_else(|reason| {
            self.gaps.insert(project.to_path_buf(), reason);
            Listing::default()
        });
        // A package cannot use the names of the project that it is copied into.
        listing.inner_projects.retain(|folder| !vendor::is_copy(folder));
        for path in listing.files {
            self.add_file(Root::File { path, project: Some(project.to_path_buf()) });
        }
        let files = self.programs[first..].iter().flat_map(Analysis::files);
        let real_paths: BTreeSet<&Path> = files.map(|file| &*file.real).collect();
        let owners = real_paths.into_iter().filter_map(enclosing_project);
        owners.chain(listing.inner_projects).collect()
    }

    /// Adds the program that starts at a file, unless it would tell nothing new.
    fn add_file(&mut self, root: Root) {
        let Root::File { path, project } = root.clone() else { return };
        let real = real_path(&path);
        let covers = |program: &Analysis| {
            let has_same_settings = project.is_none() || program.root.project() == root.project();
            let is_enough = !program.has_errors() || matches!(program.root, Root::Application(_));
            program.root == root || has_same_settings && is_enough && program.file(&real).is_some()
        };
        if self.programs.iter().any(covers) {
            return;
        }
        match Analysis::new(root, &self.edits) {
            Ok(program) => self.programs.push(program),
            Err(reason) => self.gaps.extend(project.map(|project| (project, reason))),
        }
    }

    /// Why the survey of a project is incomplete, if it is.
    pub fn gap(&self, project: &Path) -> Option<&str> {
        self.gaps.get(project).map(String::as_str)
    }

    /// A program that includes a file. One with no errors is preferred.
    pub fn find(&self, real: &Path) -> Option<&Analysis> {
        let including = self.programs.iter().filter(|program| program.file(real).is_some());
        including.min_by_key(|program| program.has_errors())
    }
}

/// A lone program imports from the folders below its own, so the programs that share a module
/// with a file are beside that file or above it.
fn possible_importers(path: &Path) -> Vec<PathBuf> {
    let folders = path.ancestors().skip(1);
    let entries = folders.flat_map(|folder| visible_entries(folder).unwrap_or_default());
    entries.filter(|entry| is_termina_file(entry)).collect()
}
