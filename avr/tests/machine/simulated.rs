//! The table's effects and cycles, and the analysis of values, against simavr.

use fastrand::Rng;
use terminac_avr::analysis::bits::Bits;
use terminac_avr::analysis::forward::Facts;
use terminac_avr::analysis::values::Values;
use terminac_avr::{
    Bit, Core, Flag, Instruction, Mode, Opcode, Places, Role, STATUS_PORT, X, Y, Z, decode,
};

use crate::simulator::{
    Machine, Reply, STATUS, STATUS_ADDRESS, Start, byte, differences, simulate,
};
use crate::tools::core;

/// This is GPIOR0, which only holds a byte.
const GENERAL_PORT: i32 = 0x1E;

struct Request {
    inst: Instruction,
    words: [u16; 2],
    /// The registers to start from. Without them, the instruction gets those that the last left.
    machine: Option<Machine>,
}

fn run(device: &str, requests: &[Request]) -> Vec<Reply> {
    let flash: Vec<u8> =
        (0..0x1000_u32).map(|address| (address * 11 + (address >> 8)) as u8).collect();
    let step =
        |request: &Request| (request.words, request.machine.map_or(Start::Continued, Start::Fresh));
    simulate(device, &flash, requests.iter().map(step))
}

/// A random instruction with this opcode, whose address or port has no device behind it.
fn sample(opcode: Opcode, core: &Core, random: &mut Rng) -> Request {
    let encoding = opcode.row().encoding;
    loop {
        let code = encoding.bits | random.u32(..) & !encoding.mask;
        let address = if random.bool() { STATUS_ADDRESS } else { random.u16(0x200..0x700) };
        let words =
            if encoding.words == 2 { [(code >> 16) as u16, address] } else { [code as u16, 0] };
        let Some(inst) = decode(words[0], words[1], core).filter(|inst| inst.opcode == opcode)
        else {
            continue;
        };
        let port = match opcode {
            Opcode::In => inst.number(1),
            Opcode::Out | Opcode::Sbi | Opcode::Cbi | Opcode::Sbic | Opcode::Sbis => inst.number(0),
            _ => None,
        };
        // A program cannot rely on the arithmetic flags that it loads, so the table leaves them
        // out.
        let loads_flags = opcode == Opcode::Lds && address == STATUS_ADDRESS;
        if matches!(port, None | Some(GENERAL_PORT | STATUS_PORT)) && !loads_flags {
            return Request { inst, words, machine: None };
        }
    }
}

/// Random registers, with an instruction's pointer aimed at RAM or sometimes at the status
/// register.
fn machine_for(inst: &Instruction, random: &mut Rng) -> Machine {
    let mut machine: Machine = std::array::from_fn(|_| byte(random));
    let base = match (inst.opcode, inst.pointer()) {
        (_, Some(pointer)) => pointer.base,
        (Opcode::LpmR0 | Opcode::ElpmR0, _) => Z,
        _ => return machine,
    };
    let address = match inst.pointer().map(|pointer| pointer.mode) {
        Some(Mode::Offset(offset)) if inst.role() == Role::Stores && base != Y && random.bool() => {
            STATUS_ADDRESS - offset
        }
        _ => random.u16(0x201..0x700),
    };
    machine[usize::from(base)..][..2].copy_from_slice(&address.to_le_bytes());
    machine
}

/// The same values in `kept`, and random ones everywhere else.
fn scrambled(machine: &Machine, kept: Places, random: &mut Rng) -> Machine {
    let mut other: Machine = std::array::from_fn(|at| {
        if at < 32 && kept.has(at as u8) { machine[at] } else { random.u8(..) }
    });
    other[STATUS] = other[STATUS] & !kept.status_mask() | machine[STATUS] & kept.status_mask();
    other
}

/// Samples of every instruction that can be stepped. Each comes twice, on machines that agree only
/// in what the table says that it reads.
fn paired_samples(core: &Core) -> Vec<Request> {
    const SAMPLES: usize = 100;
    let mut random = Rng::with_seed(1);
    let mut requests = Vec::new();
    for &opcode in Opcode::ALL {
        let row = opcode.row();
        if row.cycles == 0
            || !core.has(row.needs)
            || matches!(opcode, Opcode::Sleep | Opcode::Break)
        {
            continue;
        }
        for _ in 0..SAMPLES {
            let Request { inst, words, .. } = sample(opcode, core, &mut random);
            let machine = machine_for(&inst, &mut random);
            let other = scrambled(&machine, inst.effects().reads, &mut random);
            requests.push(Request { inst: inst.clone(), words, machine: Some(machine) });
            requests.push(Request { inst, words, machine: Some(other) });
        }
    }
    requests
}

/// The cycles that an instruction added to those of the table, by branching or skipping.
fn extra_cycles(inst: &Instruction, reply: &Reply) -> u32 {
    match inst.role() {
        Role::Branches => {
            let is_set = reply.machine[STATUS] >> inst.flag().unwrap() as u8 & 1 == 1;
            u32::from(is_set == (inst.opcode == Opcode::Brbs))
        }
        Role::Skips => u32::from(reply.flow) - 1,
        _ => 0,
    }
}

#[test]
fn each_instruction_reads_writes_and_takes_what_the_table_says() {
    for device in ["atmega328p", "atmega2560"] {
        let core = core(device);
        let requests = paired_samples(&core);
        let replies = run(device, &requests);
        for ([request, _], [reply, other]) in
            requests.as_chunks().0.iter().zip(replies.as_chunks().0)
        {
            let inst = &request.inst;
            let effects = inst.effects();
            let changed = differences(&request.machine.unwrap(), &reply.machine);
            assert!(effects.spoils.contains(changed), "`{inst}` writes more");
            assert!(
                !effects.writes.meets(differences(&reply.machine, &other.machine)),
                "`{inst}` reads more, or writes less"
            );
            assert_eq!(
                (reply.flow, reply.memory),
                (other.flow, other.memory),
                "`{inst}` reads more"
            );
            let cycles = inst.cycles(&core).map(|cycles| cycles + extra_cycles(inst, reply));
            assert_eq!(cycles, Some(reply.cycles), "`{inst}` on the {device}");
        }
    }
}

/// Checks every claim of the analysis, and returns how many bits it knows.
#[track_caller]
fn check_claims(values: &Values, machine: &Machine, after: &Instruction) -> u32 {
    let flag = |flag: Flag| machine[STATUS] >> flag as u8 & 1 == 1;
    for (register, &value) in (0..32).zip(machine) {
        let bits = values.bits(register);
        assert!(value & bits.zeros == 0 && !value & bits.ones == 0, "r{register} after `{after}`");
        for other in (0..32).filter(|&other| values.are_equal(register, other)) {
            assert_eq!(
                value,
                machine[usize::from(other)],
                "r{register} and r{other} after `{after}`"
            );
        }
        assert!(values.are_equal(register, values.origin(register)));
    }
    for own in Flag::ALL {
        assert!(
            values.bit(Bit::Flag(own)).is_none_or(|value| value == flag(own)),
            "{own:?} after `{after}`"
        );
    }
    if !values.tested().is_empty() {
        let are_zero =
            values.tested().each_register().all(|register| machine[usize::from(register)] == 0);
        assert_eq!(flag(Flag::Zero), are_zero, "the test after `{after}`");
    }
    assert!(
        !(values.zero_excludes_carry() && flag(Flag::Zero) && flag(Flag::Carry)),
        "after `{after}`"
    );
    (24..X + 2).map(|register| values.bits(register).known().count_ones()).sum()
}

/// Short runs of random instructions that compute. Each run starts from random registers.
fn computations(core: &Core, random: &mut Rng) -> Vec<Request> {
    const RUNS: usize = 3000;
    const LENGTH: usize = 12;
    let computes = |opcode: &&Opcode| {
        opcode.row().role == Role::Computes
            && !matches!(opcode, Opcode::Lpm | Opcode::LpmR0)
            && !opcode.row().mnemonic.contains("mul")
            || matches!(opcode, Opcode::Mul | Opcode::In | Opcode::Out)
    };
    let opcodes: Vec<Opcode> = Opcode::ALL.iter().filter(computes).copied().collect();
    // With few registers and plain constants, one instruction often builds on another.
    let is_close = |inst: &Instruction| {
        Places::registers(24..=X + 1).contains(inst.places(0) | inst.places(1))
            && inst
                .number(1)
                .is_none_or(|number| number < 8 || number % 0x3F == 0 || number >= 0xFE)
    };
    let pool: Vec<Vec<Request>> = opcodes
        .iter()
        .map(|&opcode| {
            let samples = std::iter::repeat_with(|| sample(opcode, core, random));
            samples.filter(|request| is_close(&request.inst)).take(40).collect()
        })
        .collect();
    let mut requests = Vec::new();
    for at in 0..RUNS * LENGTH {
        let samples = random.choice(&pool).unwrap();
        let Request { inst, words, .. } = random.choice(samples).unwrap();
        let starts_run = at.is_multiple_of(LENGTH);
        let machine = if starts_run { Some(machine_for(inst, random)) } else { None };
        requests.push(Request { inst: inst.clone(), words: *words, machine });
    }
    requests
}

#[test]
fn what_is_known_of_the_registers_is_true() {
    let mut random = Rng::with_seed(2);
    let requests = computations(&core("atmega328p"), &mut random);
    let mut values = Values::default();
    let mut known = 0;
    for (request, reply) in requests.iter().zip(run("atmega328p", &requests)) {
        if let Some(machine) = request.machine {
            values = Values::default();
            for (register, value) in (0..32).zip(machine) {
                let mask = byte(&mut random);
                values.set(register, Bits { zeros: !value & mask, ones: value & mask });
            }
        }
        let before = values.clone();
        values.step(&request.inst);
        if random.bool() {
            let flag = random.choice([Flag::Zero, Flag::Carry]).unwrap();
            values.assume(Bit::Flag(flag), reply.machine[STATUS] >> flag as u8 & 1 == 1);
        }
        known += check_claims(&values, &reply.machine, &request.inst);
        let mut joined = before;
        joined.join(&values);
        check_claims(&joined, &reply.machine, &request.inst);
    }
    assert!(known as usize > 8 * requests.len(), "an analysis that knows nothing would pass");
}
