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
