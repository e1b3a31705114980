//! What the text leaves implied: a module's capabilities and the names of its tasks.

use terminac_base::SourceMap;

use crate::verify::verify;
use crate::*;

fn parsed(items: &str) -> Module {
    let mut sources = SourceMap::default();
    let file = sources.add("input", format!("mir 1\ntarget \"avr\" atmega328p\n{items}"));
    text::parse(sources.file(file)).unwrap()
}

/// The verifier's complaint about a module that has only these capabilities.
fn complaint(module: &Module, capabilities: Capabilities) -> Option<String> {
    let module = Module { capabilities, ..module.clone() };
    verify(&module).err().map(|violation| violation.message)
}

#[test]
fn an_origin_implies_every_capability() {
    assert_eq!(parsed("origin 0").capabilities, Capabilities::ALL);
    assert_eq!(parsed("").capabilities, Capabilities::default());
}

#[test]
fn recursion_needs_its_own_capability_and_no_other() {
    let module = parsed("origin 0 export function @f() { b0: call @f() return }");
    let only = Capabilities { recursion: true, ..Capabilities::default() };
    assert_eq!(complaint(&module, only), None);
    let others = Capabilities { recursion: false, ..Capabilities::ALL };
    assert!(complaint(&module, others).unwrap().contains("recursive"));
}

#[test]
fn a_function_address_needs_its_own_capability_and_no_other() {
    let module = parsed(
        "origin 0 function @f() { b0: return }
         export function @g() { b0: %0: u16 = address_of @f call_address(%0) return }",
    );
    let only = Capabilities { function_addresses: true, ..Capabilities::default() };
    assert_eq!(complaint(&module, only), None);
    let others = Capabilities { function_addresses: false, ..Capabilities::ALL };
    assert!(complaint(&module, others).unwrap().contains("function addresses"));
}

#[test]
fn a_task_is_named_after_its_loop() {
    let module = parsed(
        "function @the_main_one_main_2() task { b0: return }
         function @no_task_main() { b0: return }
         function @worker() task { b0: return }",
    );
    let tasks: Vec<_> = module.tasks.iter().map(|task| (&*task.name, task.function)).collect();
    assert_eq!(tasks, [("the_main_one", id(0)), ("worker", id(2))]);
}
