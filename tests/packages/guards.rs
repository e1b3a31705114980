//! A package cannot make terminac read or write outside it, or make git run anything.

use std::os::unix::fs::{PermissionsExt, symlink};

use crate::*;

/// Publishes `uart` with these settings, and expects the project to refuse it.
#[track_caller]
fn is_refused(settings: &str, prepare: impl Fn(&World), message: &str) {
    let world = World::new();
    world.library("other", "", "", "1");
    world.library("uart", settings, "", "1");
    prepare(&world);
    world.publish("uart", "v1");
    world.app(&world.depends_on("uart", "v1"), "uart", 1);
    world.refuses("update", 1, message);
}

#[test]
fn no_path_in_a_git_package_leads_out_of_it() {
    for (settings, message) in [
        ("dependencies: [{ path: ../../../../other }]", "only on a folder of its own"),
        ("dependencies: [{ path: / }]", "only on a folder of its own"),
        ("dependencies: [{ git: ../other, rev: v1 }]", "only the project's own manifest"),
        ("dependencies: [{ git: \"ext::true\", rev: v1 }]", "expected an `https://`"),
        ("dependencies: [{ git: --version, rev: v1 }]", "expected an `https://`"),
        ("dependencies: [{ git: /nowhere, rev: --all }]", "expected a tag"),
        ("extern: { sources: [../../a.c] }", "must stay inside `extern`"),
        ("extern: { uart.api: { headers: [/a.h] } }", "must stay inside `extern/include`"),
        ("extern: { sources: [a.c] }", "it lists `extern/a.c`, but has no such file"),
    ] {
        is_refused(settings, |_| {}, message);
    }
    let flat = "name: uart\nexports: [other]\nsource-modules: ../../../../other/src\n";
    is_refused("", |world| world.write("uart/termina.yaml", flat), "`source-modules` is outside");
}

#[test]
fn a_repository_may_hold_its_own_dependencies() {
    let world = World::new();
    world.library("crc", "", "", "6");
    world.library("uart", "dependencies: [{ path: crc }]", "import crc.api;", "crc_value() + 1");
    world.run("mv crc uart").ok();
    world.publish("uart", "v1");
    world.app(&world.depends_on("uart", "v1"), "uart", 7);
    world.terminac("update").ok();
    world.passes();
}

#[test]
fn links_and_submodules_are_refused() {
    for name in ["src/uart/more.fin", "src/uart/folder", "extern"] {
        let link =
            |world: &World| symlink("../other", world.path(&format!("uart/{name}"))).unwrap();
        is_refused("extern: { sources: [] }", link, &format!("`{name}` is a symbolic link"));
    }
    let nest = |world: &World| {
        world.write("uart/src/uart/sub/a.fin", "");
        world.publish("uart/src/uart/sub", "v1");
    };
    is_refused("", nest, "`src/uart/sub` is a submodule");
    is_refused("", |world| world.write("uart/src/uart/API.fin", ""), "only in case");
}

#[test]
fn a_tree_with_dots_for_names_stays_in_its_folder() {
    let world = with_uart();
    world.write("uart/termina.yaml", versioned("uart", "exports: [uart]\nextern: { sources: [] }"));
    world.publish("uart", "v2");
    let tree = |lines: String| world.run_in("uart", "git mktree", lines.as_bytes()).ok().out;
    let blob = world.git("uart", "rev-parse HEAD:termina.yaml");
    let mut inner = tree(format!("100644 blob {blob}\tescaped\n"));
    for _ in 0..4 {
        inner = tree(format!("040000 tree {}\t..\n", inner.trim()));
    }
    let usual = world.git("uart", "ls-tree HEAD");
    let top = tree(format!("{usual}\n040000 tree {}\textern\n", inner.trim()));
    let commit = world.git("uart", &format!("commit-tree -m x {top}"));
    world.git("uart", &format!("tag v3 {commit}"));
    world.app(&world.depends_on("uart", "v3"), "uart", 1);
    world.terminac("update").ok();
    assert_eq!(world.run("find . -name escaped").ok().out, "");
    world.passes();
}

#[test]
fn no_hook_or_filter_runs() {
    let world = with_uart();
    world.write("uart/.gitattributes", "* filter=mark eol=crlf\n");
    world.publish("uart", "v2");
    let script = world.path("hooks/reference-transaction");
    world.write("hooks/reference-transaction", format!("#!/bin/sh\n>{:?}\n", world.path("ran")));
    std::fs::set_permissions(&script, PermissionsExt::from_mode(0o755)).unwrap();
    let hooks = world.path("hooks");
    world.write(
        "gitconfig",
        format!("[core]\nhooksPath={hooks:?}\n[filter \"mark\"]\nsmudge={script:?}\n"),
    );
    world.app(&world.depends_on("uart", "v2"), "uart", 1);
    world.terminac("update").ok();
    assert!(!world.path("ran").exists());
    let copied = world.read(&format!("{}/termina.yaml", world.copy("uart")));
    assert_eq!(copied, world.read("uart/termina.yaml"));
    // A checkout does run them, so the test could have seen it.
    world.git("", "clone -q uart checkout");
    assert!(world.path("ran").exists());
}

#[test]
fn nothing_is_written_through_a_link_in_vendor() {
    let world = with_uart();
    world.write("elsewhere/mine", "");
    for link in ["app/vendor/local", "app/vendor"] {
        world.remove(link);
        symlink(world.path("elsewhere"), world.path(link)).unwrap();
        world.refuses("restore", 1, "is a symbolic link");
        assert_eq!(world.run("ls -A elsewhere").ok().out, "mine\n");
    }
}

#[test]
fn a_package_from_the_network_cannot_name_a_local_repository() {
    let world = with_uart();
    world.library("gps", &world.depends_on("uart", "v1"), "", "1");
    world.publish("gps", "v1");
    world.write(
        "gitconfig",
        format!("[url \"{}\"]\ninsteadOf = https://a.invalid/\n", world.url("")),
    );
    world.refuses(
        "add https://a.invalid/gps v1",
        1,
        "cannot depend on a repository of this machine",
    );
}
