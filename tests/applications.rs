//! Whole applications on every back end.

mod support;

use std::path::Path;

use libtest_mimic::{Arguments, Trial};
use support::*;

const WAYS: [(&str, &str); 5] = [
    ("jit", "--backend cranelift"),
    ("llvm", "--backend llvm"),
    ("c", "--backend c"),
    ("avr", "--backend llvm --mcu atmega1284p --measure-stacks"),
    ("avr-c", "--backend c --mcu atmega1284p --measure-stacks"),
];

fn prints_what_is_expected(project: &Path, flags: &str) {
    let folder = Folder::copy_of(project);
    let ran = folder.run(&format!("terminac run --virtual-time --until 60s {flags}")).ok();
    assert_eq!(ran.out, folder.text("expected.txt"));
    if flags.contains("--measure-stacks") {
        ran.stays_within_its_stacks();
    }
}

fn c_folder_builds_with_make(project: &Path) {
    let folder = Folder::copy_of(project);
    folder.run("terminac --backend c -o host").ok();
    folder.run("terminac --backend c --mcu atmega1284p -o avr").ok();
    for target in ["host", "avr"] {
        let made = folder.run(&format!("make -C {target}")).ok();
        assert_eq!(made.err, "");
    }
    let ran = folder.run(&format!("./host/{} --virtual-time", stem(project))).ok();
    assert_eq!(ran.out, folder.text("expected.txt"));
    assert!(folder.text(&format!("avr/{}.hex", stem(project))).ends_with(":00000001FF\r\n"));
}

fn main() {
    let mut trials = Vec::new();
    for project in entries("tests/applications") {
        for (way, flags) in WAYS {
            let project = project.clone();
            trials.push(Trial::test(format!("{}::{way}", stem(&project)), move || {
                prints_what_is_expected(&project, flags);
                Ok(())
            }));
        }
        trials.push(Trial::test(format!("{}::make", stem(&project)), move || {
            c_folder_builds_with_make(&project);
            Ok(())
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
