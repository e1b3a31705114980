//! The length of the kernel's tick: what the firmware writes to timer 0, by Microchip's dividers.

use std::collections::HashMap;

use object::{Object, ObjectSection, ObjectSymbol};
use terminac_avr::analysis::bits::Bits;
use terminac_avr::analysis::forward::Facts;
use terminac_avr::analysis::values::Values;
use terminac_avr::{Bit, Core, Instruction, Mode, Opcode, Role, decode};
use terminac_base::Device;
use terminac_runtime::{self as runtime, Settings, Uses};

use crate::support::*;

/// The ends of the range, two common clocks, the last that one divider fits, and the first that
/// another does not.
const CLOCKS: [u32; 6] = [100_000, 25_000_000, 1_000_000, 16_000_000, 1_632_000, 6_528_001];
/// The fraction of a count that a tick carries over comes round in this many ticks.
const TICKS: u32 = 256;

/// Runs short routines of a program. simavr has no model of the chips whose dividers are unusual.
struct Machine<'a> {
    core: Core,
    flash: &'a [u8],
    /// The data space. What has not been written is zero.
    memory: HashMap<i32, u8>,
}

impl Machine<'_> {
    /// The data address that a load or a store names in this operand.
    fn address(&self, inst: &Instruction, operand: usize, values: &Values) -> i32 {
        if let Some(pointer) = inst.pointer() {
            let Mode::Offset(offset) = pointer.mode else { panic!("`{inst}` moves its pointer") };
            return (values.word(pointer.base).unwrap() + offset).into();
        }
        let is_port = matches!(inst.opcode, Opcode::In | Opcode::Out);
        inst.number(operand).unwrap() + if is_port { self.core.first_port } else { 0 }
    }

    /// Runs from an address up to the first call or return.
    fn run(&mut self, mut at: usize) {
        let word = |at: usize| u16::from_le_bytes([self.flash[at], self.flash[at + 1]]);
        let mut values = Values::default();
        values.set(self.core.zero(), Bits::constant(0));
        loop {
            let inst = decode(word(at), word(at + 2), &self.core).unwrap();
            at += 2 * inst.words() as usize;
            match (inst.role(), inst.opcode) {
                (Role::Calls | Role::Returns, _) => return,
                (Role::Loads, _) | (_, Opcode::In) => {
                    let byte = self.memory.get(&self.address(&inst, 1, &values)).unwrap_or(&0);
                    values.set(inst.register(0).unwrap(), Bits::constant(*byte));
                }
                (Role::Stores, _) | (_, Opcode::Out) => {
                    let byte = values.value(inst.register(1).unwrap()).unwrap();
                    self.memory.insert(self.address(&inst, 0, &values), byte);
                }
                (Role::Branches, _) => {
                    let (bit, taken_if) = Bit::tested_by(&inst).unwrap();
                    if values.bit(bit).unwrap() == taken_if {
                        at = at.wrapping_add_signed(inst.number(1).unwrap() as isize);
                    }
                }
                (Role::Skips, _) => {
                    let (bit, skips_if) = Bit::tested_by(&inst).unwrap();
                    if values.bit(bit).unwrap() == skips_if {
                        at += 2 * decode(word(at), 0, &self.core).unwrap().words() as usize;
                    }
                }
                (_, Opcode::Rjmp) => at = at.wrapping_add_signed(inst.number(0).unwrap() as isize),
                _ => values.step(&inst),
            }
        }
    }
}

/// Builds blink, and returns the clock select that it sets and the timer's counts in all `TICKS`.
fn measure(blink: &Folder, device: &Device, clock: u32) -> (u32, u32) {
    blink.run(&format!("terminac --mcu {} --clock {clock} -o blink.elf", device.name)).ok();
    let elf = blink.read("blink.elf");
    let file = object::File::parse(&*elf).unwrap();
    let symbol = |name: &str| file.symbol_by_name(name).unwrap().address() as usize;
    let flash = file.section_by_name(".text").unwrap().data().unwrap();
    let mut machine = Machine { core: Core::of(device), flash, memory: HashMap::new() };
    let read = |machine: &Machine<'_>, register| {
        u32::from(machine.memory[&(device.register(register).unwrap().address as i32)])
    };
    machine.run(symbol("termina_port_start_ticks"));
    let is_compare_a = |(name, _): &(&str, u32)| name.replace('_', "").ends_with("0COMPA");
    let (_, vector) = device.interrupts().find(is_compare_a).unwrap();
    let handler = symbol(&format!("__vector_{vector}"));
    let compare = device.register("OCR0A").unwrap().address as i32;
    let mut counts = 0;
    for _ in 0..TICKS {
        machine.run(handler);
        // The timer counts from zero up to and including its compare value.
        counts += u32::from(machine.memory[&compare]) + 1;
    }
    (read(&machine, "TCCR0B"), counts)
}

fn header(device: &Device, clock_hz: u32) -> String {
    let uses = Uses { ticks: true, ..Uses::default() };
    Settings { uses, clock_hz, stack_bytes: 0 }.header(Some(device))
}

#[test]
fn a_tick_takes_ten_milliseconds_on_every_ported_chip() {
    let blink = Folder::copy_of(&repository("examples/blink"));
    // Chips that are given the same settings get the same code, so one build serves them all.
    let mut builds = HashMap::new();
    for device in Device::all().filter(runtime::has_port) {
        let timer = device.timers().find(|timer| timer.peripheral.name == "TC0").unwrap();
        for clock in CLOCKS {
            let header = header(&device, clock);
            let is_relevant = |line: &&str| !line.contains("CONSOLE") && !line.contains("VECTOR");
            let settings: String = header.lines().filter(is_relevant).collect();
            let key = (settings, timer.clock_register.address);
            let (select, counts) =
                *builds.entry(key).or_insert_with(|| measure(&blink, &device, clock));
            let divider = timer.dividers.iter().find(|divider| divider.select == select).unwrap();
            let seconds = f64::from(counts * divider.divisor) / f64::from(clock) / f64::from(TICKS);
            let error = (seconds / 0.01 - 1.0).abs();
            assert!(error < 1e-4, "the {} at {clock} Hz ticks every {seconds} s", device.name);
        }
    }
}

/// The command line allows no such clock, but the library does, and generated C can be edited.
#[test]
fn the_port_refuses_a_clock_that_no_divider_fits() {
    let device = Device::find("atmega328p").unwrap();
    let folder = Folder::with(runtime::faults::HEADER_NAME, runtime::faults::header());
    for file in runtime::KERNEL.into_iter().chain([runtime::INTERFACE, runtime::AVR_PORT]) {
        folder.write(file.name, file.text);
    }
    let compile = |clock| {
        folder.write(Settings::HEADER_NAME, header(&device, clock));
        folder.run(&format!("avr-gcc -mmcu=atmega328p -E {}", runtime::AVR_PORT.name))
    };
    for clock in [100, 32_000_000] {
        compile(clock).fails(1, "timer 0 cannot make the kernel's tick from this clock");
    }
    for clock in [32_768, 26_000_000] {
        compile(clock).ok();
    }
}
