//! Libraries, their exports, and dependencies on folders.

use crate::*;

fn two_levels() -> World {
    let world = World::new();
    world.library("crc", "", "import inner.table;", "table() + 1");
    world.write("crc/src/inner/table.fin", module("", "table", "40"));
    world.library("link", "dependencies:\n  - path: ../crc", "import crc.api;", "crc_value() + 1");
    world.app("dependencies: [{ path: ../link }]", "link", 42);
    world
}

#[test]
fn dependencies_of_dependencies_are_found_and_nothing_is_written() {
    let world = two_levels();
    let before = world.snapshot();
    world.passes();
    world.terminac("update").ok();
    world.terminac("verify").fails(0, "2 packages");
    assert!(before == world.snapshot());
    world.app("dependencies: { a: { path: ../link }, b: { path: ../link/../crc } }", "crc", 41);
    assert!(world.run("terminac test app").ok().out.contains("1 passed"));
}

#[test]
fn only_exported_modules_can_be_imported_from_outside() {
    let world = two_levels();
    world.write("app/app/app.fin", "import link.api;\n/* x */ import inner . table;\n");
    let ran = world.terminac("check").fails(1, "the package `crc` does not export it");
    assert!(ran.err.contains("app/app.fin:2:16"), "{}", ran.err);
    world.write("app/app/app.fin", "import link.apo;\n");
    world.terminac("check").fails(1, "did you mean `link.api`?");
    world.run("terminac check crc/src/crc/api.fin").ok();
}

#[test]
fn a_package_imports_only_from_itself_and_its_dependencies() {
    let world = two_levels();
    world.write("app/src/inner/table.fin", module("", "table", "0"));
    world.terminac("check").fails(1, "`../crc/src/inner/table.fin` or `src/inner/table.fin`");
    world.remove("crc/src/inner");
    world.terminac("check").fails(1, "neither in `crc` nor in one of its dependencies");
    world.write("app/src/link/api.fin", "");
    world.terminac("check").fails(1, "`src/link/api.fin` or `../link/src/link/api.fin`");
}

#[test]
fn cycles_and_shared_prefixes_are_errors() {
    let world = two_levels();
    world.library("crc", "dependencies: [{ path: ../link }]", "", "1");
    world.terminac("check").fails(1, "cycle: link -> crc -> link");
    world.library("crc", "dependencies: [{ path: ../app }]", "", "1");
    world.terminac("check").fails(1, "cycle: app -> link -> crc -> app");
    world.write("crc/termina.yaml", versioned("crc", "exports: [link.api]"));
    world.terminac("check").fails(1, "`link` and `crc` both export `link.api`");
    world.write("crc/termina.yaml", "name: crc\n");
    world.terminac("check").fails(1, "`crc` exports nothing");
    world.remove("crc");
    world.terminac("check").fails(1, "../link/termina.yaml:4:11");
}

#[test]
fn a_library_is_checked_and_tested_by_itself() {
    let world = two_levels();
    let test = "#[test]\nfunction holds() { assert_eq(table(), 40); return; }\n";
    world.write("crc/src/checks/table.fin", format!("import inner.table;\n{test}"));
    assert!(world.run("terminac test crc").ok().out.contains("1 passed"));
    world.run("terminac crc --emit c").ok();
    world.write("crc/src/crc/more.fin", module("", "more", "true"));
    world.run("terminac check crc").fails(1, "src/crc/more.fin:2");
    world.write("crc/termina.yaml", "name: crc\nexports: [crd]\n");
    world.run("terminac check crc").fails(1, "there is no module under `src/crd`");
}

#[test]
fn the_dependency_of_a_test_is_for_that_test_alone() {
    let world = World::new();
    world.library("mock", "", "", "1");
    world.app("tests:\n  unit:\n    dependencies: [{ path: ../mock }]", "mock", 1);
    world.write("app/tests/unit/test.fin", manifests::test_program("import mock.api;"));
    world.terminac("check tests/unit").ok();
    world.terminac("check").fails(1, "cannot import `mock.api`");
}
