//! Random ik programs against a model, each on one device, level and back end.
//!
//! `IK_PROGRAMS` sets how many programs there are, and `IK_FIRST` the first seed. A program that
//! fails is saved.

mod expressions;
mod programs;
#[path = "../support/mod.rs"]
mod support;

use terminac_base::Device;

use programs::Program;
use support::rotation::{Build, Tally, Verdict, for_each_seed};
use support::*;

const CELL_BYTES: u32 = 2;

/// `@show` sends a value through port B, as `Ran::words_on_pins` reads it.
fn source(program: &Program, device: &Device, cell: u32) -> String {
    let name = device.name;
    let port = device.port_b;
    let direction = port - 1;
    format!(
        "target {name}
const %CELL: u16 = {cell}
const %DDRB: u8 = {direction}
const %PORTB: u8 = {port}
@show($value: u16) {{
3 -> %DDRB
loop 0..16 -> $bit {{
1 + ($value & 1) ->^ %PORTB
$value >> 1 -> $value
}}
}}
{}",
        program.text
    )
}

fn judge(seed: u64, program: &Program, build: &Build, cell: u32) -> Verdict {
    let source = source(program, &build.device, cell);
    let command = format!(
        "terminac run --virtual-time --until 1s --trace-pins --measure-stacks {}",
        build.flags()
    );
    let ran = Folder::with("random.ik", &source).run(&format!("{command} random.ik"));
    let room = u64::from(build.device.ram_bytes - CELL_BYTES);
    if ran.err.contains("the program needs")
        || ran.first_stack().first().is_some_and(|&used| used > room)
    {
        return Verdict::TooLarge;
    }
    let shown = ran.words_on_pins(16);
    if ran.status == Some(0) && shown == program.shown {
        return Verdict::Agrees;
    }
    let mut how = format!("expected {:?}\n     got {shown:?}", program.shown);
    if ran.status != Some(0) {
        how = format!("exit {:?}: {}", ran.status, ran.errors());
    }
    let comment = format!("# {command}\n# {}\n", how.replace('\n', "\n# "));
    save(&format!("program_{seed}_{}.ik", build.device.name), &(source + &comment));
    Verdict::Disagrees(how)
}

/// The programs of a seed, largest first.
fn candidates(seed: u64, device: &Device) -> impl Iterator<Item = Program> {
    let sizes: &[usize] = if device.flash_bytes > 2048 { &[6, 3, 1] } else { &[2, 1] };
    sizes.iter().map(move |&size| match seed % 4 {
        0 => programs::assignments(seed, 13 * size),
        _ => programs::routines(seed, size),
    })
}

#[test]
fn programs_agree_with_the_model() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = number("IK_FIRST", 0);
    let tally = Tally::default();
    for_each_seed(first..first + number("IK_PROGRAMS", 35), |seed| {
        let build = Build::for_seed(seed);
        // No program has static data, so the start of RAM is free for its cell.
        let judge = |program| judge(seed, &program, &build, build.device.ram_start);
        tally.record(seed, &build, candidates(seed, &build.device).map(judge));
    });
    assert!(tally.conclude());
}

/// These meet an overflowing negation, a compare of `r1`, lost flags and an odd register pair.
#[test]
fn programs_that_meet_faults_of_the_tools_agree() {
    const GENERAL_PURPOSE_REGISTERS: u32 = 0x4A;
    let device = Device::find("atmega328p").unwrap();
    for seed in [67, 119, 256, 348] {
        for (back_end, level) in [("llvm", "-Os"), ("llvm", "-O0"), ("c", "-Os")] {
            let program = programs::assignments(seed, 80);
            let build = Build { device, level, back_end };
            let verdict = judge(seed, &program, &build, GENERAL_PURPOSE_REGISTERS);
            assert!(matches!(verdict, Verdict::Agrees), "seed {seed} with {}", build.flags());
        }
    }
}
