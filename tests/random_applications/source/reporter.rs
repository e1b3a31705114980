//! The text of the least urgent task, which prints the state of the application once all routes
//! have ended.

use super::class::Class;
use super::resources;
use crate::application::*;

/// Starts the last line of the output, which counts the interrupts that found a task at work. It
/// alone depends on timing.
pub const INTERRUPTIONS_LABEL: char = 'i';

fn print(class: &mut Class, label: char, value: &str) -> String {
    let system = class.system();
    format!("{system}.print_char('{label}');\n{system}.println_u32({value}, decimal);\n")
}

/// Takes up to `count` boxes at once, and counts in `sound` those that no other has overwritten.
fn drain(application: &Application, class: &mut Class, cargo: usize, count: usize) -> String {
    if count == 0 {
        return String::new();
    }
    let slot = format!("slot{cargo}_{count}");
    let block = format!("block{count}");
    let alloc = resources::alloc(application, class, cargo, &slot);
    let free = resources::free(application, class, cargo, &block);
    format!(
        "{alloc}match {slot} {{
            case Some({block}) => {{
                {block}.head = {count};
                {}
                if {block}.head == {count} {{ sound = sound + 1; }} else {{ sound = sound + 100; }}
                {free}
            }}
            case None => {{ }}
        }}\n",
        drain(application, class, cargo, count - 1)
    )
}

fn report(application: &Application, class: &mut Class) -> String {
    let mut text =
        "let decimal : SysPrintBase = SysPrintBase::Decimal;\nvar torn : u32 = 0;\n".to_owned();
    let each_route = print(class, 'j', "self->values[route]");
    text += &format!("for route : usize in 0 .. {} {{\n{each_route}}}\n", application.routes.len());
    for resource in application.outermost_resources() {
        let digest = format!("digest{resource}");
        let ledger = class.ledger(resource);
        text += &format!("var {digest} : u32 = 0;\n{ledger}.read(&mut {digest}, &mut torn);\n");
        text += &print(class, 'r', &digest);
    }
    text += &print(class, 't', "torn");
    let counters = class.counters();
    let each_counter = print(class, 'c', "sum");
    text += &format!(
        "for counter : usize in 0 .. {COUNTERS} {{
            var sum : u32 = 0;
            {counters}.load_index(counter, &mut sum);
            {each_counter}
        }}\n"
    );
    // The first pool's statements declare the counter, and the others' only reset it.
    let mut declaration = "var sound : u32";
    for (number, cargo) in application.cargoes.iter().enumerate() {
        if let Cargo::Boxed { blocks, .. } = cargo {
            text +=
                &format!("{declaration} = 0;\n{}", drain(application, class, number, blocks + 1));
            text += &print(class, 'p', "sound");
            declaration = "sound";
        }
    }
    let interruptions = class.atomic("interruptions", "u16");
    text += &format!("var count : u16 = 0;\n{interruptions}.load(&mut count);\n");
    text + &print(class, INTERRUPTIONS_LABEL, "count as u32")
}

pub fn task(application: &Application) -> String {
    let mut class = Class::with_actions(application);
    let routes = application.routes.len();
    let values = class.field("values", &format!("[u32; {routes}]"), &format!("= [0; {routes}]"));
    let ended = class.data("ended", "u8");
    let report = report(application, &mut class);
    class.input("in", "outcomes", "Outcome", "note");
    let statements = format!(
        "{values}[outcome.route as usize] = outcome.value;
        {ended} = {ended} + 1;
        if {ended} == {routes} {{\n{report}reboot;\n}}"
    );
    class.action("note", "outcome : Outcome", &statements);
    class.definition("task class CReporter") + &class.instance("task reporter : CReporter")
}
