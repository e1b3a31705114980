//! The worst-case stack depth of linked machine code, library routines included.
//!
//! Every path is followed, with enough knowledge of the registers to understand each write to the
//! stack pointer. Whatever is not understood is an error, never a guess. Two things are taken on
//! trust: that a function keeps the registers that C's convention tells it to, and that a store
//! through a pointer of unknown value changes neither the stack pointer nor a saved register.

mod state;

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::analysis::bits::Bits;
use crate::analysis::values::Values;
use crate::{Core, Flag, Instruction, Opcode, Role, STATUS_PORT, Z, decode};
use state::{Position, State};

/// If one instruction is reached at this many depths, the stack grows each time round a loop.
const MOST_DEPTHS: usize = 32;

/// The reason why a handler that enables interrupts has no bound.
pub const NESTS: &str =
    "turns interrupts on while one is being handled, so they could nest without end";

/// Why there is no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unbounded {
    /// What the code does, as the rest of a sentence that starts with its name.
    pub reason: &'static str,
    /// The byte address of the instruction.
    pub address: u32,
}

/// What the caller knows of some code, and the machine code does not show. Addresses are in bytes.
#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// Functions that are never reached from this root.
    pub unreached: Vec<u32>,
    /// Functions that return at once when they are reached from this root.
    pub idle: Vec<u32>,
    /// The function that leaves the stack for another's, and returns when it is switched back to.
    pub switch: Range<u32>,
    /// Functions that are not followed, each with the most that it uses below its return address.
    pub stated: Vec<(u32, u32)>,
    /// The entries to code that is not the kernel's, and so may run its `sei` in a handler.
    pub foreign: Vec<u32>,
}

/// How code comes to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Call,
    Interrupt,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bound {
    /// The deepest use of the stack, without the address that the call or the interrupt pushes.
    pub bytes: u32,
    /// What is used at the top of RAM, if the code can give up its stack and start afresh there.
    pub after_restart: u32,
}

/// The stack that the code at a byte address can use.
pub fn bound(
    flash: &[u8],
    core: &Core,
    root: u32,
    entry: Entry,
    assumed: &Assumptions,
) -> Result<Bound, Unbounded> {
    let mut analysis = Analysis {
        flash,
        core: *core,
        entry,
        assumed,
        known: FxHashMap::default(),
        restarts: Vec::new(),
        is_in_foreign_code: false,
    };
    let usage = match entry {
        Entry::Call => analysis.function(root)?,
        Entry::Interrupt => analysis.walk(root, State::new(*core, Values::default(), true))?,
    };
    let mut bound = Bound { bytes: usage.bytes, after_restart: 0 };
    // Following one restart may find others.
    let mut done = 0;
    while let Some(&address) = analysis.restarts.get(done) {
        let usage = analysis.function(address)?;
        if usage.returns {
            return Err(Unbounded { reason: "returns after it has given up its stack", address });
        }
        bound.after_restart = bound.after_restart.max(usage.bytes);
        done += 1;
    }
    Ok(bound)
}

#[derive(Clone, Copy, Default)]
struct Usage {
    bytes: u32,
    returns: bool,
}

struct Analysis<'a> {
    flash: &'a [u8],
    core: Core,
    entry: Entry,
    assumed: &'a Assumptions,
    /// The usage of each function met so far. One that is still being followed has none yet.
    known: FxHashMap<u32, Option<Usage>>,
    /// The places where code goes on after setting the stack pointer to the top of RAM.
    restarts: Vec<u32>,
    is_in_foreign_code: bool,
}

/// The paths through one function.
#[derive(Default)]
struct Walk {
    usage: Usage,
    pending: Vec<(u32, State)>,
    /// The states at each address, one for each place of the stack pointer.
    seen: FxHashMap<u32, Vec<State>>,
}

impl Walk {
    /// The state to go on with, unless this one adds nothing to what has been followed from here.
    fn arrive(&mut self, address: u32, state: State) -> Result<Option<State>, Unbounded> {
        let states = self.seen.entry(address).or_default();
        if let Some(earlier) = states.iter_mut().find(|earlier| earlier.has_same_pointer(&state)) {
            let has_changed = earlier.join(&state);
            return Ok(if has_changed { Some(earlier.clone()) } else { None });
        }
        if states.len() == MOST_DEPTHS {
            return Err(Unbounded {
                reason: "moves the stack pointer further each time round a loop",
                address,
            });
        }
        states.push(state.clone());
        Ok(Some(state))
    }
}

impl Analysis<'_> {
    fn function(&mut self, address: u32) -> Result<Usage, Unbounded> {
        if let Some(&usage) = self.known.get(&address) {
            return usage.ok_or(Unbounded { reason: "is recursive", address });
        }
        self.known.insert(address, None);
        let mut values = Values::default();
        values.set(self.core.zero(), Bits::constant(0));
        let usage = self.walk(address, State::new(self.core, values, false))?;
        self.known.insert(address, Some(usage));
        Ok(usage)
    }

    fn walk(&mut self, start: u32, state: State) -> Result<Usage, Unbounded> {
        let mut walk = Walk { pending: vec![(start, state)], ..Walk::default() };
        while let Some((address, state)) = walk.pending.pop() {
            if let Some(state) = walk.arrive(address, state)? {
                self.follow(&mut walk, address, state)?;
            }
        }
        Ok(walk.usage)
    }

    /// Follows one instruction, and adds to the walk wherever control may go next.
    fn follow(&mut self, walk: &mut Walk, address: u32, mut state: State) -> Result<(), Unbounded> {
        let refuse = |reason| Unbounded { reason, address };
        let depth = match state.position() {
            Position::Depth(depth) => Some(u32::from(depth)),
            Position::Torn => None,
            Position::Address(top) => return self.restart(address, top),
        };
        walk.usage.bytes = walk.usage.bytes.max(depth.unwrap_or_default());
        if self.assumed.unreached.contains(&address) {
            return Ok(());
        }
        let is_entered = !self.is_in_foreign_code && self.assumed.foreign.contains(&address);
        if self.entry == Entry::Interrupt && is_entered {
            return self.follow_foreign(walk, address, state);
        }
        let stated = self.assumed.stated.iter().find(|&&(start, _)| start == address);
        if let Some(&(_, bytes)) = stated {
            walk.usage.bytes = walk.usage.bytes.max(depth.unwrap_or_default() + bytes);
        }
        let inst = if stated.is_some() || self.assumed.idle.contains(&address) {
            Instruction::bare(Opcode::Ret)
        } else {
            self.fetch(address)?
        };
        if self.assumed.switch.contains(&address) && state.writes_pointer(&inst) {
            walk.usage.returns = true;
            return Ok(());
        }
        if self.entry == Entry::Interrupt && self.enables_interrupts(&inst, &state) {
            return Err(refuse(NESTS));
        }
        state.step(&inst).map_err(refuse)?;
        self.go_on(walk, address, &inst, depth, state)
    }

    /// Follows foreign code until it returns. A routine that it shares with the kernel is followed
    /// afresh, since the rule for `sei` is another.
    fn follow_foreign(
        &mut self,
        walk: &mut Walk,
        address: u32,
        state: State,
    ) -> Result<(), Unbounded> {
        let known = std::mem::take(&mut self.known);
        self.is_in_foreign_code = true;
        let usage = self.walk(address, state)?;
        self.is_in_foreign_code = false;
        self.known = known;
        walk.usage.bytes = walk.usage.bytes.max(usage.bytes);
        walk.usage.returns |= usage.returns;
        Ok(())
    }

    /// The kernel's own `sei` is skipped in a handler, so there only a write of the whole register
    /// counts.
    fn enables_interrupts(&self, inst: &Instruction, state: &State) -> bool {
        if let Some((STATUS_PORT, from)) = state.port_written_by(inst) {
            return state.values.bits(from).flag(Flag::Interrupts) == Some(true);
        }
        let is_sei = inst.opcode == Opcode::Bset && inst.flag() == Some(Flag::Interrupts);
        is_sei && self.is_in_foreign_code
    }

    /// Adds to the walk each place where control may go after an instruction. `depth` is that of
    /// the stack before the instruction, and `state` is the state after it.
    fn go_on(
        &mut self,
        walk: &mut Walk,
        address: u32,
        inst: &Instruction,
        depth: Option<u32>,
        mut state: State,
    ) -> Result<(), Unbounded> {
        let refuse = |reason| Unbounded { reason, address };
        let next = address + 2 * inst.words();
        match inst.role() {
            Role::Returns if depth != Some(0) => {
                return Err(refuse("returns with something else on top of the stack"));
            }
            Role::Returns => walk.usage.returns = true,
            Role::Jumps => {
                let target = self.target(inst, next, &state).map_err(refuse)?;
                walk.pending.push((target, state));
            }
            Role::Branches => {
                let target = self.target(inst, next, &state).map_err(refuse)?;
                walk.pending.extend([(target, state.clone()), (next, state)]);
            }
            Role::Skips => {
                let beyond = next + 2 * self.fetch(next)?.words();
                walk.pending.extend([(beyond, state.clone()), (next, state)]);
            }
            // A call of the next instruction is a short way to make room on the stack.
            Role::Calls if inst.opcode == Opcode::Rcall && inst.number(0) == Some(0) => {
                state.grow(self.core.return_address_bytes() as i16).map_err(refuse)?;
                walk.pending.push((next, state));
            }
            Role::Calls => {
                let callee = self.function(self.target(inst, next, &state).map_err(refuse)?)?;
                let deepest =
                    depth.unwrap_or_default() + self.core.return_address_bytes() + callee.bytes;
                walk.usage.bytes = walk.usage.bytes.max(deepest);
                if callee.returns {
                    state.return_from_call();
                    walk.pending.push((next, state));
                }
            }
            _ => walk.pending.push((next, state)),
        }
        Ok(())
    }

    fn restart(&mut self, address: u32, top: u16) -> Result<(), Unbounded> {
        if u32::from(top) != self.core.ram_end {
            return Err(Unbounded { reason: "moves the stack to a fixed address", address });
        }
        if !self.restarts.contains(&address) {
            self.restarts.push(address);
        }
        Ok(())
    }

    fn fetch(&self, address: u32) -> Result<Instruction, Unbounded> {
        let word =
            |at: u32| self.flash.get(at as usize..)?.first_chunk().copied().map(u16::from_le_bytes);
        let first = word(address)
            .ok_or(Unbounded { reason: "runs past the end of the program", address })?;
        decode(first, word(address + 2).unwrap_or_default(), &self.core)
            .ok_or(Unbounded { reason: "has an instruction that this device lacks", address })
    }

    /// Where a jump, a branch or a call goes.
    fn target(&self, inst: &Instruction, next: u32, state: &State) -> Result<u32, &'static str> {
        let last = inst.number(1).or(inst.number(0));
        match (inst.opcode, last) {
            (Opcode::Jmp | Opcode::Call, Some(address)) => Ok(address as u32),
            // On the smallest devices, a relative jump wraps round the end of flash.
            (_, Some(distance)) => {
                Ok(next.wrapping_add_signed(distance) % self.core.flash_bytes.next_power_of_two())
            }
            // Compiled code leaves EIND at zero.
            (_, None) => state
                .values
                .word(Z)
                .map(|word| 2 * u32::from(word))
                .ok_or("jumps or calls through a pointer"),
        }
    }
}
