//! What terminac adds to a program, carried inside the compiler as source text.
//!
//! * `c/kernel`: one heap-free kernel for every back end, with a port for the host and one for
//!   AVR. A port supplies the tick, masking, the context switch, the console, idle and reset.
//! * `c/harness`: the harnesses of tests, the simavr driver and the EEPROM writer.
//! * `c/embedded`: glue that lets the JIT use the host kernel from inside the compiler.
//! * `termina/soft_float.fin`: `f64` for AVR. It is Termina, so any back end can link it as MIR.

mod avr;
pub mod embedded;
pub mod faults;
mod settings;

pub use avr::{check_tick, has_console, has_port};
pub use settings::{Settings, Uses, console_baud, reserved_vectors};

#[derive(Clone, Copy, Debug)]
pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! file {
    ($folder:literal, $name:literal) => {
        File { name: $name, text: include_str!(concat!("../", $folder, "/", $name)) }
    };
}

/// What generated code includes.
pub const INTERFACE: File = file!("c/kernel", "termina.h");
/// The rest of the portable kernel.
pub const KERNEL: [File; 3] = [
    file!("c/kernel", "termina_port.h"),
    file!("c/kernel", "termina_kernel.c"),
    file!("c/kernel", "termina_print.c"),
];
pub const HOST_PORT: File = file!("c/kernel", "termina_host.c");
pub const AVR_PORT: File = file!("c/kernel", "termina_avr.c");

pub const HOST_TEST_MAIN: File = file!("c/harness", "test_host.c");
pub const AVR_TEST_MAIN: File = file!("c/harness", "test_avr.c");
/// The harness of a test program that runs as a process.
pub const HOSTED_CASES: File = file!("c/harness", "termina_cases_hosted.c");
/// The harness of a test program that runs in a simulator.
pub const SIMULATED_CASES: File = file!("c/harness", "termina_cases_simulated.c");
/// A program that stores initial values in EEPROM. It needs a header with those values.
pub const EEPROM_WRITER: File = file!("c/harness", "eeprom_writer.c");
/// The simavr driver. Its parts are joined into one file, and each may use those before it.
pub const SIMULATOR: File = File {
    name: "simulator.c",
    text: concat!(
        include_str!("../c/harness/simulator/state.c"),
        include_str!("../c/harness/simulator/core.c"),
        include_str!("../c/harness/simulator/console.c"),
        include_str!("../c/harness/simulator/transcript.c"),
        include_str!("../c/harness/simulator/pins.c"),
        include_str!("../c/harness/simulator/eeprom.c"),
        include_str!("../c/harness/simulator/stacks.c"),
        include_str!("../c/harness/simulator/main.c"),
    ),
};

pub const SOFT_FLOAT: File = file!("termina", "soft_float.fin");
