//! Measures the figures of `docs/performance.md`, and redraws its chart.
//!
//! ```text
//! cargo bench --bench figures [-- PROJECT]
//! ```
//!
//! Compile times are for `PROJECT` too, if one is named.

mod corpus;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use support::*;

const AVR_GCC: &str =
    "avr-gcc -mmcu=atmega328p -Os -std=gnu11 -ffunction-sections -fdata-sections -Wl,--gc-sections";

const AVR_CLANG: &str =
    "clang-22 --target=avr -mmcu=atmega328p -Os -ffunction-sections -fdata-sections";

/// What a kernel gives and costs on the simulated chip.
struct OnAvr {
    checksum: u32,
    cycles: f64,
    flash: f64,
}

/// A kernel's name, and its figures relative to gcc's. They are terminac's cycles, clang's cycles,
/// terminac's flash, clang's flash, and terminac's time on the host.
type Row = (String, [f64; 5]);

/// The shortest of several whole-process times.
fn milliseconds(folder: &Folder, line: &str, runs: usize) -> f64 {
    let once = |_| {
        let started = Instant::now();
        folder.run(line).ok();
        started.elapsed().as_secs_f64() * 1e3
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

/// Runs the driver with the `kernel.o` that the command `compile` makes.
fn on_avr(folder: &Folder, compile: &str) -> OnAvr {
    folder.run(compile).ok();
    folder.run(&format!("{AVR_GCC} driver.c kernel.o -o kernel.elf")).ok();
    folder.run("avr-objcopy -O binary kernel.elf flash").ok();
    let printed = folder.run("./simulator atmega328p 16000000 flash results console 0 0").ok().out;
    let number = |line: usize| u32::from_str_radix(printed.lines().nth(line).unwrap(), 16).unwrap();
    let flash = folder.read("flash").len() as f64;
    OnAvr { checksum: number(0), cycles: number(1).into(), flash }
}

/// The checksum that the driver prints on the host, and the time that it takes.
fn on_host(folder: &Folder, compile: &str) -> (String, f64) {
    folder.run(compile).ok();
    folder.run("gcc -O2 driver.c kernel.o -o kernel").ok();
    (folder.run("./kernel").ok().out, milliseconds(folder, "./kernel", 5))
}

/// Measures one kernel. The driver takes `driver_flash` bytes, which are not counted.
fn measure(folder: &Folder, name: &str, driver_flash: f64) -> [f64; 5] {
    let gcc = on_avr(folder, &format!("{AVR_GCC} -c {name}.c -o kernel.o"));
    let clang = on_avr(folder, &format!("{AVR_CLANG} -c {name}.c -o kernel.o"));
    let compile = format!("terminac {name}.fin --export run -o kernel.o");
    let ours = on_avr(folder, &format!("{compile} --target avr"));
    let (gcc_checksum, gcc_time) = on_host(folder, &format!("gcc -O2 -c {name}.c -o kernel.o"));
    let (our_checksum, our_time) = on_host(folder, &compile);
    let agree_on_avr = ours.checksum == gcc.checksum && clang.checksum == gcc.checksum;
    assert!(agree_on_avr && our_checksum == gcc_checksum, "the checksums of {name} differ");
    let cycles = |build: &OnAvr| build.cycles / gcc.cycles;
    let flash = |build: &OnAvr| (build.flash - driver_flash) / (gcc.flash - driver_flash);
    [cycles(&ours), cycles(&clang), flash(&ours), flash(&clang), our_time / gcc_time]
}

/// A row for each kernel, and then one of their geometric means.
fn kernels() -> Vec<Row> {
    let folder = Folder::copy_of(&repository("benches/avr"));
    folder.write("driver.c", include_str!("driver.c"));
    folder.write("simulator.c", terminac_runtime::SIMULATOR.text);
    folder.run("cc -O2 simulator.c -lsimavr -o simulator").ok();
    folder.write("empty.c", "unsigned long run(unsigned long seed) { return seed; }");
    let driver = on_avr(&folder, &format!("{AVR_GCC} -c empty.c -o kernel.o"));
    let mut rows = Vec::new();
    for path in files("benches/avr", "fin") {
        let name = stem(&path);
        let figures = measure(&folder, &name, driver.flash);
        rows.push((name, figures));
    }
    let mean = |column: usize| {
        let logarithms: f64 = rows.iter().map(|(_, row)| row[column].ln()).sum();
        (logarithms / rows.len() as f64).exp()
    };
    rows.push(("geometric mean".to_owned(), std::array::from_fn(mean)));
    rows
}

fn chart(rows: &[Row]) -> String {
    const LEFT: f64 = 120.0;
    /// The length of a bar for as many cycles as avr-gcc takes.
    const ONE: f64 = 220.0;
    let bottom = 40 + 28 * rows.len();
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"640\" height=\"{}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"{LEFT}\" y=\"20\">AVR cycles: \
         <tspan fill=\"#1f6fb4\">terminac, checked</tspan> and \
         <tspan fill=\"#777\">clang, unchecked</tspan></text>\n",
        bottom + 25
    );
    for (top, (name, row)) in (36..).step_by(28).zip(rows) {
        svg += &format!(
            "<text x=\"{}\" y=\"{}\" text-anchor=\"end\">{name}</text>\n",
            LEFT - 8.0,
            top + 14
        );
        for (y, ratio, colour) in [(top, row[0], "#1f6fb4"), (top + 11, row[1], "#bbb")] {
            svg += &format!(
                "<rect x=\"{LEFT}\" y=\"{y}\" width=\"{:.0}\" height=\"10\" fill=\"{colour}\"/>\n",
                ratio * ONE
            );
        }
    }
    let x = LEFT + ONE;
    svg + &format!(
        "<path d=\"M{x} 30V{bottom}\" stroke=\"black\"/>\n\
         <text x=\"{x}\" y=\"{}\" text-anchor=\"middle\">avr-gcc -Os</text>\n</svg>\n",
        bottom + 15
    )
}

fn compile_times(name: &str, folder: &Folder, path: &str, runs: usize) {
    let lines = [
        format!("terminac check {path}"),
        format!("terminac {path} --emit c -o out"),
        format!("terminac {path} --backend cranelift --emit obj -o out.o"),
    ];
    let times = lines.map(|line| format!("{:.0}", milliseconds(folder, &line, runs)));
    println!("| {name} | {} |", times.join(" | "));
}

fn main() {
    let rows = kernels();
    println!("| kernel | cycles | clang | flash | clang | host time |\n|---|---|---|---|---|---|");
    for (name, row) in &rows {
        println!("| {name} | {} |", row.map(|ratio| format!("{ratio:.2}")).join(" | "));
    }
    std::fs::write(repository("docs/performance.svg"), chart(&rows)).unwrap();

    let folder = Folder::with("kernel.fin", include_str!("kernel.fin"));
    let cycles = folder.run("terminac run kernel.fin --target avr --virtual-time").ok().out;
    println!(
        "\ncycles from interrupt to task, and per message: {}",
        cycles.split_whitespace().collect::<Vec<_>>().join(", ")
    );
    folder.write("tests.fin", include_str!("../tests/programs/loops.fin"));
    println!("terminac test: {:.0} ms\n", milliseconds(&folder, "terminac test tests.fin", 20));

    println!("| program | check | C | Cranelift object |\n|---|---|---|---|");
    if let Some(project) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) {
        compile_times(&project, &Folder::copy_of(project.as_ref()), ".", 20);
    }
    for (copies, runs) in [(150, 2), (15, 10)] {
        let text = corpus::corpus(copies);
        folder.write("corpus.fin", &text);
        compile_times(&format!("{} lines", text.lines().count()), &folder, "corpus.fin", runs);
    }
    folder.run("terminac corpus.fin --emit c -o corpus.c").ok();
    for compiler in ["gcc", "clang-22"] {
        println!(
            "{compiler} -O0 on the C of the last: {:.0} ms",
            milliseconds(&folder, &format!("{compiler} -O0 -c corpus.c"), 2)
        );
    }
}
