//! Random assembly must do the same in simavr before and after it is improved. It has shapes that
//! LLVM seldom writes, so it tries the passes where random programs would not.
//!
//! `AVR_BATCHES=200 cargo test -p terminac-avr random_code` makes a long run.

use fastrand::Rng;
use terminac_avr::{Listing, Pass, Places, Signature, Signatures, X, Y};

use crate::simulator::{Machine, STATUS_ADDRESS, Start, byte, differences, simulate};
use crate::tools::{Linked, core};

const DEVICE: &str = "atmega2560";
const FUNCTIONS: usize = 500;
const INPUTS: usize = 8;

/// Each capital stands for a random register or constant: `A` and `B` for any register, `U` for an
/// upper one, `P` and `Q` for pairs, `K` for a byte, `N` for a bit and `F` for an offset into the
/// frame. Braces hold inline assembly.
const SHAPES: &str = "mov A, B; mov A, B; mov A, B; mov A, B; movw P, Q; movw P, Q;
    ldi U, K; ldi U, K; ldi U, K; add A, B; adc A, B; sub A, B; sbc A, B; and A, B; or A, B;
    eor A, B; cp A, B; cpc A, B; clr A; tst A; subi U, K; sbci U, K; andi U, K; ori U, K;
    cpi U, K; cpi U, 0; cp A, r1; cpc A, r1; cpc A, A; lsl A; rol A; lsr A; ror A; asr A;
    com A; neg A; inc A; dec A; swap A; bst A, N; bld A, N; sec; clc; in A, 63;
    adiw r24, N; sbiw r24, N; mul A, B; mul A, B | clr r1; mov A, r1; clr r1;
    st X, A; ld A, Z; std Y+F, A;
    ldd A, Y+F; clr r1 | call takes_byte; sbrc A, N | inc B; mov r22, r18 | mov r23, r19;
    ldi r20, K | ldi r21, K; ldi r22, 1 | ldi r23, 0; movw r24, P | adiw r24, N | movw P, r24;
    sbiw r24, 1 | cpi r24, 0 | cpc r25, r1; subi U, 1 | sbc A, r1 | cpi U, 0 | cpc A, r1;
    {inc A}";
const BRANCHES: &str =
    "breq; brne; breq; brne; brlo; brsh; brlt; brpl; brvs; brts; rjmp; sbrc A, N | rjmp;
    sbrs A, N | rjmp; andi U, 4 | brne; cpi U, 0 | breq; in A, 63 | sbrc A, 3 | rjmp";

/// It overwrites all that a function may, with values that depend only on its argument.
const CALLEE: &str = "takes_byte:\n.irp n,0,18,19,20,21,22,23,25\nmov r\\n, r24\ninc r24\n.endr\n\
    ldi r26, 0\nldi r27, 4\nmovw r30, r26\nst X, r24\nandi r24, 0x7F\nout 63, r24\nret\n";

fn choose(shapes: &str, random: &mut Rng) -> String {
    const UPPER: [u8; 7] = [16, 18, 19, 22, 23, 24, 25];
    let shapes: Vec<&str> = shapes.split(';').map(str::trim).collect();
    let mut line = random.choice(shapes).unwrap().replace(" | ", "\n");
    let any =
        |random: &mut Rng| random.choice([&UPPER[..], &UPPER, &[0, 14, 20]].concat()).unwrap();
    let pair = |random: &mut Rng| random.choice([16, 18, 20, 22, 24]).unwrap();
    for (letter, register) in [
        ('A', any(random)),
        ('B', any(random)),
        ('U', random.choice(UPPER).unwrap()),
        ('P', pair(random)),
        ('Q', pair(random)),
    ] {
        line = line.replace(letter, &format!("r{register}"));
    }
    for (letter, number) in
        [('K', byte(random)), ('N', random.u8(..8)), ('F', random.choice([1, 2, 63]).unwrap())]
    {
        line = line.replace(letter, &number.to_string());
    }
    line.replace('{', ";APP\n").replace('}', "\n;NO_APP") + "\n"
}

fn function(name: &str, random: &mut Rng) -> String {
    let blocks = random.usize(1..7);
    let mut text = format!("{name}:\n");
    for block in 0..blocks {
        text += &format!(".L{name}_{block}:\n");
        for _ in 0..random.usize(..7) {
            text += &choose(SHAPES, random);
        }
        // Each jump back counts r15 down, so every loop ends.
        let onward = random.usize(block + 1..=blocks);
        text += &match random.usize(..6) {
            0 => format!(
                "dec r15\nbrmi .L{name}_{onward}\nrjmp .L{name}_{}\n",
                random.usize(..=block)
            ),
            1 => String::new(),
            _ => format!("{} .L{name}_{onward}\n", choose(BRANCHES, random).trim()),
        };
    }
    text + &format!(".L{name}_{blocks}:\nclr r1\nret\n.Lfunc_end{name}:\n")
}

/// Lays a function out, after these passes.
fn after(passes: &[Pass], text: &str, signatures: &Signatures) -> String {
    let mut listing = Listing::read(text, &core(DEVICE), signatures).unwrap();
    for function in listing.functions() {
        for pass in passes {
            pass.run(function).unwrap();
        }
    }
    listing.to_string()
}

fn input(random: &mut Rng) -> Machine {
    let mut machine: Machine = std::array::from_fn(|_| byte(random));
    let stored_at = if random.bool() { STATUS_ADDRESS } else { 0x400 };
    for (pointer, address) in [(X, stored_at), (Y, 0x300), (Y + 2, 0x400)] {
        machine[usize::from(pointer)..][..2].copy_from_slice(&address.to_le_bytes());
    }
    machine[1] = 0;
    machine[15] = 3;
    machine
}

/// Random functions, each as it was and then as it is improved.
fn versions(random: &mut Rng) -> Vec<String> {
    let plain = Signature { argument_bytes: 8, result_bytes: 4, returns: true, is_handler: false };
    let callee = Signature { argument_bytes: 2, ..plain };
    let signatures =
        [("f".to_owned(), plain), ("takes_byte".to_owned(), callee)].into_iter().collect();
    let improvements =
        [&Pass::IMPROVEMENTS[..], &Pass::IMPROVEMENTS, &Pass::LAST_IMPROVEMENTS, &Pass::FINISH]
            .concat();
    let mut versions = Vec::new();
    for _ in 0..FUNCTIONS {
        let text = function("f", random);
        versions.push(after(&[], &text, &signatures));
        versions.push(after(&improvements, &text, &signatures));
    }
    versions
}

/// Links the functions into one program, under the names `f0`, `f1` and so on.
fn link(versions: &[String]) -> Linked {
    let mut program = CALLEE.to_owned();
    for (number, version) in versions.iter().enumerate() {
        let renamed = version.replacen("f:", &format!("f{number}:"), 1);
        program += &renamed.replace(".Lf", &format!(".Lf{number}"));
    }
    Linked::new(DEVICE, &program)
}

/// Returns how many lines the functions had, and how many they have when improved.
fn check_batch(seed: u64) -> [usize; 2] {
    let mut random = Rng::with_seed(seed);
    let versions = versions(&mut random);
    let linked = link(&versions);
    let mut starts: Vec<u32> = linked
        .symbols()
        .into_iter()
        .filter(|(name, _)| name.starts_with('f'))
        .map(|(_, address)| address / 2)
        .collect();
    starts.sort_unstable();
    assert_eq!(starts.len(), versions.len());
    let mut calls = Vec::new();
    for pair in starts.chunks(2) {
        for machine in std::iter::repeat_with(|| input(&mut random)).take(INPUTS) {
            calls.extend(
                pair.iter().map(|&word| {
                    ([0x940E | (word >> 16) as u16, word as u16], Start::Call(machine))
                }),
            );
        }
    }
    let replies = simulate(DEVICE, &linked.flash, calls.into_iter());
    let observed = core(DEVICE).preserved() | Places::registers(22..=25);
    for (at, [old, new]) in replies.as_chunks().0.iter().enumerate() {
        let is_same =
            !differences(&old.machine, &new.machine).meets(observed) && old.memory == new.memory;
        let [before, improved] = &versions.as_chunks().0[at / INPUTS];
        assert!(
            is_same && (old.flow, new.flow) == (2, 2),
            "in batch {seed}\n{before}\nbecame\n{improved}"
        );
    }
    [0, 1].map(|first| {
        versions.iter().skip(first).step_by(2).map(|version| version.lines().count()).sum()
    })
}

#[test]
fn improving_changes_nothing_that_a_caller_can_see() {
    for seed in 0..std::env::var("AVR_BATCHES").map_or(3, |count| count.parse().unwrap()) {
        let [before, after] = check_batch(seed);
        assert!(after < before * 9 / 10, "the passes did little: {before} lines became {after}");
    }
}
