//! The AVR instructions for [`Op::Adjacent`], which stores to registers with nothing in between.

use terminac_base::machine::Assembly;
use terminac_base::{Device, Scalar};

use crate::*;

/// A change to the byte at `offset` from the pointer `base`, or else from address zero.
#[derive(Clone, Copy, Debug)]
pub struct ByteStore {
    pub base: Option<Value>,
    pub offset: u16,
    pub change: Change,
}

#[derive(Clone, Copy, Debug)]
pub enum Change {
    Byte(Value),
    SetBit(u8),
    ClearBit(u8),
}

/// Past this many operands, constants are loaded one at a time, at a cost of one cycle for each.
const FEW_OPERANDS: usize = 8;
/// The register through which those constants pass.
const SCRATCH: &[&str] = &["r25"];

/// What the core's store instructions can reach.
pub struct Core {
    device: Device,
}

impl Core {
    pub fn of(device: &Device) -> Self {
        Self { device: *device }
    }

    /// Whether a 16-bit register takes its low byte first.
    pub fn writes_upwards(&self) -> bool {
        self.device.is_xmega()
    }

    /// The reduced core has half the registers. It is also the only one that cannot read flash.
    fn is_reduced(&self) -> bool {
        !self.device.reads_flash()
    }

    /// The data address of I/O port 0.
    fn first_port(&self) -> u16 {
        self.device.first_port() as u16
    }

    /// The number of the I/O port at an address, if `out` reaches it.
    fn port(&self, address: u16) -> Option<u16> {
        address.checked_sub(self.first_port()).filter(|&port| port < 64)
    }

    /// Whether `sbi` and `cbi` reach an address.
    pub fn changes_bits_at(&self, address: u16) -> bool {
        self.port(address).is_some_and(|port| port < 32)
    }

    /// The furthest that a store can be from the pointer in Z.
    pub fn most_displacement(&self) -> u16 {
        if self.is_reduced() { 0 } else { 63 }
    }

    /// How many bytes that are not constant the stores can hold in registers at once.
    fn most_variables(&self) -> usize {
        if self.is_reduced() { 4 } else { 16 }
    }

    fn reaches(&self, store: &ByteStore) -> bool {
        match (store.base, store.change) {
            (Some(_), Change::Byte(_)) => store.offset <= self.most_displacement(),
            // The reduced core's `sts` has a short address.
            (None, Change::Byte(_)) => !self.is_reduced() || store.offset < 0xC0,
            (base, Change::SetBit(bit) | Change::ClearBit(bit)) => {
                base.is_none() && bit < 8 && self.changes_bits_at(store.offset)
            }
        }
    }
}

/// The values that are in the processor's registers before the first store.
pub struct Operands<'o> {
    core: &'o Core,
    body: &'o Body,
    stores: &'o [ByteStore],
    bytes: Vec<Value>,
    /// The pointer in Z, and then the one in X.
    pointers: Vec<Value>,
}

impl<'o> Operands<'o> {
    /// Fails if the stores need more registers than the core can spare, or cannot be encoded.
    pub fn allocate(core: &'o Core, body: &'o Body, stores: &'o [ByteStore]) -> Option<Self> {
        let mut this = Self { core, body, stores, bytes: Vec::new(), pointers: Vec::new() };
        for store in stores {
            if !core.reaches(store) {
                return None;
            }
            if let Some(base) = store.base
                && !this.pointers.contains(&base)
            {
                this.pointers.push(base);
            }
            if let Change::Byte(value) = store.change
                && this.constant(value) != Some(0)
                && this.position(value).is_none()
            {
                this.bytes.push(value);
            }
        }
        if this.bytes.len() > FEW_OPERANDS.min(core.most_variables()) {
            this.bytes.retain(|&value| body.constant(value).is_none());
        }
        // X takes no displacement, and Y may be the frame pointer.
        let is_displaced =
            |base| stores.iter().any(|store| store.base == Some(base) && store.offset > 0);
        this.pointers.sort_by_key(|&base| !is_displaced(base));
        let has_pointers = match this.pointers[..] {
            [] | [_] => true,
            [_, second] => !is_displaced(second),
            _ => false,
        };
        if has_pointers && this.bytes.len() <= core.most_variables() { Some(this) } else { None }
    }

    fn constant(&self, value: Value) -> Option<u64> {
        self.body.constant(value).map(|constant| constant.bits)
    }

    /// The number of the operand that holds a byte. Equal constants share one.
    fn position(&self, value: Value) -> Option<usize> {
        let constant = self.constant(value);
        self.bytes.iter().position(|&other| {
            other == value || constant.is_some() && constant == self.constant(other)
        })
    }

    /// The instructions, and the value of each of their operands.
    pub fn assembly(&self) -> (Assembly, Vec<Value>) {
        let mut assembly = Assembly::default();
        for store in self.stores {
            let port = store.offset.wrapping_sub(self.core.first_port());
            let line = match store.change {
                Change::SetBit(bit) => format!("sbi {port:#04x}, {bit}"),
                Change::ClearBit(bit) => format!("cbi {port:#04x}, {bit}"),
                Change::Byte(value) => self.store(store, &self.source(value, &mut assembly)),
            };
            assembly.lines.push(line);
        }
        assembly.operands.extend(self.bytes.iter().map(|_| (Scalar::U8, "r")));
        for &pair in &["z", "x"][..self.pointers.len()] {
            assembly.operands.push((Scalar::U16, pair));
        }
        (assembly, [&self.bytes[..], &self.pointers].concat())
    }

    /// The register that holds a byte. A constant that is not an operand is loaded first.
    fn source(&self, value: Value, assembly: &mut Assembly) -> String {
        if let Some(operand) = self.position(value) {
            return format!("%{operand}");
        }
        match self.constant(value).unwrap_or_default() {
            // These are the registers that compiled code keeps at zero.
            0 if self.core.is_reduced() => "r17".to_owned(),
            0 => "r1".to_owned(),
            byte => {
                assembly.lines.push(format!("ldi {}, {byte:#04x}", SCRATCH[0]));
                assembly.clobbers = SCRATCH;
                SCRATCH[0].to_owned()
            }
        }
    }

    fn store(&self, &ByteStore { base, offset, .. }: &ByteStore, source: &str) -> String {
        let Some(base) = base else {
            return match self.core.port(offset) {
                Some(port) => format!("out {port:#04x}, {source}"),
                None => format!("sts {offset:#04x}, {source}"),
            };
        };
        if base != self.pointers[0] {
            format!("st X, {source}")
        } else if offset == 0 {
            format!("st Z, {source}")
        } else {
            format!("std Z+{offset}, {source}")
        }
    }
}

/// The assembly for an [`Op::Adjacent`] and its operands' values, unless the target cannot run it.
pub fn assembly(
    module: &Module,
    body: &Body,
    stores: &[ByteStore],
) -> Option<(Assembly, Vec<Value>)> {
    let core = Core::of(module.target.device()?);
    Some(Operands::allocate(&core, body, stores)?.assembly())
}
