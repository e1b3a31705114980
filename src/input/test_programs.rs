//! Finding a project's test programs.

use std::path::{Path, PathBuf};

use terminac_hir::Edition;

use super::files::{Edits, real_path};
use super::listing::visible_entries;
use super::manifest::{Manifest, TestProgram};

/// The tests that the manifest lists, and then those that only have a folder.
pub fn find(project: &Path, manifest: &Manifest, edits: &Edits) -> Vec<TestProgram> {
    let mut tests = manifest.tests.clone();
    let parent = Path::new(".").join(project).join(TestProgram::PARENT_FOLDER);
    for folder in visible_entries(&parent).unwrap_or_default() {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let root = folder.join(TestProgram::ROOT_FILE);
        let is_new = TestProgram::is_name(&name) && tests.iter().all(|test| test.name != name);
        if !is_new || !root.is_file() || folder.join(super::manifest::FILE_NAME).is_file() {
            continue;
        }
        let is_wired = || edits.read(&root).is_ok_and(|text| seems_wired(&text));
        if manifest.edition == Edition::Versioned || is_wired() {
            tests.push(TestProgram { name, ..TestProgram::default() });
        }
    }
    tests
}

/// Whether a text has a test instance or a scenario. An older project may keep a plain module or a
/// draft where a test program would be, and that has neither.
fn seems_wired(text: &str) -> bool {
    let declares_test = |line: &str| line.split_whitespace().next() == Some("test");
    text.lines().any(declares_test) || text.contains("test_scenario")
}

/// The test whose folder holds `file`, and the file's path relative to the project's folder.
pub fn holding<'t>(
    tests: &'t [TestProgram],
    project: &Path,
    file: &Path,
) -> Option<(&'t TestProgram, PathBuf)> {
    let here = Path::new(".");
    let folder = real_path(&here.join(file.parent()?));
    tests.iter().find_map(|test| {
        let inner = folder.strip_prefix(real_path(&here.join(project).join(test.folder()))).ok()?;
        Some((test, test.folder().join(inner).join(file.file_name()?)))
    })
}
