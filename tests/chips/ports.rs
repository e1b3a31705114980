//! The kernel on every chip that is said to have a port, with all the parts that fit the chip.

use std::sync::atomic::{AtomicUsize, Ordering};

use terminac_base::Device;

use crate::support::rotation::for_each_seed;
use crate::support::*;

/// The parts of `tests/chips/kernel` that a chip has the room and the hardware for.
fn parts(device: &Device, has_console: bool) -> Vec<&'static str> {
    let holds = |kib: u32, ram: u32| device.flash_bytes >= kib << 10 && device.ram_bytes >= ram;
    let wanted = [
        ("restarts", true),
        ("output", has_console),
        ("tasks", holds(4, 256)),
        ("input", has_console && holds(4, 512)),
        ("faults", holds(8, 512)),
    ];
    wanted.into_iter().filter(|&(_, is_wanted)| is_wanted).map(|(part, _)| part).collect()
}

fn project(device: &Device, parts: &[&str]) -> Folder {
    let has = |part| parts.contains(&part);
    let manifest = format!(
        "name: whole\nplatform: avr-{}\nclock: 8MHz\nsys-read-input-buffer-size: 2\n\
         enable-system-init: {}\nenable-system-port: {}\nenable-system-except: {}\n",
        device.name,
        has("output"),
        has("output") || has("tasks"),
        has("faults"),
    );
    let mut source = String::new();
    for part in parts {
        let path = repository(&format!("tests/chips/kernel/{part}.fin"));
        source += &std::fs::read_to_string(path).unwrap();
    }
    let pins = device.register("PINB").unwrap().address;
    let folder = Folder::with("termina.yaml", manifest);
    folder.write("app/app.fin", source.replace("@ PINS", &format!("@ {pins}")));
    folder
}

fn check_run(device: &Device, parts: &[&str], folder: &Folder) {
    let has = |part| parts.contains(&part);
    let run = "terminac run --virtual-time --until 1s --reboots 1 --trace-pins --measure-stacks";
    let ran = finish(&mut folder.command(run), b"k");
    let report = format!("{}: {}", device.name, ran.err);
    ran.stays_within_its_stacks();

    let mut expected = Vec::new();
    if has("tasks") {
        expected.extend(["PB1 high", "PB0 high", "PB1 high"]);
    } else {
        expected.push("PB0 high");
    }
    if has("faults") {
        expected.push("PB2 high");
    } else {
        assert!(ran.err.contains("division by zero"), "{report}");
    }
    let mut raised = ran.pin_changes();
    raised.retain(|(_, change)| change.ends_with("high"));
    assert_eq!(raised.iter().map(|&(_, pin)| pin).collect::<Vec<_>>(), expected, "{report}");
    let (time, _) = raised.iter().find(|(_, change)| *change == "PB0 high").unwrap();
    assert!((100..110).contains(time), "{report}");

    let printed = match (has("output"), has("input")) {
        (true, true) => ">k>",
        (true, false) => ">>",
        _ => "",
    };
    assert_eq!(ran.out, printed, "{report}");
}

#[test]
fn the_kernel_builds_for_every_device_said_to_have_a_port_and_runs_where_it_can() {
    let listing = Folder::new().run("terminac devices").ok().out;
    let ported: Vec<&str> = listing.lines().filter(|line| line.contains(" yes")).collect();
    assert!(ported.len() >= 88);
    let models = Folder::new().run("simavr --list-cores").out;
    let simulated = AtomicUsize::new(0);
    for_each_seed(0..ported.len() as u64, |at| {
        let line = ported[at as usize];
        let device = Device::find(line.split_whitespace().next().unwrap()).unwrap();
        let parts = parts(&device, !line.contains("without a console"));
        let folder = project(&device, &parts);
        let has_model = models.split_whitespace().any(|model| model == device.name);
        // simavr 1.6 crashes as it sets up its model of the ATmega16M1.
        if has_model && device.name != "atmega16m1" {
            check_run(&device, &parts, &folder);
            simulated.fetch_add(1, Ordering::Relaxed);
        } else {
            let built = folder.run("terminac build");
            assert_eq!(built.status, Some(0), "{}: {}", device.name, built.err);
        }
    });
    assert!(simulated.into_inner() >= 30);
}
