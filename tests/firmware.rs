//! The examples in the simulator, and the proof that firmware fits its device.

mod chips;
mod stack_bounds;
mod support;
mod timed;

use support::*;

const SIMULATE: &str = "terminac run --virtual-time --measure-stacks --trace-pins";

fn project(path: &str) -> Folder {
    Folder::copy_of(&repository(path))
}

#[test]
fn blink_toggles_its_pin_twice_a_second_and_is_small() {
    let ran = project("examples/blink").run(&format!("{SIMULATE} --until 1500ms")).ok();
    assert_eq!(ran.pin_changes(), [(500, "PB5 high"), (1000, "PB5 low"), (1500, "PB5 high")]);
    assert!(ran.bytes_of("flash") <= 1024 && ran.bytes_of("RAM") <= 100, "{}", ran.err);
    ran.stays_within_its_stacks();
}

#[test]
fn the_console_obeys_commands() {
    let folder = project("examples/console");
    folder.run("terminac test").ok();
    let ran =
        finish(&mut folder.command(SIMULATE), b"on\r\nwhatever else\ncount\noff\nquit\n").ok();
    assert_eq!(ran.out, "ok\nunknown command\n3 commands\nok\nok\n");
    let changes: Vec<&str> = ran.pin_changes().into_iter().map(|(_, change)| change).collect();
    assert_eq!(changes, ["PB5 high", "PB5 low"]);
    ran.stays_within_its_stacks();
}

#[test]
fn the_sensor_measures_the_simulated_five_volts() {
    let folder = project("examples/sensor");
    folder.run("terminac test").ok();
    let ran = folder.run(&format!("{SIMULATE} --until 1100ms")).ok();
    // 1.1 V of 5 V reads as 225, and 1100 * 1024 / 225 is 5006.
    assert_eq!(ran.out, "5006 mV\n".repeat(4));
    ran.stays_within_its_stacks();
}

#[test]
fn applications_fit_an_uno() {
    let [greeter, _] = ["hello_timer", "thermostat"].map(|name| {
        let folder = project(&format!("tests/applications/{name}"));
        let ran = folder.run(&format!("{SIMULATE} --mcu atmega328p")).ok();
        assert_eq!(ran.out, folder.text("expected.txt"));
        ran
    });
    assert!(greeter.bytes_of("flash") <= 2560 && greeter.bytes_of("RAM") <= 250, "{}", greeter.err);
}

#[test]
fn tasks_preempt_on_each_kind_of_device() {
    let folder = project("tests/applications/preempt_send");
    for flags in ["atmega2560", "atmega32u4", "atmega328p --clock 8MHz", "atmega328p -O0"] {
        let ran = folder.run(&format!("{SIMULATE} --until 60s --mcu {flags}")).ok();
        assert_eq!(ran.out, folder.text("expected.txt"), "{flags}");
        ran.stays_within_its_stacks();
    }
}

/// Blink as a task, on pin 0 of the ATtiny85's port B.
fn tiny_blink(attributes: &str, fields: &str, values: &str) -> Folder {
    let source = project("examples/blink").text("app/app.fin");
    let source = source
        .replace("handler class CBlinker {", &format!("task class CBlinker {{ {fields}"))
        .replace("handler blinker", &format!("{attributes} task blinker"))
        .replace("port @ 0x23", &format!("{values} port @ 0x36"))
        .replace("0x20", "0x01");
    Folder::with("blink.fin", source)
}

#[test]
fn a_task_runs_on_the_attiny85() {
    let ran = tiny_blink("", "", "")
        .run(&format!("{SIMULATE} blink.fin --mcu attiny85 --clock 8MHz --until 1s"))
        .ok();
    let changes = ran.pin_changes();
    assert_eq!(changes, [(500, "PB0 high"), (1000, "PB0 low")]);
    ran.stays_within_its_stacks();
}

#[test]
fn a_stack_size_below_the_bound_is_an_error() {
    let folder = tiny_blink("#[stack_size(8)]", "", "");
    folder.run("terminac blink.fin --mcu attiny85").fails(1, "blinker");
    assert!(!folder.path("blink.hex").exists());
}

#[test]
fn firmware_that_does_not_fit_names_its_largest_user() {
    let folder = tiny_blink("", "history : [u8; 600];", "history = [0; 600],");
    let used = "self->history[self->port.input as usize] = self->history[599] + self->port.output;
        return;";
    folder.write("blink.fin", folder.text("blink.fin").replace("return;", used));
    folder
        .run("terminac blink.fin --mcu attiny85")
        .fails(1, "the attiny85 has 512")
        .fails(1, "blinker");
    assert!(!folder.path("blink.hex").exists());
}
