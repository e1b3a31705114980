//! The worst-case stack depth of linked machine code, library routines included.
//!
//! Every path is followed with just enough knowledge of the registers to see each write to the stack
//! pointer. Anything that cannot be followed is an error, never a guess.

use rustc_hash::FxHashMap;

use super::decode::{Instruction, Operand, Register, STACK_HIGH, STACK_LOW, Target, decode};

/// What a register holds. Stack addresses are depths below the stack pointer at the function's entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Byte {
    Unknown,
    Constant(u8),
    Low(i32),
    High(i32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    depth: i32,
    registers: [Byte; 32],
    /// The low half of a two-step addition to a stack address: its register, its depth before, and
    /// the byte that was added or subtracted.
    half_done: Option<(Register, i32, u8)>,
}

#[derive(Clone, Copy)]
pub struct Usage {
    /// Not counting the return address of the call that led here.
    pub bytes: u32,
    pub returns: bool,
}

pub struct Analysis<'a> {
    flash: &'a [u8],
    address_bytes: i32,
    /// By word address. Nothing while a function is being analysed.
    known: FxHashMap<u32, Option<Usage>>,
    /// Code that is not followed, however it is reached.
    assumed: FxHashMap<u32, Usage>,
}

/// Why there is no bound, with the byte address of the instruction.
pub struct Unbounded(pub &'static str, pub u32);

const Z: Register = 30;
const ZERO: Register = 1;

impl State {
    fn operand(&self, operand: Operand) -> Byte {
        match operand {
            Operand::Immediate(value) => Byte::Constant(value),
            // Compiled code keeps r1 zero wherever it does address arithmetic.
            Operand::Register(ZERO) => Byte::Constant(0),
            Operand::Register(register) => self.registers[register],
        }
    }

    fn z(&self) -> Option<u32> {
        let [Byte::Constant(low), Byte::Constant(high)] = self.registers[Z..] else { return None };
        Some(u16::from_le_bytes([low, high]).into())
    }

    fn add(&mut self, to: Register, operand: Operand, subtracts: bool, with_carry: bool) {
        let moved = |depth: i32, amount: i16| {
            if subtracts { depth + i32::from(amount) } else { depth - i32::from(amount) }
        };
        self.registers[to] = match (self.registers[to], self.operand(operand), self.half_done.take()) {
            (Byte::Low(depth), Byte::Constant(low), _) if !with_carry => {
                self.half_done = Some((to, depth, low));
                // On a device whose stack pointer is one byte, no high half follows.
                Byte::Low(moved(depth, (low as i8).into()))
            }
            (Byte::High(depth), Byte::Constant(high), Some((register, before, low)))
                if with_carry && depth == before =>
            {
                let depth = moved(depth, i16::from_le_bytes([low, high]));
                self.registers[register] = Byte::Low(depth);
                Byte::High(depth)
            }
            (_, _, Some((register, ..))) if with_carry => {
                self.registers[register] = Byte::Unknown;
                Byte::Unknown
            }
            _ => Byte::Unknown,
        };
    }

    /// The effect of an instruction that does not change the flow of control.
    fn apply(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Push => self.depth += 1,
            Instruction::Pop(register) => {
                (self.depth, self.registers[register]) = (self.depth - 1, Byte::Unknown)
            }
            Instruction::In(register, STACK_LOW) => self.registers[register] = Byte::Low(self.depth),
            Instruction::In(register, STACK_HIGH) => self.registers[register] = Byte::High(self.depth),
            Instruction::In(register, _) | Instruction::Overwrite(register) => {
                self.registers[register] = Byte::Unknown
            }
            Instruction::Move(to, from) => self.registers[to] = self.operand(from),
            Instruction::MovePair(to, from) => self.registers.copy_within(from..from + 2, to),
            Instruction::Add { to, operand, subtracts, with_carry } => {
                self.add(to, operand, subtracts, with_carry)
            }
            Instruction::Step { pair, by, loads } => {
                for byte in &mut self.registers[pair..pair + 2] {
                    *byte = match *byte {
                        Byte::Low(depth) => Byte::Low(depth - by),
                        Byte::High(depth) => Byte::High(depth - by),
                        _ => Byte::Unknown,
                    };
                }
                loads.into_iter().for_each(|register| self.registers[register] = Byte::Unknown);
            }
            _ => {}
        }
    }

    fn forget(&mut self, lost: impl Fn(Register, Byte) -> bool) {
        for (register, byte) in self.registers.iter_mut().enumerate() {
            if lost(register, *byte) {
                *byte = Byte::Unknown;
            }
        }
    }
}

impl<'a> Analysis<'a> {
    /// `assumed` gives, by byte address, the code that is not to be followed.
    pub fn new(flash: &'a [u8], address_bytes: u32, assumed: impl IntoIterator<Item = (u32, Usage)>) -> Self {
        let assumed = assumed.into_iter().map(|(address, usage)| (address / 2, usage)).collect();
        Self { flash, address_bytes: address_bytes as i32, known: FxHashMap::default(), assumed }
    }

    /// The bytes of stack that the code at a byte address can use.
    pub fn depth(&mut self, address: u32) -> Result<u32, Unbounded> {
        self.function(address / 2).map(|usage| usage.bytes)
    }

    fn fetch(&self, at: u32) -> Result<(Instruction, u32), Unbounded> {
        let word =
            |at: u32| self.flash.get(2 * at as usize..)?.first_chunk().copied().map(u16::from_le_bytes);
        Ok(decode(
            word(at).ok_or(Unbounded("control leaves the program", 2 * at))?,
            word(at + 1).unwrap_or(0),
        ))
    }

    fn resolve(&self, target: Target, at: u32, next: u32, state: &State) -> Result<u32, Unbounded> {
        match target {
            Target::Absolute(address) => Ok(address),
            // On the smallest devices a relative jump wraps round the end of flash.
            Target::Relative(offset) => {
                let address = next.wrapping_add_signed(offset);
                let wrapped = [0x1000, 0x800, 0x400, 0x200].map(|words| address % words);
                Ok([address]
                    .into_iter()
                    .chain(wrapped)
                    .find(|&address| (address as usize) < self.flash.len() / 2)
                    .unwrap_or(address))
            }
            Target::Indirect => state.z().ok_or(Unbounded("it jumps or calls through a pointer", 2 * at)),
        }
    }

    fn function(&mut self, entry: u32) -> Result<Usage, Unbounded> {
        match self.known.insert(entry, None) {
            Some(None) => Err(Unbounded("it is recursive", 2 * entry)),
            Some(Some(usage)) => Ok(*self.known.entry(entry).or_default().insert(usage)),
            None => {
                let usage = self.walk(entry)?;
                self.known.insert(entry, Some(usage));
                Ok(usage)
            }
        }
    }

    fn walk(&mut self, entry: u32) -> Result<Usage, Unbounded> {
        const DEEPEST: i32 = 1 << 16;
        let (mut deepest, mut returns) = (0, false);
        // libgcc's shared prologue returns through Z, so states that differ in Z stay apart.
        let mut seen: FxHashMap<(u32, i32, Option<u32>), State> = FxHashMap::default();
        let mut pending = vec![(entry, State { depth: 0, registers: [Byte::Unknown; 32], half_done: None })];
        while let Some((at, mut state)) = pending.pop() {
            let key = (at, state.depth, state.z());
            if let Some(earlier) = seen.get(&key) {
                state.forget(|register, byte| byte != earlier.registers[register]);
                state.half_done = state.half_done.filter(|&half| Some(half) == earlier.half_done);
                if state == *earlier {
                    continue;
                }
            }
            seen.insert(key, state);
            if state.depth.abs() > DEEPEST {
                return Err(Unbounded("its stack grows in a loop", 2 * at));
            }
            deepest = deepest.max(state.depth);
            if let Some(usage) = self.assumed.get(&at) {
                (deepest, returns) =
                    (deepest.max(state.depth + usage.bytes as i32), returns || usage.returns);
                continue;
            }
            let (instruction, length) = self.fetch(at)?;
            let next = at + length;
            match instruction {
                Instruction::Return => {
                    returns = true;
                    continue;
                }
                Instruction::Jump(target) => {
                    pending.push((self.resolve(target, at, next, &state)?, state));
                    continue;
                }
                // A call of the next instruction is a short way to reserve stack.
                Instruction::Call(Target::Relative(0)) => state.depth += self.address_bytes,
                Instruction::Call(target) => {
                    let callee = self.function(self.resolve(target, at, next, &state)?)?;
                    deepest = deepest.max(state.depth + self.address_bytes + callee.bytes as i32);
                    if !callee.returns {
                        continue;
                    }
                    state.forget(|register, byte| {
                        matches!(register, 0 | 18..=27 | 30 | 31) || matches!(byte, Byte::Constant(_))
                    });
                }
                Instruction::Branch(_) | Instruction::Skip => {
                    state.forget(|_, byte| matches!(byte, Byte::Constant(_)));
                    let other = if let Instruction::Branch(offset) = instruction {
                        next.wrapping_add_signed(offset)
                    } else {
                        next + self.fetch(next)?.1
                    };
                    pending.push((other, state));
                }
                Instruction::Out(STACK_LOW, register) => match state.registers[register] {
                    Byte::Low(depth) => state.depth = depth,
                    // The stack is abandoned for another, which is measured on its own.
                    Byte::Constant(_) => continue,
                    _ => return Err(Unbounded("it sets the stack pointer to a computed value", 2 * at)),
                },
                other => state.apply(other),
            }
            pending.push((next, state));
        }
        Ok(Usage { bytes: deepest as u32, returns })
    }
}

#[cfg(test)]
mod tests {
    use super::Analysis;

    fn depth(words: &[u16]) -> Option<u32> {
        let flash: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        Analysis::new(&flash, 2, []).depth(0).ok()
    }

    const PUSH: u16 = 0x93CF;
    const RET: u16 = 0x9508;

    #[test]
    fn frames_and_calls_add_up() {
        // push; in r28, SPL; in r29, SPH; subi r28, 0x2C; sbci r29, 1; out SPH, r29; out SPL, r28; rcall +1; ret
        let caller = [PUSH, 0xB7CD, 0xB7DE, 0x52CC, 0x40D1, 0xBFDE, 0xBFCD, 0xD001, RET];
        assert_eq!(depth(&[&caller[..], &[PUSH, 0x91CF, RET]].concat()), Some(1 + 300 + 2 + 1));
    }

    #[test]
    fn what_cannot_be_followed_has_no_bound() {
        let (recursion, indirect_call, growing_loop) = ([0xDFFF, RET], [0x9509, RET], [PUSH, 0xCFFE]);
        assert_eq!([recursion, indirect_call, growing_loop].map(|code| depth(&code)), [None; 3]);
    }
}
