//! Runs instructions in simavr, by way of `step.c`.

use fastrand::Rng;
use terminac_avr::Places;

use crate::tools::Folder;

/// The 32 registers, and then the status register.
pub type Machine = [u8; 33];
pub const STATUS: usize = 32;
pub const STATUS_ADDRESS: u16 = 0x5F;

pub enum Start {
    Fresh(Machine),
    /// The instruction goes on from the last.
    Continued,
    /// The instruction is a call, and runs until it returns.
    Call(Machine),
}

pub struct Reply {
    pub machine: Machine,
    pub cycles: u32,
    /// The words by which control moved on, if they are few.
    pub flow: u8,
    /// A checksum of RAM.
    pub memory: u8,
}

pub fn simulate(
    device: &str,
    flash: &[u8],
    steps: impl Iterator<Item = ([u16; 2], Start)>,
) -> Vec<Reply> {
    let mut requests = Vec::new();
    let mut count = 0;
    for (words, start) in steps {
        let (mode, machine) = match start {
            Start::Fresh(machine) => (0, machine),
            Start::Continued => (1, [0; 33]),
            Start::Call(machine) => (2, machine),
        };
        requests.extend(words.into_iter().flat_map(u16::to_le_bytes).chain([mode]).chain(machine));
        count += 1;
    }
    let folder = Folder::with("step.c", include_str!("step.c"));
    folder.write("in", requests);
    folder.write("flash", flash);
    folder.run("cc -std=gnu11 -O2 -Wall -Wextra -Werror step.c -lsimavr -o step");
    folder.run(&format!("./step {device}"));
    let reply = |&[machine @ .., cycles, flow, memory]: &[u8; 36]| Reply {
        machine,
        cycles: cycles.into(),
        flow,
        memory,
    };
    let replies: Vec<Reply> = folder.read("out").as_chunks().0.iter().map(reply).collect();
    assert_eq!(replies.len(), count);
    replies
}

/// A random byte, which is often at an edge.
pub fn byte(random: &mut Rng) -> u8 {
    if random.bool() { random.u8(..) } else { random.choice([0, 0, 1, 0x7F, 0x80, 0xFF]).unwrap() }
}

pub fn differences(a: &Machine, b: &Machine) -> Places {
    let registers = (0..32).filter(|&at| a[usize::from(at)] != b[usize::from(at)]);
    registers.map(Places::register).collect::<Places>() | Places::status(a[STATUS] ^ b[STATUS])
}
