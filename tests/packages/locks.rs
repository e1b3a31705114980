//! Git packages: the lock, `vendor`, and the commands that keep them.

use crate::*;

#[test]
fn a_build_needs_neither_git_nor_the_repository() {
    let world = with_uart();
    world.remove("uart");
    let before = world.snapshot();
    for command in ["test", "verify", "restore", "fmt --check vendor"] {
        let mut command = world.command(&format!("terminac {command}"));
        finish(command.current_dir(world.path("app")).env("PATH", ""), b"").ok();
    }
    assert!(before == world.snapshot());
    world.terminac(&format!("check ../{}/src/uart/api.fin", world.copy("uart"))).ok();
    let mut update = world.command("terminac update --project app");
    finish(update.env("PATH", ""), b"").fails(2, "apt install git");
}

#[test]
fn the_lock_has_the_commit_and_the_hash_of_what_is_needed() {
    let world = World::new();
    world.library("uart", "extern: { uart.api: { sources: [\"*.c\"] } }", "import own.used;", "1");
    for name in ["src/own/used.fin", "src/own/unused.fin", "README.md", "extern/src/a.c"] {
        world.write(&format!("uart/{name}"), format!("// {name}\r\n"));
    }
    world.publish("uart", "v1");
    world.app(&world.depends_on("uart", "v1"), "uart", 1);
    world.refuses("check", 1, "run `terminac update`");
    world.terminac("update").fails(0, "added file://");
    world.terminac("check").ok();

    let names = "extern/src/a.c src/own/used.fin src/uart/api.fin termina.yaml";
    let sums = world.run_in("uart", &format!("sha256sum {names}"), b"").ok().bytes;
    let hash = world.run_in("uart", "sha256sum", &sums).ok().out;
    let expected = format!(
        "version: 1\npackages:\n  - git: {}\n    rev: \"v1\"\n    resolved-rev: {}\n    \
         content-hash: sha256:{}\n",
        world.url("uart"),
        world.git("uart", "rev-parse HEAD"),
        &hash[..64]
    );
    assert_eq!(world.text("app/termina.lock").split_once('\n').unwrap().1, expected);
    assert_eq!(world.text("app/vendor/.gitattributes"), "* -text\n");
}

#[test]
fn a_changed_copy_stops_a_build_until_it_is_restored() {
    let world = with_uart();
    let whole = world.snapshot();
    let copy = world.copy("uart");
    let changes: [&dyn Fn(); 4] = [
        &|| world.write(&format!("{copy}/src/uart/api.fin"), module("", "uart_value", "2")),
        &|| world.write(&format!("{copy}/src/uart/more.fin"), ""),
        &|| world.remove(&format!("{copy}/src")),
        &|| drop(world.run(&format!("ln -s ../../../../uart {copy}/link")).ok()),
    ];
    for change in changes {
        change();
        for command in ["check", "verify", "update"] {
            world.refuses(command, 1, "run `terminac restore`");
        }
        world.terminac("restore").fails(0, "restored vendor/local/uart_");
        assert!(whole == world.snapshot());
    }
    world.remove("app/vendor");
    world.refuses("build", 1, "is missing");
    world.terminac("restore").ok();
    assert!(whole == world.snapshot());
}

#[test]
fn only_update_follows_a_tag_that_has_moved() {
    let world = with_uart();
    world.library("uart", "", "", "2");
    world.publish("uart", "v1");
    world.remove("app/vendor");
    world.terminac("restore").ok();
    world.passes();
    world.refuses("update spi", 2, "has no package `spi`");
    world.terminac("update uart").fails(0, "updated file://");
    world.expect_value("uart", 2);
    world.passes();
    world.terminac("update").fails(0, "up to date");

    world.remove("uart/.git");
    world.library("uart", "", "", "3");
    world.publish("uart", "v1");
    world.remove("app/vendor");
    world.refuses("restore", 1, "the locked one is gone");
}

#[test]
fn a_conflict_is_settled_by_an_override() {
    let world = with_uart();
    world.library("uart", "", "", "2");
    world.publish("uart", "v2");
    world.library("gps", &world.depends_on("uart", "v2"), "import uart.api;", "uart_value() + 10");
    world.publish("gps", "v1");
    let both = format!("dependencies: [{}, {}]", world.item("uart", "v1"), world.item("gps", "v1"));
    world.app(&both, "gps", 11);
    world.refuses("update", 1, "are wanted: `v1` and `v2`");
    for (rev, value) in [("v1", 11), ("v2", 12)] {
        world.app(&format!("{both}\noverrides: [{}]", world.item("uart", rev)), "gps", value);
        world.refuses("check", 1, "run `terminac update`");
        world.terminac("update").ok();
        world.passes();
    }
}

#[test]
fn update_removes_only_the_packages_that_nothing_needs() {
    let world = with_uart();
    world.write("app/vendor/hal/hal.c", "mine");
    world.write("app/termina.yaml", "name: app\n");
    world.refuses("verify", 1, "nothing depends on this package");
    world.terminac("update").fails(0, "removed file://");
    assert!(!world.path("app/termina.lock").exists() && !world.path("app/vendor/local").exists());
    assert_eq!(world.text("app/vendor/hal/hal.c"), "mine");
}

#[test]
fn a_failure_leaves_the_old_lock_and_copies() {
    let world = with_uart();
    world.library("uart", "", "", "2");
    world.publish("uart", "v2");
    world.library("spi", "", "", "3");
    world.publish("spi", "v1");
    let uart = world.item("uart", "v2");
    world.app(&format!("dependencies: [{uart}, {}]", world.item("spi", "v9")), "uart", 2);
    world.refuses("update", 1, "cannot fetch `v9`");

    // The first package is in place already when the second proves to have a file in its way.
    world.write(
        "gitconfig",
        format!("[url \"{}\"]\ninsteadOf = https://a.invalid/\n", world.url("")),
    );
    world.app(
        &format!("dependencies: [{uart}, {{ git: https://a.invalid/spi, rev: v1 }}]"),
        "spi",
        3,
    );
    world.write("app/vendor/a.invalid", "mine");
    world.refuses("update", 2, "cannot write");
    world.remove("app/vendor/a.invalid");
    world.terminac("update").ok();
    assert!(world.path("app/vendor/a.invalid/spi/termina.yaml").is_file());
    world.passes();
}

#[test]
fn a_damaged_lock_is_an_error_with_its_place() {
    let world = with_uart();
    let lock = world.text("app/termina.lock");
    for (old, new, message) in [
        ("version: 1", "version: 2", "termina.lock:2:10"),
        ("resolved-rev: ", "resolved-rev: --", "termina.lock:6:19"),
        ("    rev: \"v1\"\n", "", "has no `rev`"),
        ("packages:", "<<<<<<< HEAD\npackages:", "remove it and run `terminac update`"),
        ("git: file://", "git: https://a.invalid/../..", "each part of an address"),
    ] {
        world.write("app/termina.lock", lock.replace(old, new));
        world.refuses("check", 1, message);
        world.refuses("restore", 1, message);
    }
}

#[test]
fn a_project_in_a_folder_named_like_a_command_still_builds() {
    let world = World::new();
    for name in ["add", "update", "restore", "verify"] {
        world.write(&format!("{name}/termina.yaml"), "name: old\n");
        world.write(&format!("{name}/app/app.fin"), module("", "answer", "42"));
        assert!(world.run(&format!("terminac {name} --emit mir -o -")).ok().out.contains("answer"));
    }
    world.run("terminac verify --project add").fails(0, "agree");
}
