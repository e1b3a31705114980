//! The text of the shared resources, and of the messages with their pools.

use super::bodies;
use super::class::Class;
use crate::application::*;

/// `probe` changes nothing while the locks work, so it may be called any number of times.
pub const INTERFACE: &str = "interface ILedger {
    procedure add(&mut self, input : u32);
    procedure probe(&mut self);
    procedure read(&mut self, digest : &mut u32, torn : &mut u32);
};\n";

fn calls(class: &mut Class, resources: &[usize], call: &str) -> String {
    resources.iter().map(|&resource| format!("{}.{call};\n", class.ledger(resource))).collect()
}

pub fn probes(class: &mut Class, resources: &[usize]) -> String {
    calls(class, resources, "probe()")
}

/// The statements of `add`, `probe` and `read`.
fn ledger(application: &Application, body: &Body, class: &mut Class) -> [String; 3] {
    let [opened, closed, torn] =
        ["opened", "closed", "was_torn"].map(|name| class.data(name, "u8"));
    let total = class.data("total", "u32");
    let inner = body.resources();
    let check = format!("if {opened} != {closed} {{ {torn} = 1; }}\n");
    let add = format!(
        "{check}let before : u32 = {total};
        {opened} = {opened} + 1;
        {}
        {total} = before + result;
        {closed} = {closed} + 1;\n",
        bodies::statements(application, body, class)
    );
    let read = format!("*digest = *digest * 31 + {total};\n*torn = *torn + ({torn} as u32);\n");
    let probe = check + &probes(class, &inner[..inner.len().min(1)]);
    [add, probe, read + &calls(class, &inner, "read(digest, torn)")]
}

pub fn resource(application: &Application, number: usize) -> String {
    let original = application.original(number);
    let mut class = Class::default();
    let (attribute, [add, probe, read]) = match &application.resources[original] {
        Resource::Ledger(body) => ("", ledger(application, body, &mut class)),
        Resource::Relay(inner) => {
            let passed_on = ["add(input)", "probe()", "read(digest, torn)"];
            ("#[unprotected]\n", passed_on.map(|call| calls(&mut class, inner, call)))
        }
        Resource::Twin(_) => unreachable!("a twin is that of a ledger"),
    };
    class.members = format!(
        "procedure add(&mut self, input : u32) {{\n{add}return;\n}}
        procedure probe(&mut self) {{\n{probe}return;\n}}
        procedure read(&mut self, digest : &mut u32, torn : &mut u32) {{\n{read}return;\n}}\n"
    );
    let instance =
        class.instance(&format!("{attribute}resource resource{number} : CResource{original}"));
    if original != number {
        return instance;
    }
    class.definition(&format!("resource class CResource{number} provides ILedger")) + &instance
}

/// The type of a cargo, with its pool and keeper if it has them.
pub fn cargo(application: &Application, number: usize) -> String {
    let record =
        |tail| format!("struct Job{number} {{ leg : u8; head : u32; tail : [u8; {tail}]; }};\n");
    match application.cargoes[number] {
        Cargo::Word => String::new(),
        Cargo::Record { tail } => record(tail),
        Cargo::Boxed { tail, blocks, has_keeper } => {
            let text =
                format!("{}resource pool{number} : Pool<Job{number}; {blocks}>;\n", record(tail));
            if has_keeper { text + &keeper(number) } else { text }
        }
    }
}

fn pool(class: &mut Class, cargo: usize) -> String {
    class.access(&format!("pool{cargo}"), &format!("Allocator<Job{cargo}>"))
}

fn keeper(cargo: usize) -> String {
    let mut class = Class::default();
    let pool = pool(&mut class, cargo);
    let obtain = format!("procedure obtain(&mut self, slot : &mut Option<box Job{cargo}>)");
    let release = format!("procedure release(&mut self, job : box Job{cargo})");
    class.members = format!(
        "{obtain} {{\n{pool}.alloc(slot);\nreturn;\n}}
        {release} {{\n{pool}.free(job);\nreturn;\n}}\n"
    );
    format!("interface IKeeper{cargo} {{\n{obtain};\n{release};\n}};\n")
        + &class.definition(&format!("resource class CKeeper{cargo} provides IKeeper{cargo}"))
        + &class.instance(&format!("resource keeper{cargo} : CKeeper{cargo}"))
}

/// The port to the keeper of a cargo, if it has one.
fn keeper_port(application: &Application, class: &mut Class, cargo: usize) -> Option<String> {
    let Cargo::Boxed { has_keeper: true, .. } = application.cargoes[cargo] else { return None };
    Some(class.access(&format!("keeper{cargo}"), &format!("IKeeper{cargo}")))
}

/// Declares `slot`, and tries to fill it with a box.
pub fn alloc(application: &Application, class: &mut Class, cargo: usize, slot: &str) -> String {
    let operation = match keeper_port(application, class, cargo) {
        Some(keeper) => format!("{keeper}.obtain"),
        None => format!("{}.alloc", pool(class, cargo)),
    };
    format!("var {slot} : Option<box Job{cargo}> = None;\n{operation}(&mut {slot});\n")
}

pub fn free(application: &Application, class: &mut Class, cargo: usize, job: &str) -> String {
    match keeper_port(application, class, cargo) {
        Some(keeper) => format!("{keeper}.release({job});\n"),
        None => format!("{}.free({job});\n", pool(class, cargo)),
    }
}

pub fn message_type(application: &Application, channel: usize) -> String {
    let Purpose::Jobs { cargo } = application.channels[channel].purpose else {
        return "u8".to_owned();
    };
    match application.cargoes[cargo] {
        Cargo::Word => "u32".to_owned(),
        Cargo::Record { .. } => format!("Job{cargo}"),
        Cargo::Boxed { .. } => format!("box Job{cargo}"),
    }
}
