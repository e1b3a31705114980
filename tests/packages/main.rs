//! Manifests, libraries and packages. Every repository here is a folder of the test's own.

mod adding;
mod guards;
mod locks;
mod manifests;
mod paths;
#[path = "../support/mod.rs"]
mod support;

use support::*;

/// A folder of libraries and repositories, with the project `app` among them.
struct World(Folder);

impl std::ops::Deref for World {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

fn versioned(name: &str, rest: &str) -> String {
    format!("project: {{ name: {name}, version: 0.1.0, manifest-version: 1 }}\n{rest}\n")
}

/// A module whose function `name` returns `value`.
fn module(imports: &str, name: &str, value: &str) -> String {
    format!("{imports}\nfunction {name}() -> u32 {{ return {value}; }}\n")
}

impl World {
    fn new() -> Self {
        Self(Folder::new())
    }

    /// Writes a library that exports `NAME.api`, whose function `NAME_value` returns `value`.
    fn library(&self, name: &str, settings: &str, imports: &str, value: &str) {
        let manifest = versioned(name, &format!("exports: [{name}]\n{settings}"));
        self.write(&format!("{name}/termina.yaml"), manifest);
        let text = module(imports, &format!("{name}_value"), value);
        self.write(&format!("{name}/src/{name}/api.fin"), text);
    }

    /// Writes the project, with a test that `library` gives `value`.
    fn app(&self, settings: &str, library: &str, value: u32) {
        self.write("app/termina.yaml", format!("name: app\n{settings}\n"));
        self.expect_value(library, value);
    }

    fn expect_value(&self, library: &str, value: u32) {
        let body = format!("assert_eq({library}_value(), {value}); return;");
        let text = format!("import {library}.api;\n#[test]\nfunction value() {{ {body} }}\n");
        self.write("app/app/app.fin", text);
    }

    /// Runs a command line in a folder, with none of the configuration of the user's own git.
    fn run_in(&self, folder: &str, line: &str, input: &[u8]) -> Ran {
        let mut command = self.command(line);
        command.current_dir(self.path(folder)).env("GIT_CONFIG_NOSYSTEM", "1");
        command.env("GIT_CONFIG_GLOBAL", self.path("gitconfig"));
        for role in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{role}_NAME"), "A");
            command.env(format!("GIT_{role}_EMAIL"), "a@example.invalid");
        }
        finish(&mut command, input)
    }

    fn terminac(&self, arguments: &str) -> Ran {
        self.run_in("app", &format!("terminac {arguments}"), b"")
    }

    #[track_caller]
    fn passes(&self) {
        let ran = self.terminac("test").ok();
        assert!(ran.out.contains("1 passed; 0 failed"), "{}", ran.out);
    }

    #[track_caller]
    fn git(&self, repository: &str, arguments: &str) -> String {
        self.run_in(repository, &format!("git {arguments}"), b"").ok().out.trim().to_owned()
    }

    /// Commits a folder as it is, and makes `tag` stand for that.
    fn publish(&self, repository: &str, tag: &str) {
        for step in ["init -q", "add -A", "commit -qm x", &format!("tag -fam x {tag}")] {
            self.git(repository, step);
        }
    }

    fn url(&self, repository: &str) -> String {
        format!("file://{}", self.path(repository).display())
    }

    /// A repository as an item of `dependencies`.
    fn item(&self, repository: &str, rev: &str) -> String {
        format!("{{ git: \"{}\", rev: {rev} }}", self.url(repository))
    }

    fn depends_on(&self, repository: &str, rev: &str) -> String {
        format!("dependencies: [{}]", self.item(repository, rev))
    }

    /// The folder of a package's copy.
    fn copy(&self, name: &str) -> String {
        let found = self.run(&format!("find app/vendor/local -maxdepth 1 -name {name}_*"));
        found.ok().out.trim().to_owned()
    }

    /// The name of everything in the project, and the text of each file.
    fn snapshot(&self) -> Vec<(String, Vec<u8>)> {
        let with_bytes =
            |name: &str| (name.to_owned(), std::fs::read(self.path(name)).unwrap_or_default());
        let mut all: Vec<_> = self.run("find app").ok().out.lines().map(with_bytes).collect();
        all.sort();
        all
    }

    /// Asserts that a command fails, and leaves the project as it was.
    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, text: &str) -> Ran {
        let before = self.snapshot();
        let ran = self.terminac(arguments).fails(status, text);
        assert!(before == self.snapshot(), "`{arguments}` changed the project");
        ran
    }

    fn remove(&self, path: &str) {
        self.run(&format!("rm -r {path}")).ok();
    }
}

/// A project that depends on `v1` of the repository `uart`, and has fetched it.
fn with_uart() -> World {
    let world = World::new();
    world.library("uart", "", "", "1");
    world.publish("uart", "v1");
    world.app(&world.depends_on("uart", "v1"), "uart", 1);
    world.terminac("update").ok();
    world
}
