//! Projects and files as a new user makes them: names, settings, output folders and stray tests.

mod support;

use support::*;

#[test]
fn null_in_quotes_is_a_name() {
    let folder = Folder::with("app/app.fin", "function f() {\n    return;\n}\n");
    for (written, name) in [("\"null\"", "null"), ("!!str null", "null"), ("'~'", "_")] {
        folder.write("termina.yaml", format!("efp-folder: &word {written}\nname: *word\n"));
        folder.run("terminac --emit mir").ok();
        std::fs::remove_file(folder.path(&format!("output/{name}.mir"))).unwrap();
    }
    for nothing in ["null", "~", "", "\"\""] {
        folder.write("termina.yaml", format!("name: {nothing}\n"));
        folder.run("terminac check").fails(1, "this setting needs a single value");
    }
}

#[test]
fn extensions_may_be_in_capitals() {
    let folder = Folder::with("PROG.FIN", "function  f() {\n    return;\n}\n");
    folder.run("terminac fmt --check .").fails(1, "PROG.FIN is not formatted");
    folder.run("terminac fmt PROG.FIN").ok();
    assert!(folder.text("PROG.FIN").starts_with("function f"));
    folder.run("terminac PROG.FIN --emit mir -o PROG.MIR").ok();
    folder.run("terminac PROG.MIR --emit c -o PROG.C").ok();
    assert!(folder.text("PROG.C").contains("void f(void)"));

    folder.write("BLINK.IK", "target atmega328p\n@main { }\n");
    folder.run("terminac BLINK.IK -o BLINK.HEX").ok();
    assert!(folder.text("BLINK.HEX").starts_with(':'));
    assert!(!folder.path("BLINK.hex").exists());

    folder.write("lib/util.FIN", "");
    folder.write("PROG.FIN", "import lib.util;\n");
    folder.run("terminac check PROG.FIN").fails(1, "write its `.FIN` in lower case");
}

/// Makes a project whose application imports these modules, each of which has one function.
fn write_project(folder: &Folder, project: &str, modules: &[&str]) {
    folder.write(&format!("{project}/termina.yaml"), "name: same\n");
    let mut imports = String::new();
    for module in modules {
        let function = format!("function {module}() {{\n    return;\n}}\n");
        folder.write(&format!("{project}/src/lib/{module}.fin"), function);
        imports += &format!("import lib.{module};\n");
    }
    folder.write(&format!("{project}/app/app.fin"), imports);
}

/// The files in a folder whose names start with `lib_`.
fn module_files(folder: &Folder, output: &str) -> String {
    let listed = folder.run(&format!("env LC_ALL=C ls {output}")).ok().out;
    listed.lines().filter_map(|name| name.strip_prefix("lib_")).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_c_of_a_removed_module_goes_unless_the_user_has_touched_it() {
    let folder = Folder::new();
    write_project(&folder, "old", &["edited", "gone", "kept", "linked"]);
    folder.run("terminac old --emit c").ok();
    folder.run("mv old new").ok();
    folder.run("cp new/output/lib_gone.c new/output/lib_copy.c").ok();
    folder.write("new/output/lib_edited.c", folder.text("new/output/lib_edited.c") + "\n");
    folder.run("mv new/output/lib_linked.c mine.c").ok();
    folder.run("ln -s ../../mine.c new/output/lib_linked.c").ok();

    write_project(&folder, "new", &["kept"]);
    for _ in 0..2 {
        folder.run("terminac new/termina.yaml --emit c").ok();
        assert_eq!(module_files(&folder, "new/output"), "copy.c edited.c kept.c kept.h linked.c");
        assert!(folder.path("mine.c").exists());
    }
}

#[test]
fn programs_that_share_an_output_folder_keep_each_others_c() {
    let folder = Folder::new();
    let build = |project: &str, modules: &[&str], output: &str| {
        write_project(&folder, project, modules);
        folder.run(&format!("terminac {project} --emit c -o {output}")).ok();
        module_files(&folder, "shared")
    };
    assert_eq!(build("one", &["a", "both"], "shared"), "a.c a.h both.c both.h");
    folder.run("ln -s shared alias").ok();
    assert_eq!(build("two", &["b", "both"], "alias"), "a.c a.h b.c b.h both.c both.h");
    assert_eq!(build("one", &[], "alias"), "b.c b.h both.c both.h");
    assert_eq!(build("two", &["b"], "shared"), "b.c b.h");
}

#[test]
fn a_damaged_record_removes_nothing_outside_its_folder() {
    let folder = Folder::new();
    write_project(&folder, "p", &["a"]);
    folder.run("terminac p --emit c").ok();
    folder.run("cp p/output/lib_a.c p/lib_a.c").ok();
    let record = "p/output/.terminac-files";
    folder.write(record, folder.text(record).replace("lib_a.c", "../lib_a.c") + "junk\n\n");
    folder.run("terminac p --emit c").ok();
    assert_eq!(module_files(&folder, "p"), "a.c");
}

fn unit_test(name: &str, body: &str) -> String {
    format!("#[test]\nfunction {name}() {{\n    {body}\n    return;\n}}\n")
}

/// The names of the tests that passed, in order of name.
fn passed(ran: &Ran) -> Vec<&str> {
    let lines = ran.out.lines();
    let mut names: Vec<&str> =
        lines.filter_map(|line| line.strip_prefix("test ")?.strip_suffix(" ... ok")).collect();
    names.sort_unstable();
    names
}

/// A project with one test in its application, one in a module that only another test's module
/// imports, and one outside the module folder.
fn project_with_stray_tests() -> Folder {
    let folder = Folder::new();
    write_project(&folder, ".", &["used"]);
    folder.write("app/app.fin", folder.text("app/app.fin") + &unit_test("in_app", "used();"));
    let helper = "function help() {\n    return;\n}\n".to_owned() + &unit_test("in_helper", "");
    folder.write("src/lib/helper.fin", helper);
    let imports = "import lib.used;\nimport lib.helper;\n".to_owned();
    folder.write("src/checks/all.fin", imports + &unit_test("in_checks", "used(); help();"));
    folder.write("tests/EXTRA.FIN", unit_test("in_extra", ""));
    folder
}

const STRAY_TESTS: [&str; 4] = ["in_app", "in_checks", "in_extra", "in_helper"];

#[test]
fn tests_run_once_whether_or_not_anything_imports_them() {
    let folder = project_with_stray_tests();
    folder.run("ln -s helper.fin src/lib/alias.fin").ok();
    folder.write("inner/termina.yaml", "name: inner\n");
    folder.write("inner/app/app.fin", unit_test("in_another_project", ""));
    for arguments in ["", ". --backend c", "termina.yaml --target avr"] {
        let ran = folder.run(&format!("terminac test {arguments}")).ok();
        assert_eq!((passed(&ran), &*ran.err), (STRAY_TESTS.into(), ""));
    }
    assert_eq!(passed(&folder.run("terminac test --filter extra").ok()), ["in_extra"]);
    assert_eq!(passed(&folder.run("terminac test src/lib/helper.fin").ok()), ["in_helper"]);
    assert!(!folder.run("terminac --emit mir -o -").ok().out.contains("help"));

    folder.write("tests/EXTRA.FIN", unit_test("in_extra", "assert(false);"));
    let ran = folder.run("terminac test").expect(1);
    assert!(ran.reason("in_extra").unwrap().starts_with("tests/EXTRA.FIN:3: "), "{}", ran.out);
}

#[test]
fn a_broken_or_clashing_module_that_nothing_imports_is_named_and_skipped() {
    let folder = project_with_stray_tests();
    folder.write("src/lib/broken.fin", unit_test("in_broken", "let let"));
    folder.write("src/lib/clashing.fin", unit_test("in_app", "assert(false);"));
    folder.write("src/lib/untested.fin", "function (");
    let ran = folder.run("terminac test").ok();
    assert_eq!(passed(&ran), STRAY_TESTS);
    let [broken, clashing] = ran.err.lines().collect::<Vec<_>>()[..] else { panic!("{}", ran.err) };
    assert!(broken.starts_with("warning: the tests in `src/lib/broken.fin` are skipped"));
    assert!(clashing.starts_with("warning: the tests in `src/lib/clashing.fin` are skipped"));
    assert!(clashing.ends_with("`in_app` is already defined"), "{clashing}");
}

#[test]
fn an_old_draft_where_a_test_program_would_be_is_left_alone() {
    let folder = Folder::copy_of(&repository("tests/released/desk"));
    folder.write("tests/first/test.fin", "function unfinished( {");
    assert_eq!(folder.run("terminac check").ok().err, "");
    assert!(folder.run("terminac test").ok().out.contains("0 passed; 0 failed"));
}

#[test]
fn a_test_program_is_neither_run_nor_flashed() {
    let folder = Folder::copy_of(&repository("tests/released/blink"));
    folder.run("terminac new --test first").ok();
    folder.run("terminac run tests/first").fails(2, "`terminac test`");
    folder.run("terminac flash tests/first --port none").fails(2, "`terminac test`");
}
