//! Follows which registers hold constants, or copies of each other, and simplifies with that.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Block, Exit, Function, Test};
use super::instruction::{Operand::*, *};
use super::liveness;

/// Below 256, that constant. Otherwise a number for a value that is not known.
type Value = u32;

#[derive(Clone, Default)]
struct State {
    values: [Value; 32],
    /// When each register got its value. The oldest copy is used, so that later ones die.
    ages: [u32; 32],
    /// The zero flag says whether all of these are zero.
    tested: Vec<Value>,
    carry_is_clear: bool,
    /// The flags come from a subtraction, so zero implies no carry.
    subtracted: bool,
}

struct Pass {
    state: State,
    clock: u32,
}

pub fn run(function: &mut Function) {
    let (exits, predecessors) = (liveness::at_exits(function, false), function.predecessors());
    let written: Vec<Places> = function
        .blocks
        .iter()
        .map(|block| block.code.iter().fold(0, |all, inst| all | inst.effects().spoils))
        .collect();
    let is_handler = function.signature.is_handler;
    // A handler clears the zero register in its prologue, but only if it uses it.
    let has_zero = !is_handler
        || function.blocks[0].code.iter().any(|inst| inst.name == "clr" && inst.register(0) == Some(1));
    let mut ends: Vec<Option<State>> = vec![None; function.blocks.len()];
    let mut pass = Pass { state: State::default(), clock: 256 };
    for at in function.order() {
        let arriving: Vec<&State> = predecessors[at].iter().filter_map(|&from| ends[from].as_ref()).collect();
        pass.merge(&arriving);
        let latches = predecessors[at].iter().copied().filter(|&from| ends[from].is_none()).collect();
        pass.forget(if at == 0 { EVERYTHING } else { written_in_loop(at, latches, &predecessors, &written) });
        if has_zero && (at > 0 || !is_handler) {
            pass.state.values[1] = 0;
        }
        let block = &mut function.blocks[at];
        let (live, mut code) = (liveness::after_each(&block.code, exits[at].1), Vec::new());
        let mut next = 0;
        while let Some(inst) = block.code.get(next) {
            let repeated = pass.repeated_test(&block.code[next..]);
            if repeated > 0 && live[next + repeated - 1] & FLAGS & !ZERO & !TRANSFER == 0 {
                next += repeated;
                continue;
            }
            if let Some(copy) = block.code.get(next + 1).and_then(|second| pass.copied_pair(inst, second)) {
                pass.execute(&copy);
                code.push(copy);
                next += 2;
                continue;
            }
            if let Some(inst) = pass.simplified(inst.clone(), live[next]) {
                pass.execute(&inst);
                code.push(inst);
            }
            next += 1;
        }
        block.code = code;
        if let Exit::Branch(test, ..) = &mut block.exit {
            pass.use_oldest_copies(&mut test.0, &[0]);
        }
        ends[at] = Some(pass.state.clone());
    }
    for (at, end) in ends.iter().enumerate() {
        let mut exit = function.blocks[at].exit.clone();
        let decided = |next: usize| outcome(&function.blocks[next], end.as_ref()?, exits[next].0);
        exit.retarget(|next| decided(next).unwrap_or(next));
        function.blocks[at].exit = exit;
    }
}

/// Where a block that only tests a register goes, if that holds a constant on the way in.
fn outcome(block: &Block, state: &State, live: Places) -> Option<usize> {
    let Exit::Branch(Test(test), first, second) = &block.exit else { return None };
    let known = |inst: &Instruction| {
        u8::try_from(state.values[usize::from(inst.register(0)?)]).ok().zip(inst.number(1))
    };
    let holds = match (&block.code[..], &*test.name) {
        ([], "sbrc" | "sbrs") => {
            known(test).map(|(value, bit)| (value >> bit & 1 == 1) == (test.name == "sbrc"))?
        }
        ([compare], "breq" | "brne") if compare.name == "cpi" && live & FLAGS & !TRANSFER == 0 => {
            known(compare).map(|(value, other)| (value == other as u8) == (test.name == "breq"))?
        }
        _ => return None,
    };
    Some(*if holds { first } else { second })
}

/// All that can be written on the way from a loop's header back to it.
fn written_in_loop(
    header: usize,
    mut pending: Vec<usize>,
    predecessors: &[Vec<usize>],
    written: &[Places],
) -> Places {
    let (mut all, mut seen) =
        (if pending.is_empty() { 0 } else { written[header] | FLAGS }, FxHashSet::from_iter([header]));
    while let Some(block) = pending.pop() {
        if seen.insert(block) {
            // Reaching the entry shows a way into the loop that avoids the header.
            all |= if block == 0 { EVERYTHING } else { written[block] };
            pending.extend(&predecessors[block]);
        }
    }
    all
}

impl Pass {
    fn fresh(&mut self) -> Value {
        self.clock += 1;
        self.clock
    }

    fn set(&mut self, register: u8, value: Value) {
        self.state.ages[usize::from(register)] = self.fresh();
        self.state.values[usize::from(register)] = value;
    }

    fn get(&self, register: u8) -> Value {
        self.state.values[usize::from(register)]
    }

    fn forget(&mut self, places: Places) {
        for register in (0..32).filter(|&register| places & span(register, 1) != 0) {
            let value = self.fresh();
            self.set(register, value);
        }
        if places & ZERO != 0 {
            self.state.tested.clear();
        }
        self.state.carry_is_clear &= places & CARRY == 0;
        self.state.subtracted &= places & (CARRY | ZERO) == 0;
    }

    /// Registers that agree on every way in still agree.
    fn merge(&mut self, arriving: &[&State]) {
        self.state = arriving.first().map_or_else(State::default, |&state| state.clone());
        if arriving.len() > 1 {
            self.forget(FLAGS);
            let mut merged: FxHashMap<Vec<Value>, Value> = FxHashMap::default();
            for register in 0..32 {
                let values: Vec<Value> = arriving.iter().map(|state| state.values[register]).collect();
                if values.iter().any(|&value| value != values[0]) {
                    self.state.values[register] = *merged.entry(values).or_insert_with(|| self.fresh());
                }
            }
        }
    }

    /// The value of an operand, if it is a register or a number.
    fn operand(&self, inst: &Instruction, at: usize) -> Option<Value> {
        inst.register(at)
            .map(|register| self.get(register))
            .or(inst.number(at).map(|number| Value::from(number as u8)))
    }

    /// How many of these instructions only test again what the zero flag already says.
    fn repeated_test(&self, code: &[Instruction]) -> usize {
        let tested = &self.state.tested;
        let compares = |(at, inst): (usize, &Instruction)| {
            let names: &[&str] = if at == 0 { &["cp", "cpi", "tst"] } else { &["cpc"] };
            names.contains(&&*inst.name)
                && self.operand(inst, 0) == Some(tested[at])
                && (inst.name == "tst" || self.operand(inst, 1) == Some(0))
        };
        if code.len() >= tested.len() && code[..tested.len()].iter().enumerate().all(compares) {
            tested.len()
        } else {
            0
        }
    }

    /// A `movw` in place of two loads of constants, if some pair already holds them.
    fn copied_pair(&self, low: &Instruction, high: &Instruction) -> Option<Instruction> {
        let to = low.register(0).filter(|&to| {
            to % 2 == 0 && high.register(0) == Some(to + 1) && low.name == "ldi" && high.name == "ldi"
        })?;
        let wanted = [self.operand(low, 1)?, self.operand(high, 1)?];
        let is_needed = wanted[0] != self.get(to) && wanted[1] != self.get(to + 1);
        let from =
            (2..32).step_by(2).find(|&from| is_needed && [self.get(from), self.get(from + 1)] == wanted)?;
        Some(Instruction::between("movw", to, from))
    }

    fn use_oldest_copies(&self, inst: &mut Instruction, positions: &[usize]) {
        let width = inst.width();
        for &at in positions {
            let Some(present) = inst.register(at) else { continue };
            let is_copy =
                |&other: &u8| (0..width).all(|byte| self.get(other + byte) == self.get(present + byte));
            // The product registers are soon needed again, and zero is always at hand.
            let age = |&other: &u8| match other {
                1 if self.get(1) == 0 => 0,
                0 | 1 => u32::MAX,
                _ => self.state.ages[usize::from(other)],
            };
            let mut copies: Vec<u8> = (0..32).step_by(width.into()).filter(is_copy).collect();
            copies.sort_by_key(age);
            for copy in copies {
                inst.operands[at] = Register(copy);
                if inst.is_valid() {
                    break;
                }
            }
        }
    }

    /// The cheapest instruction that has the same effect on `live`; nothing if none is needed.
    fn simplified(&self, mut inst: Instruction, live: Places) -> Option<Instruction> {
        let sources: &[usize] = match &*inst.name {
            "cp" | "cpc" | "cpi" | "tst" | "bst" | "mul" | "muls" | "mulsu" => &[0, 1],
            "eor" | "sbc" if inst.register(0) == inst.register(1) => &[],
            "mov" | "movw" | "add" | "adc" | "sub" | "sbc" | "and" | "or" | "eor" | "st" | "std" | "sts"
            | "out" => &[1],
            _ => &[],
        };
        self.use_oldest_copies(&mut inst, sources);
        let Some(to) = inst.register(0).filter(|to| !(28..30).contains(to)) else { return Some(inst) };
        let live_flags = live & inst.effects().writes & FLAGS;
        let (a, b) = (self.get(to), self.operand(&inst, 1));
        let renamed = |name: &str| self.simplified(Instruction::new(name, inst.operands.clone()), live);
        let immediate = |name: &str, value: Value| {
            Some(Instruction::new(name, [Register(to), Number((value & 0xFF).into())]))
        };
        let constant = b.filter(|&value| value < 256 && to >= 16 && inst.register(1).is_some());
        match (&*inst.name, constant) {
            ("mov" | "ldi", _) if Some(a) == b => None,
            ("movw", _)
                if Some(a) == b
                    && inst.register(1).is_some_and(|from| self.get(from + 1) == self.get(to + 1)) =>
            {
                None
            }
            ("clr", _) if a == 0 && live_flags == 0 => None,
            ("adc", _) if self.state.carry_is_clear => renamed("add"),
            ("sbci", _) if self.state.carry_is_clear && live_flags & ZERO == 0 => renamed("subi"),
            ("cpc", _) if Some(a) == b && self.state.subtracted && live_flags & !(ZERO | CARRY) == 0 => None,
            ("add" | "sub" | "subi" | "or" | "ori" | "eor", _) if b == Some(0) && live_flags == 0 => None,
            ("and" | "andi", _) if live_flags == 0 && (a == 0 || b == Some(255)) => None,
            ("and" | "andi", _) if live_flags == 0 && b == Some(0) => {
                Some(Instruction::new("clr", [Register(to)]))
            }
            ("add" | "or" | "eor", _) if a == 0 && live_flags == 0 => renamed("mov"),
            ("ori", _) if a == 0 && live_flags == 0 => renamed("ldi"),
            ("mov", Some(value)) => immediate("ldi", value),
            ("cp" | "sub" | "sbc" | "and" | "or", Some(value)) => {
                immediate(&format!("{}i", inst.name), value)
            }
            ("add", Some(value)) if live_flags == 0 => immediate("subi", 256 - value),
            _ => Some(inst),
        }
    }

    fn execute(&mut self, inst: &Instruction) {
        let (to, a, b) = (inst.register(0), self.operand(inst, 0), self.operand(inst, 1));
        let upper = inst.register(1).filter(|_| inst.width() == 2).map(|from| self.get(from + 1));
        let before = self.state.clone();
        self.forget(inst.effects().spoils);
        let Some(to) = to else { return };
        let name = &*inst.name;
        match (name, b, upper) {
            ("mov" | "ldi", Some(value), _) => self.set(to, value),
            ("movw", Some(low), Some(high)) => {
                [(to, low), (to + 1, high)].into_iter().for_each(|(to, value)| self.set(to, value))
            }
            ("clr", ..) | ("andi", Some(0), _) => self.set(to, 0),
            ("eor", ..) if a == b => self.set(to, 0),
            ("add" | "sub" | "subi", Some(0), _) | ("add", ..) if a == Some(0) || b == Some(0) => {
                a.zip(b).into_iter().for_each(|(a, b)| self.set(to, a.max(b)));
                self.state.carry_is_clear = true;
            }
            _ => {}
        }
        match name {
            "adiw" | "sbiw" => self.state.tested = vec![self.get(to), self.get(to + 1)],
            "sbc" | "sbci" if !before.tested.is_empty() => {
                self.state.tested = [before.tested, vec![self.get(to)]].concat()
            }
            "add" | "adc" | "sub" | "subi" | "and" | "andi" | "or" | "ori" | "eor" | "inc" | "dec"
            | "com" | "neg" | "lsl" | "lsr" | "asr" => {
                self.state.tested = vec![self.get(to)];
            }
            _ => {}
        }
        self.state.subtracted |= matches!(name, "cp" | "cpi") || name == "cpc" && before.subtracted;
    }
}
