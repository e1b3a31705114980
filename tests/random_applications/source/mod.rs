//! An application as Termina source.

mod actors;
mod bodies;
mod class;
mod marks;
mod reporter;
mod resources;
mod shelves;

pub use class::Class;
pub use reporter::INTERRUPTIONS_LABEL;

use crate::application::*;
use crate::machines::Timer;

/// The source for a machine that has these hardware timers.
pub fn text(application: &Application, timers: &[Timer]) -> String {
    let table = TABLE.map(|byte| byte.to_string()).join(", ");
    let mut text = format!("const TABLE : [u8; {}] = {{{table}}};\n", TABLE.len());
    text += "struct Outcome { route : u8; value : u32; };\n";
    text += &format!(
        "resource counters : AtomicArray<u32, {COUNTERS}> = {{ values = [0; {COUNTERS}] }};\n"
    );
    text += resources::INTERFACE;
    text += &shelves::declarations(application);
    for number in 0..application.functions.len() {
        text += &bodies::function(application, number);
    }
    for number in 0..application.resources.len() {
        text += &resources::resource(application, number);
    }
    for number in 0..application.cargoes.len() {
        text += &resources::cargo(application, number);
    }
    text += &marks::declarations(application);
    text += &channels_and_emitters(application, timers);
    for number in 0..application.actors.len() {
        text += &actors::actor(application, timers, number);
    }
    text += &reporter::task(application);
    indent(&(text + &starter(application, timers)))
}

/// The manifest of an application that chooses its tick. Any other is a lone file.
pub fn manifest(application: &Application) -> Option<String> {
    let tick = application.tick?;
    Some(format!(
        "{{ name: random, platform: posix-gcc, enable-system-init: true, \
         enable-system-port: true, microseconds-per-tick: {tick} }}"
    ))
}

fn channels_and_emitters(application: &Application, timers: &[Timer]) -> String {
    let mut text = format!("channel outcomes : MsgQueue<Outcome; {}>;\n", application.routes.len());
    for channel in 0..application.channels.len() {
        let ty = resources::message_type(application, channel);
        let capacity = application.capacity(channel);
        text += &format!("channel channel{channel} : MsgQueue<{ty}; {capacity}>;\n");
    }
    for (number, route) in application.routes.iter().enumerate() {
        if route.trigger == Trigger::Credit {
            continue;
        }
        text += &format!("resource finished{number} : Atomic<u8> = {{ value = 0 }};\n");
        if actors::hardware_timer(route, timers).is_none() {
            let period = "{ period = { tv_sec = 0, tv_usec = 10000 } }";
            text += &format!("emitter tick{number} : PeriodicTimer = {period};\n");
        }
    }
    text
}

/// The handler of `system_init`, which starts the hardware timers and hands out the first credits.
fn starter(application: &Application, timers: &[Timer]) -> String {
    let mut class = Class::with_actions(application);
    let work = bodies::statements(application, &application.start, &mut class);
    let mut text = format!("let input : u32 = 1;\n{work}{} = result;\n", class.data("kept", "u32"));
    for route in &application.routes {
        let Some((timer, span)) = actors::hardware_timer(route, timers) else { continue };
        let period = format!("{}_period", timer.emitter);
        text += &format!("let {period} : u16 = {};\n", 2 * span);
        text += &(timer.enable(&mut class) + &timer.start(&mut class, &period));
    }
    for route in &application.routes {
        if let Some(credits) = route.legs[0].channel {
            let port = class.output(&format!("channel{credits}"), "u8");
            text += &format!("{port}.send(0);\n").repeat(route.window.into());
        }
    }
    class.input("sink", "system_init", "TimeVal", "begin");
    class.action("begin", "_now : TimeVal", &text);
    class.definition("handler class CStarter") + &class.instance("handler starter : CStarter")
}

/// Indents each line by the braces that are open, and drops the blank lines.
fn indent(text: &str) -> String {
    let mut indented = String::new();
    let mut depth = 0;
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let own_depth = if line.starts_with('}') { depth - 1 } else { depth };
        indented += &format!("{}{line}\n", "    ".repeat(own_depth));
        depth = depth + line.matches('{').count() - line.matches('}').count();
    }
    indented
}
