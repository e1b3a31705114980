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
