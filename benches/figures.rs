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

/// The shortest of several whole-process times.
fn milliseconds(folder: &Folder, line: &str, runs: usize) -> f64 {
    let once = |_| {
        let started = Instant::now();
        folder.run(line).ok();
        started.elapsed().as_secs_f64() * 1e3
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

/// The checksum, cycles and flash of `kernel.o` with the driver.
fn on_avr(folder: &Folder, compile: &str) -> [f64; 3] {
    for line in [
        compile,
        &format!("{AVR_GCC} driver.c kernel.o -o kernel.elf"),
        "avr-objcopy -O binary kernel.elf flash",
    ] {
        folder.run(line).ok();
    }
    let printed = folder.run("./simulator atmega328p 16000000 flash results console 0 0").ok().out;
    let number =
        |line: usize| u32::from_str_radix(printed.lines().nth(line).unwrap(), 16).unwrap().into();
    [number(0), number(1), folder.read("flash").len() as f64]
}

fn on_host(folder: &Folder, compile: &str) -> (String, f64) {
    folder.run(compile).ok();
    folder.run("gcc -O2 driver.c kernel.o -o kernel").ok();
    (folder.run("./kernel").ok().out, milliseconds(folder, "./kernel", 5))
}

/// Each is relative to gcc: terminac's and clang's cycles, their flash, and terminac's time on the host.
fn kernels() -> Vec<(String, [f64; 5])> {
    let folder = Folder::copy_of(&repository("benches/avr"));
    folder.write("driver.c", include_str!("driver.c"));
    folder.write("simulator.c", terminac_runtime::SIMULATOR.text);
    folder.run("cc -O2 simulator.c -lsimavr -o simulator").ok();
    folder.write("empty.c", "unsigned long run(unsigned long seed) { return seed; }");
    let [_, _, empty] = on_avr(&folder, &format!("{AVR_GCC} -c empty.c -o kernel.o"));
    let measure = |name: String| {
        let [gcc, clang, ours] = [
            format!("{AVR_GCC} -c {name}.c -o kernel.o"),
            format!("clang-22 --target=avr -mmcu=atmega328p -Os -ffunction-sections -fdata-sections -c {name}.c -o kernel.o"),
            format!("terminac {name}.fin --target avr --export run -o kernel.o"),
        ]
        .map(|compile| on_avr(&folder, &compile));
        let [theirs, host] = [
            format!("gcc -O2 -c {name}.c -o kernel.o"),
            format!("terminac {name}.fin --export run -o kernel.o"),
        ]
        .map(|compile| on_host(&folder, &compile));
        assert!(
            ours[0] == gcc[0] && clang[0] == gcc[0] && host.0 == theirs.0,
            "the checksums of {name} differ"
        );
        let flash = |build: [f64; 3]| (build[2] - empty) / (gcc[2] - empty);
        (name, [ours[1] / gcc[1], clang[1] / gcc[1], flash(ours), flash(clang), host.1 / theirs.1])
    };
    let mut rows: Vec<_> =
        files("benches/avr", "fin").iter().map(|path| stem(path)).map(measure).collect();
    let mean = |column: usize| {
        (rows.iter().map(|(_, row)| row[column].ln()).sum::<f64>() / rows.len() as f64).exp()
    };
    rows.push(("geometric mean".to_owned(), std::array::from_fn(mean)));
    rows
}

fn chart(rows: &[(String, [f64; 5])]) -> String {
    const LEFT: f64 = 120.0;
    const ONE: f64 = 220.0;
    let bottom = 40 + 28 * rows.len();
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="640" height="{}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
<text x="{LEFT}" y="20">AVR cycles: <tspan fill="#1f6fb4">terminac, checked</tspan> and <tspan fill="#777">clang, unchecked</tspan></text>
"##,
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
        "<path d=\"M{x} 30V{bottom}\" stroke=\"black\"/>\n<text x=\"{x}\" y=\"{}\" text-anchor=\"middle\">avr-gcc -Os</text>\n</svg>\n",
        bottom + 15
    )
}

fn compile_times(name: &str, folder: &Folder, path: &str, runs: usize) {
    let times =
        ["check", "--emit c -o out", "--backend cranelift --emit obj -o out.o"].map(|flags| {
            let line = if flags == "check" {
                format!("terminac check {path}")
            } else {
                format!("terminac {path} {flags}")
            };
            format!("{:.0}", milliseconds(folder, &line, runs))
        });
    println!("| {name} | {} |", times.join(" | "));
}

fn main() {
    let rows = kernels();
    println!("| kernel | cycles | clang | flash | clang | host time |\n|---|---|---|---|---|---|");
    rows.iter().for_each(|(name, row)| {
        println!("| {name} | {} |", row.map(|ratio| format!("{ratio:.2}")).join(" | "))
    });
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
