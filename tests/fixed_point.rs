//! Fixed-point arithmetic in both languages, against a model in `f64`, where every result is exact
//! before it is rounded. A program folds its results into a checksum.

mod support;

use support::*;

const EDGES: [i16; 16] =
    [-32768, -32767, -2897, -257, -256, -255, -2, -1, 0, 1, 2, 255, 256, 257, 2896, 32767];

#[derive(Clone, Copy)]
struct Format {
    name: &'static str,
    bits: u32,
}

const FORMATS: [Format; 2] = [Format { name: "r8", bits: 8 }, Format { name: "r16", bits: 16 }];

impl Format {
    /// The values to try, as stored. They are every `r8`, or for `r16` the edges and random values
    /// of every magnitude.
    fn operands(self) -> Vec<i16> {
        if self.bits == 8 {
            return (-128..128).collect();
        }
        let mut random = Random(5);
        let drawn = (0..84).map(|_| random.bits() as i16 >> random.below(12));
        EDGES.into_iter().chain(drawn).collect()
    }

    /// The result in stored units, not yet rounded.
    fn exact(self, op: char, a: i16, b: i16) -> f64 {
        let one = f64::from(1 << (self.bits / 2));
        let a = f64::from(a) / one;
        let b = f64::from(b) / one;
        one * match op {
            '+' => a + b,
            '-' => a - b,
            '*' => a * b,
            _ => a / b,
        }
    }

    /// Folds the results for every pair of operands, as the programs do. `None` is left out.
    fn checksum(self, result: impl Fn(i16, i16) -> Option<i32>) -> u16 {
        let operands = self.operands();
        let spare_bits = 32 - self.bits;
        let mut sum = 0_u16;
        for &a in &operands {
            for &b in &operands {
                let Some(result) = result(a, b) else { continue };
                let stored = (result << spare_bits >> spare_bits) as u16;
                sum = sum.wrapping_mul(31).wrapping_add(stored);
            }
        }
        sum
    }
}

fn termina_test(format: Format, op: char, name: &str) -> String {
    let Format { name: ty, bits } = format;
    let half = 1 << (bits - 1);
    let one = 1 << (bits / 2);
    let count = format.operands().len();
    let sum = format.checksum(|a, b| {
        let result = format.exact(op, a, b).trunc();
        let fits = -f64::from(half) <= result && result < f64::from(half);
        if fits { Some(result as i32) } else { None }
    });
    let wide = match op {
        '*' => format!("x * y / {one}"),
        '/' => format!("x * {one} / y"),
        _ => format!("x {op} y"),
    };
    let defined = if op == '/' { "y != 0" } else { "y < 40000" };
    format!(
        "#[test] function {name}_{ty}() {{
            var sum : u16 = 0;
            for i : usize in 0 .. {count} {{ for j : usize in 0 .. {count} {{
                let x : i32 = ALL_{ty}[i] as i32;
                let y : i32 = ALL_{ty}[j] as i32;
                if {defined} && {wide} >= -{half} && {wide} < {half} {{
                    let result : {ty} =
                        {ty}_from_bits(ALL_{ty}[i]) {op} {ty}_from_bits(ALL_{ty}[j]);
                    sum = sum * 31 + ({ty}_to_bits(result) as u16);
                }}
            }} }}
            assert_eq(sum, {sum});
            return;
        }}\n"
    )
}

#[test]
fn termina_rounds_toward_zero_on_every_back_end() {
    let mut source = String::new();
    for format @ Format { name, bits } in FORMATS {
        let values: Vec<String> = format.operands().iter().map(i16::to_string).collect();
        source += &format!(
            "const ALL_{name} : [i{bits}; {}] = {{{}}};\n",
            values.len(),
            values.join(", ")
        );
        for (op, test) in [('+', "add"), ('-', "sub"), ('*', "mul"), ('/', "div")] {
            source += &termina_test(format, op, test);
        }
    }
    let folder = Folder::with("fixed.fin", source);
    for configuration in HOST_CONFIGURATIONS[1..]
        .iter()
        .chain(&AVR_CONFIGURATIONS[1..])
        .chain(&NO_MULTIPLIER_CONFIGURATIONS[1..])
    {
        let verdicts = configuration.test(&folder, "fixed.fin").unwrap();
        assert!(
            verdicts.len() == 8 && verdicts.iter().all(|(_, reason)| reason.is_none()),
            "{}: {verdicts:?}",
            configuration.name
        );
    }
}

#[test]
fn termina_traps_exactly_when_the_result_does_not_fit() {
    let folder = Folder::copy_of(&repository("tests/c_callers"));
    for backend in ["llvm", "cranelift", "c"] {
        folder.run(&format!("terminac fixed.fin --backend {backend} --emit obj")).ok();
        folder.run(&format!("terminac fixed.fin --backend {backend} --emit header")).ok();
        folder.run(&format!("gcc {STRICT_C} fixed_traps.c fixed.o -lm -o judge")).ok();
        assert_eq!(folder.run("./judge").ok().out, "agreed\n", "{backend}");
    }
}

#[test]
fn ik_wraps_and_never_traps() {
    let mut source = "target atmega328p\nimport std/console\n@main {\n".to_owned();
    let mut expected = String::new();
    for format @ Format { name, bits } in FORMATS {
        let operands = format.operands();
        source += &format!("ram mut $all: {name}[{}] = 0\n", operands.len());
        for (at, &value) in operands.iter().enumerate() {
            let stored = value as u16 & (u16::MAX >> (16 - bits));
            source += &format!("{stored} -> $all[{at}]\n");
        }
        for op in ['+', '-', '*', '/'] {
            source += &format!(
                "ram mut $sum: u16 = 0
                loop 0..{0} -> $i {{ loop 0..{0} -> $j {{
                    ram imut $result: {name} = $all[$i] {op} $all[$j]
                    ram imut $bits: u16 = $result
                    $sum * 31 + $bits -> $sum
                }} }}
                @show($sum)\n",
                operands.len()
            );
            let result = |a: i16, b: i16| match (op, format.exact(op, a, b)) {
                ('/', _) if b == 0 => Some(if a < 0 { 1 } else { -1 }),
                ('*', exact) if bits == 8 => Some(exact.floor() as i32),
                (_, exact) => Some(exact.trunc() as i32),
            };
            expected += &format!("{:04X}\n", format.checksum(result));
        }
    }
    let folder = Folder::copy_of(&repository("tests/ik"));
    folder.write("fixed.ik", source + "}");
    for way in ["llvm", "c"] {
        let ran = folder.run(&format!("terminac run fixed.ik --virtual-time --backend {way}")).ok();
        assert_eq!(ran.out, expected);
    }
}
