//! `microseconds-per-tick`, on every back end and against the simulated chip's own clock.

mod support;

use support::*;
use terminac_base::Device;
use terminac_runtime::{self as runtime, Settings, Uses};

const WAYS: [&str; 5] = [
    "--backend cranelift",
    "--backend llvm",
    "--backend c",
    "--target avr --measure-stacks",
    "--target avr --backend c --measure-stacks",
];

const COUNTER: &str = "
handler class CCounter {
    timer : sink TimeVal triggers count;
    sys : access SystemAPI;
    action count(&priv self, _now : TimeVal) {
        self->sys.print_char('.');
        return;
    }
};
emitter timer : PeriodicTimer = { period = PERIOD };
handler counter : CCounter = { timer <- timer, sys <-> system_entry };
";

const ECHO: &str = "
task class CEcho {
    keys : sink u32 triggers echo;
    sys : access SystemAPI;
    total : usize;
    action echo(&priv self, _irq : u32) {
        var typed : [char; 256] = ['\\0'; 256];
        var count : usize = 0;
        self->sys.read(&mut typed, &mut count);
        self->total = self->total + count;
        if count > 0 && typed[count - 1] == '!' {
            self->sys.println_usize(self->total, SysPrintBase::Decimal);
            reboot;
        }
        return;
    }
};
#[priority(1)]
task echo : CEcho = { keys <- kbd_irq, sys <-> system_entry, total = 0 };
";

fn project(tick: u64, source: &str) -> Folder {
    let folder = Folder::with("app/app.fin", source);
    let reads = source.contains("kbd_irq");
    let manifest = format!(
        "name: timed\nplatform: posix-gcc\nenable-system-port: true\n\
         platform-flags:\n  posix-gcc:\n    enable-kbd-irq: {reads}\n\
         microseconds-per-tick: {tick}\n"
    );
    folder.write("termina.yaml", manifest);
    folder
}

fn time(name: &str, microseconds: u64) -> String {
    let seconds = microseconds / 1_000_000;
    let rest = microseconds % 1_000_000;
    format!("const {name} : TimeVal = {{tv_sec = {seconds}, tv_usec = {rest}}};\n")
}

/// A timer of 30 ticks, and a delay that is rounded up to three.
fn stamps(tick: u64) -> Folder {
    let source = std::fs::read_to_string(repository("tests/kernel/stamps.fin")).unwrap();
    project(tick, &(time("PERIOD", 30 * tick) + &time("PAUSE", 2 * tick + 1) + &source))
}

fn expected_stamps(tick: u64) -> String {
    [30, 33, 60, 63, 90, 93].map(|ticks| format!("{}\n", ticks * tick)).concat()
}

/// The microseconds between the last two changes of a pin.
fn span_of_pin_changes(ran: &Ran) -> f64 {
    let changes = ran.err.lines().filter_map(|line| line.split_once(" ms  "));
    let times: Vec<f64> = changes.map(|(time, _)| time.trim().parse().unwrap()).collect();
    (times[times.len() - 1] - times[times.len() - 2]) * 1000.0
}

#[test]
fn timers_delays_and_the_uptime_count_in_the_chosen_tick() {
    for tick in [250, 15_625, 1_000_000] {
        let folder = stamps(tick);
        for way in WAYS {
            let ran = folder.run(&format!("terminac run --virtual-time --until 100s {way}")).ok();
            assert_eq!(ran.out, expected_stamps(tick), "{tick} {way}");
            if way.contains("avr") {
                ran.stays_within_its_stacks();
            }
        }
    }
}

#[test]
fn the_host_keeps_a_short_tick_in_real_time() {
    assert_eq!(stamps(1000).run("terminac run").ok().out, expected_stamps(1000));
}

#[test]
fn a_chip_makes_the_tick_from_its_clock() {
    let cases =
        [(100, "16MHz"), (125, "8MHz"), (2000, "14745600"), (12_500, "1MHz"), (500_000, "20MHz")];
    for (tick, clock) in cases {
        let flags = format!("--target avr --clock {clock} --virtual-time --until 50s --trace-pins");
        let measured =
            span_of_pin_changes(&stamps(tick).run(&format!("terminac run {flags}")).ok());
        let due = 30.0 * tick as f64;
        // A period can be off by one count of the timer, which is under a thirtieth of it.
        let allowed = due * 1e-4 + tick.min(10_000) as f64 / 30.0;
        assert!((measured - due).abs() <= allowed, "{measured} for {due} at {clock}");
    }
}

/// The figures follow the port's arithmetic, which the test above holds against the simulator.
#[test]
fn every_tick_that_is_accepted_is_exact() {
    let settings = |clock_hz| Settings { uses: Uses::default(), clock_hz, stack_bytes: 0 };
    let ticks: Vec<u32> = (1..=1_000_000).filter(|tick| 1_000_000 % tick == 0).collect();
    for device in Device::all().filter(runtime::has_port) {
        for clock in [100_000, 1_632_001, 6_528_001, 11_059_200, 25_000_000] {
            for &tick in &ticks {
                let cycles = f64::from(clock) * f64::from(tick) / 1e6;
                let accepted = runtime::check_tick(&device, clock, tick, 1).is_ok();
                assert_eq!(accepted, cycles >= 1000.0, "{} {clock} {tick}", device.name);
                if !accepted {
                    continue;
                }
                let header = settings(clock).header_for_tick(Some(&device), <_>::default(), tick);
                let (_, rest) = header.split_once("TERMINA_TICK_DIVISOR ").unwrap();
                let divisor: f64 = rest.split_once("UL").unwrap().0.parse().unwrap();
                let scaled = 256.0 * cycles / divisor / f64::from(tick.div_ceil(10_000));
                assert!(scaled.round() < 65_536.0, "{} {clock} {tick}", device.name);
                assert!((scaled.round() / scaled - 1.0).abs() < 1e-4, "{clock} {tick}");
            }
        }
    }
}

#[test]
fn a_tick_that_is_too_short_for_the_chip_is_refused() {
    let folder = stamps(100);
    for command in ["run", "build", "build --backend c -o out"] {
        let ran = folder.run(&format!("terminac {command} --target avr --clock 1MHz"));
        ran.fails(1, "only 100 cycles at 1000000 Hz").fails(1, "to 1000 or more");
    }
    assert!(!folder.path("out").exists());
}

/// Adds tasks whose timers are all due together with the first.
fn crowded(tick: u64, tasks: usize) -> Folder {
    let folder = stamps(tick);
    let mut source = folder.text("app/app.fin")
        + "task class CIdler {
            timer : sink TimeVal triggers note;
            last : u32;
            action note(&priv self, now : TimeVal) {
                self->last = self->last + now.tv_usec;
                return;
            }
        };";
    for task in 1..tasks {
        source += &format!(
            "emitter timer{task} : PeriodicTimer = {{ period = PERIOD }};
            #[priority(20)] task idler{task} : CIdler = {{ timer <- timer{task}, last = 0 }};"
        );
    }
    folder.write("app/app.fin", source);
    folder
}

#[test]
fn a_chip_takes_only_as_many_timers_as_lose_it_no_tick() {
    let run = "terminac run --mcu atmega1284p -O0 --virtual-time --until 1s --trace-pins";
    for (tick, most) in [(100, 4), (200, 9)] {
        let measured = span_of_pin_changes(&crowded(tick, most).run(run).ok());
        assert!((measured / tick as f64 - 30.0).abs() < 0.5, "{measured}");
        crowded(tick, most + 1).run(run).fails(1, &format!("wake tasks for {} emitters", most + 1));
    }
}

#[test]
fn a_run_ends_after_what_is_due_at_its_last_tick() {
    let cases = [(500, "1500us", "..."), (500, "1499us", ".."), (250_000, "1.2s", "....")];
    for (tick, until, expected) in cases {
        let folder = project(tick, &(time("PERIOD", tick) + COUNTER));
        for way in WAYS {
            let ran = folder.run(&format!("terminac run --virtual-time --until {until} {way}"));
            assert_eq!(ran.ok().out, expected, "{until} {way}");
        }
    }
}

#[test]
fn a_period_may_have_more_ticks_than_fit_in_32_bits() {
    let folder = project(100, &(time("PERIOD", 500_000_000_000) + COUNTER));
    let mir = folder.run("terminac --emit mir -O0 -o -").ok().out;
    assert!(mir.contains("@timer_remaining: u64 = 5000000000"), "{mir}");
}

#[test]
fn console_input_does_not_wait_for_a_long_tick() {
    let folder = project(1_000_000, ECHO);
    let input = "x".repeat(999) + "!";
    for way in WAYS {
        let mut command = folder.command(&format!("terminac run --virtual-time --until 5s {way}"));
        let ran = finish(&mut command, input.as_bytes()).ok();
        assert_eq!(ran.out, "1000\n", "{way}");
        if way.contains("avr") {
            ran.stays_within_its_stacks();
        }
    }
}

#[test]
fn stored_mir_and_generated_c_keep_the_tick() {
    let folder = stamps(20_000);
    folder.run("terminac --emit mir -o timed.mir").ok();
    let ran = folder.run("terminac run timed.mir --virtual-time").ok();
    assert_eq!(ran.out, expected_stamps(20_000));
    folder.run("terminac --backend c -o out").ok();
    let mut make = folder.command("make -C out");
    finish(make.arg(format!("CFLAGS={STRICT_C}")), b"").ok();
    assert_eq!(folder.run("./out/timed --virtual-time").ok().out, expected_stamps(20_000));

    for bad in ["tick 0", "tick 3000"] {
        folder.write("bad.mir", folder.text("timed.mir").replace("tick 20000", bad));
        folder.run("terminac run bad.mir").fails(1, "that divides 1000000");
    }
}
