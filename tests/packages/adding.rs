//! `terminac add`, and `terminac new` for libraries and tests.

use crate::*;

#[test]
fn a_repository_is_added_by_tag_branch_or_commit() {
    let world = World::new();
    world.library("uart", "", "", "1");
    world.publish("uart", "1.10");
    world.git("uart", "branch stable");
    for rev in ["1.10", "stable", &world.git("uart", "rev-parse HEAD")] {
        world.app("", "uart", 1);
        world.run_in("app/app", &format!("terminac add ../../uart {rev}"), b"").ok();
        let added = format!("dependencies:\n  - {{ git: ../uart, rev: \"{rev}\" }}\n");
        assert!(world.text("app/termina.yaml").ends_with(&added));
        world.passes();
    }
    world.refuses("add ../uart/ stable", 2, "is a dependency already");
    world.refuses("add ../spi v1", 1, "cannot fetch `v1` of `../spi`");
    world.refuses("add ../spi", 2, "needs a tag");
    world.refuses("add ../uart --test unit", 2, "lists no test `unit`");
}

#[test]
fn the_rest_of_the_manifest_stays_as_it_was_written() {
    let world = World::new();
    world.library("a", "", "", "1");
    world.library("b", "", "", "2");
    // What `add` inserts stands between `<` and `>`.
    for (options, marked) in [
        ("", "name: x # mine<\ndependencies:\n  - { path: ../b }\n>"),
        ("", "\u{feff}name: é\r\ndependencies:\r\n<  - { path: ../b }\r\n>\r\nclock: 8MHz\r\n"),
        ("", "dependencies:\n- path: ../a\n<- { path: ../b }\n># Next.\nname: x\n"),
        ("", "name: x\ndependencies: [<{ path: ../b }>]\n"),
        ("", "name: x\ndependencies: [<{ path: ../b }, >{ path: ../a }]\n"),
        ("--test t", "tests:\n  t: { <dependencies: [{ path: ../b }], >timeout: 1 }\nname: x\n"),
        ("--test t", "tests:\n  t:\n<    dependencies:\n      - { path: ../b }\n>  u:\nname: x\n"),
    ] {
        let (start, rest) = marked.split_once('<').unwrap();
        world.write("app/termina.yaml", format!("{start}{}", rest.split_once('>').unwrap().1));
        world.terminac(&format!("add ../b {options}")).ok();
        assert_eq!(world.text("app/termina.yaml"), marked.replace(['<', '>'], ""));
    }
    world.write("app/termina.yaml", "name: x\ndependencies: ~\n");
    world.refuses("add ../b", 1, "add `{ path: ../b }` to its `dependencies`");
}

#[test]
fn a_new_library_passes_its_test_and_can_be_added() {
    let world = World::new();
    world.run("terminac new --lib 1-Wire").ok();
    assert_eq!(world.run("terminac check 1-Wire --strict").ok().err, "");
    assert!(world.run("terminac test 1-Wire").ok().out.contains("1 passed"));
    world.run("terminac new app").ok();
    world.terminac("add ../1-Wire").ok();
    let function = "function high() -> bool { return lib_1_wire_is_high(200); }";
    world.write("app/src/uses/it.fin", format!("import lib_1_wire.levels;\n{function}"));
    world.terminac("check src/uses/it.fin").ok();
}

#[test]
fn a_new_test_program_is_listed() {
    let world = World::new();
    world.run("terminac new --lib app").ok();
    for name in ["first", "second"] {
        world.terminac(&format!("new --test {name}")).ok();
    }
    assert_eq!(world.terminac("check --strict").ok().err, "");
    let entry = |name| format!("  {name}: {{ platforms: [posix-gcc], timeout: 10 }}\n");
    let listed = format!("tests:\n{}{}", entry("first"), entry("second"));
    assert!(world.text("app/termina.yaml").ends_with(&listed));
    world.refuses("new --test first", 2, "already exists");
    world.refuses("new --test ../third", 2, "only letters");
}
