//! Each program on one simulated AVR, with its use of the stack compared to the compiler's bound.

use std::ops::Range;

use terminac_base::Device;

use crate::model::{Model, Stop};
use crate::program::Program;
use crate::routines::{self, Size};
use crate::support::rotation::{Build, Tally, Verdict, for_each_seed};
use crate::support::*;
use crate::text::Printer;
use crate::{FILE, Options, generate};

const POINTER_BITS: u32 = 16;

/// A test reports the values of a trap, and firmware only its place, so their code differs.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Test,
    Firmware,
}

struct Run {
    build: Build,
    form: Form,
}

/// The sizes to try on a device, largest first. The first has frames that may outgrow RAM, which
/// the compiler has to notice.
fn sizes(device: &Device) -> [Size; 3] {
    let ram = device.ram_bytes as usize;
    let first = match device.flash_bytes {
        ..=2048 => {
            Size { routines: 1, most_params: 7, most_bits: 32, most_frame_bytes: ram * 3 / 2 }
        }
        2049..=8192 => Size { routines: 2, most_frame_bytes: ram + 2, ..Size::FULL },
        _ => Size { most_frame_bytes: Size::FULL.most_frame_bytes.min(ram + 2), ..Size::FULL },
    };
    let second = Size {
        routines: first.routines.div_ceil(2),
        most_params: first.most_params,
        most_bits: first.most_bits.min(device.flash_bytes / 128),
        most_frame_bytes: ram / 3,
    };
    [first, second, Size::LEAST]
}

/// The programs of a seed, largest first. Each is made only if those before it did not fit.
fn candidates(seed: u64, device: &Device) -> impl Iterator<Item = Program> {
    let mut general = Vec::new();
    if device.flash_bytes >= 16384 && Random(!seed).percent(20) {
        general.push(generate::program(seed));
    }
    let small = sizes(device).into_iter().map(move |size| routines::program(seed, size));
    general.into_iter().chain(small)
}

impl Run {
    fn text(&self, program: &Program) -> String {
        let mut printer = Printer::new();
        match self.form {
            Form::Test => printer.test(program),
            Form::Firmware => printer.firmware(program, self.build.device.port_b),
        }
        printer.text
    }

    fn command(&self) -> String {
        let command = match self.form {
            Form::Test => "test",
            Form::Firmware => "run --virtual-time --until 4s --trace-pins",
        };
        format!("terminac {command} --measure-stacks {}", self.build.flags())
    }

    fn judge(&self, program: &Program) -> Verdict {
        let ran = Folder::with(FILE, self.text(program)).run(&format!("{} {FILE}", self.command()));
        let reason = ran.reason(&program.name).unwrap_or_default();
        if ran.status == Some(1)
            && (reason.contains("the program needs") || ran.err.contains("the program needs"))
        {
            return Verdict::TooLarge;
        }
        let [used, bound] = ran.first_stack()[..] else {
            return Verdict::Disagrees(format!("exit {:?}: {}", ran.status, ran.errors()));
        };
        if used == 0 || used > bound {
            return Verdict::Disagrees(format!(
                "the stack took {used} bytes, and its bound is {bound}"
            ));
        }
        // An overflow counts as more than the room there was, so the bound has foreseen this one.
        // A one-byte stack pointer can also wrap round into RAM, where the simulator sees no
        // overflow.
        if reason.contains("stack outgrew") || bound > self.build.device.ram_bytes.into() {
            return Verdict::TooLarge;
        }
        match self.form {
            Form::Test => match Model::report(program, POINTER_BITS) {
                Some(report) => Verdict::compare(&format!("{FILE}:{report}"), reason),
                None => Verdict::TooLarge,
            },
            Form::Firmware => judge_firmware(program, &ran),
        }
    }

    fn failure(&self, program: &Program) -> Option<String> {
        self.judge(program).failure().map(str::to_owned)
    }

    fn save(&self, program: &Program) {
        let how = self.failure(program).unwrap_or_default().replace('\n', "\n// ");
        let source = format!("{}// {}\n// {how}\n", self.text(program), self.command());
        save(&format!("{}_{}.fin", program.name, self.build.device.name), &source);
    }
}

fn judge_firmware(program: &Program, ran: &Ran) -> Verdict {
    let got = match ran.status {
        Some(0) => format!("the trace {:?}", ran.words_on_pins(32)),
        _ => ran.err.lines().last().unwrap_or_default().to_owned(),
    };
    match Model::trace(program, POINTER_BITS) {
        Ok(trace) => Verdict::compare(&format!("the trace [{trace}]"), &got),
        Err(Stop::Trap { line, report }) => {
            let (summary, _values) = report.split_once(':').unwrap_or((&report, ""));
            Verdict::compare(&format!("{FILE}:{line}: {summary}"), &got)
        }
        Err(Stop::TooLong) => Verdict::TooLarge,
    }
}

/// A compiler that `TERMINAC` names may be too old to measure the stack of a test.
fn can_measure_tests() -> bool {
    std::env::var_os("TERMINAC").is_none()
        || Folder::new().run("terminac test --help").out.contains("--measure-stacks")
}

/// Returns whether every program agreed.
pub fn run(seeds: Range<u64>, options: &Options) -> bool {
    let tally = Tally::default();
    let can_measure_tests = can_measure_tests();
    if !can_measure_tests {
        println!("this compiler has no `test --measure-stacks`, so only firmware is run");
    }
    for_each_seed(seeds, |seed| {
        let build = Build::for_seed(seed);
        let has_port = terminac_runtime::has_port(&build.device);
        let form = if has_port && (seed.is_multiple_of(2) || !can_measure_tests) {
            Form::Firmware
        } else {
            Form::Test
        };
        if !build.flags().contains(&options.only) || (form == Form::Test && !can_measure_tests) {
            return;
        }
        let run = Run { build, form };
        let judge = |program: Program| {
            let verdict = run.judge(&program);
            if verdict.failure().is_some() {
                run.save(&options.shrunk(&program, |smaller| run.failure(smaller)));
            }
            verdict
        };
        tally.record(seed, &build, candidates(seed, &build.device).map(judge));
    });
    tally.conclude()
}
