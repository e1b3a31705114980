//! The instruction set as one table, from Microchip's AVR Instruction Set Manual. Reading,
//! printing, decoding and every analysis take their facts from here.

use crate::{Feature, Flag, Places, Register};

/// Which registers an operand can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Any,
    /// r16 to r31.
    Upper,
    /// r16 to r23.
    Middle,
    /// A pair that starts at an even register.
    Pair,
    /// One of the four pairs from r24 up.
    TopPair,
}

impl Class {
    pub fn holds(self, register: Register) -> bool {
        match self {
            Self::Any => true,
            Self::Upper => register >= 16,
            Self::Middle => (16..24).contains(&register),
            Self::Pair => register.is_multiple_of(2),
            Self::TopPair => register >= 24 && register.is_multiple_of(2),
        }
    }

    /// The registers that an operand of this class stands for.
    pub fn places(self, register: Register) -> Places {
        match self {
            Self::Pair | Self::TopPair => Places::pair(register),
            _ => Places::register(register),
        }
    }
}

/// What an operand is, and what the instruction does with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Absent,
    Read(Class),
    Write(Class),
    Update(Class),
    /// A constant, a bit's number or an address. It must fit its field of the encoding.
    Number,
    /// The data address of the reduced core's `lds` and `sts`, from 0x40 to 0xBF.
    ShortAddress,
    /// A distance from the next instruction.
    Relative,
    /// An address in flash.
    Absolute,
    /// X as it is, or X, Y or Z with an increment or a decrement.
    Indirect,
    /// Y or Z with a displacement, which may be zero.
    Displaced,
    /// Z as an address in flash, with or without an increment.
    Program,
}

/// What an instruction does besides changing registers and flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It does nothing more, so it can go when its results are not used.
    Computes,
    Loads,
    Stores,
    /// It has an effect on a port, the stack or the processor.
    Acts,
    Calls,
    Jumps,
    Branches,
    Skips,
    Returns,
}

/// An encoding, in which `a` and `b` mark the bits of the two operands.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub words: u32,
    /// The bits that identify the instruction, and their values.
    pub mask: u32,
    pub bits: u32,
    pub fields: [u32; 2],
}

impl Encoding {
    const fn parse(pattern: &str) -> Self {
        let mut encoding = Self { words: 0, mask: 0, bits: 0, fields: [0; 2] };
        let pattern = pattern.as_bytes();
        let mut at = 0;
        let mut length = 0;
        while at < pattern.len() {
            let letter = pattern[at];
            at += 1;
            if letter != b' ' {
                length += 1;
                encoding.mask = encoding.mask << 1 | matches!(letter, b'0' | b'1') as u32;
                encoding.bits = encoding.bits << 1 | (letter == b'1') as u32;
                encoding.fields[0] = encoding.fields[0] << 1 | (letter == b'a') as u32;
                encoding.fields[1] = encoding.fields[1] << 1 | (letter == b'b') as u32;
            }
        }
        assert!(length % 16 == 0);
        encoding.words = length / 16;
        encoding
    }
}

#[derive(Debug)]
pub struct Row {
    pub mnemonic: &'static str,
    pub encoding: Encoding,
    pub operands: [Kind; 2],
    /// What it reads and writes besides its operands.
    pub reads: Places,
    pub writes: Places,
    /// The cycles that it takes on a classic core with two-byte return addresses, if it neither
    /// branches nor skips. Zero means that there is no such figure.
    pub cycles: u32,
    pub needs: Feature,
    pub role: Role,
}

const NO: Places = Places::NONE;
const C: Places = Places::CARRY;
const CZ: Places = C.with(Places::ZERO);
const T: Places = Places::TRANSFER;
const I: Places = Places::flag(Flag::Interrupts);
const SUM: Places = Places::ARITHMETIC;
/// A shift sets S, V, N, Z and C.
const SHIFT: Places = Places::status(0x1F);
/// A logical operation sets S, V, N and Z.
const LOGIC: Places = Places::status(0x1E);
const R0: Places = Places::register(0);
const PRODUCT: Places = Places::pair(0).with(CZ);
const Z: Places = Places::pair(crate::Z);
const PAGE: Places = Places::pair(0).with(Z);

const __: Kind = Kind::Absent;
const RD: Kind = Kind::Read(Class::Any);
const WR: Kind = Kind::Write(Class::Any);
const UP: Kind = Kind::Update(Class::Any);
const RD16: Kind = Kind::Read(Class::Upper);
const WR16: Kind = Kind::Write(Class::Upper);
const UP16: Kind = Kind::Update(Class::Upper);
const MID: Kind = Kind::Read(Class::Middle);
const RDW: Kind = Kind::Read(Class::Pair);
const WRW: Kind = Kind::Write(Class::Pair);
const UPW: Kind = Kind::Update(Class::TopPair);
const K: Kind = Kind::Number;
const K7: Kind = Kind::ShortAddress;
const REL: Kind = Kind::Relative;
const ABS: Kind = Kind::Absolute;
const IND: Kind = Kind::Indirect;
const DIS: Kind = Kind::Displaced;
const PRG: Kind = Kind::Program;

macro_rules! table {
    ($($(#[$note:meta])* $opcode:ident $mnemonic:literal $pattern:literal
        $operands:tt $reads:ident $writes:ident $cycles:literal $needs:ident $role:ident;)*) => {
        /// An alias has no opcode of its own: `lsl r4` is `add r4, r4`, and `breq` is `brbs 1`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opcode {
            $($(#[$note])* $opcode,)*
        }

        impl Opcode {
            pub const ALL: &[Opcode] = &[$(Opcode::$opcode,)*];

            pub fn row(self) -> &'static Row {
                static ROWS: &[Row] = &[$(Row {
                    mnemonic: $mnemonic,
                    encoding: Encoding::parse($pattern),
                    operands: $operands,
                    reads: $reads,
                    writes: $writes,
                    cycles: $cycles,
                    needs: Feature::$needs,
                    role: Role::$role,
                },)*];
                &ROWS[self as usize]
            }
        }
    };
}

// The columns are the opcode, mnemonic, encoding, operands, reads, writes, cycles, feature and
// role.
table! {
    Mov    "mov"    "0010 11ba aaaa bbbb" [WR, RD]     NO NO      1 Basic     Computes;
    Movw   "movw"   "0000 0001 aaaa bbbb" [WRW, RDW]   NO NO      1 Enhanced  Computes;
    Ldi    "ldi"    "1110 bbbb aaaa bbbb" [WR16, K]    NO NO      1 Basic     Computes;
    Add    "add"    "0000 11ba aaaa bbbb" [UP, RD]     NO SUM     1 Basic     Computes;
    Adc    "adc"    "0001 11ba aaaa bbbb" [UP, RD]     C  SUM     1 Basic     Computes;
    Sub    "sub"    "0001 10ba aaaa bbbb" [UP, RD]     NO SUM     1 Basic     Computes;
    Sbc    "sbc"    "0000 10ba aaaa bbbb" [UP, RD]     CZ SUM     1 Basic     Computes;
    Subi   "subi"   "0101 bbbb aaaa bbbb" [UP16, K]    NO SUM     1 Basic     Computes;
    Sbci   "sbci"   "0100 bbbb aaaa bbbb" [UP16, K]    CZ SUM     1 Basic     Computes;
    Adiw   "adiw"   "1001 0110 bbaa bbbb" [UPW, K]     NO SHIFT   2 Full      Computes;
    Sbiw   "sbiw"   "1001 0111 bbaa bbbb" [UPW, K]     NO SHIFT   2 Full      Computes;
    Cp     "cp"     "0001 01ba aaaa bbbb" [RD, RD]     NO SUM     1 Basic     Computes;
    Cpc    "cpc"    "0000 01ba aaaa bbbb" [RD, RD]     CZ SUM     1 Basic     Computes;
    Cpi    "cpi"    "0011 bbbb aaaa bbbb" [RD16, K]    NO SUM     1 Basic     Computes;
    And    "and"    "0010 00ba aaaa bbbb" [UP, RD]     NO LOGIC   1 Basic     Computes;
    Andi   "andi"   "0111 bbbb aaaa bbbb" [UP16, K]    NO LOGIC   1 Basic     Computes;
    Or     "or"     "0010 10ba aaaa bbbb" [UP, RD]     NO LOGIC   1 Basic     Computes;
    Ori    "ori"    "0110 bbbb aaaa bbbb" [UP16, K]    NO LOGIC   1 Basic     Computes;
    Eor    "eor"    "0010 01ba aaaa bbbb" [UP, RD]     NO LOGIC   1 Basic     Computes;
    Com    "com"    "1001 010a aaaa 0000" [UP, __]     NO SHIFT   1 Basic     Computes;
    Neg    "neg"    "1001 010a aaaa 0001" [UP, __]     NO SUM     1 Basic     Computes;
    Swap   "swap"   "1001 010a aaaa 0010" [UP, __]     NO NO      1 Basic     Computes;
    Inc    "inc"    "1001 010a aaaa 0011" [UP, __]     NO LOGIC   1 Basic     Computes;
    Dec    "dec"    "1001 010a aaaa 1010" [UP, __]     NO LOGIC   1 Basic     Computes;
    Asr    "asr"    "1001 010a aaaa 0101" [UP, __]     NO SHIFT   1 Basic     Computes;
    Lsr    "lsr"    "1001 010a aaaa 0110" [UP, __]     NO SHIFT   1 Basic     Computes;
    Ror    "ror"    "1001 010a aaaa 0111" [UP, __]     C  SHIFT   1 Basic     Computes;
    Bst    "bst"    "1111 101a aaaa 0bbb" [RD, K]      NO T       1 Basic     Computes;
    Bld    "bld"    "1111 100a aaaa 0bbb" [UP, K]      T  NO      1 Basic     Computes;
    Bset   "bset"   "1001 0100 0aaa 1000" [K, __]      NO NO      1 Basic     Computes;
    Bclr   "bclr"   "1001 0100 1aaa 1000" [K, __]      NO NO      1 Basic     Computes;
    Mul    "mul"    "1001 11ba aaaa bbbb" [RD, RD]     NO PRODUCT 2 Multiply  Computes;
    Muls   "muls"   "0000 0010 aaaa bbbb" [RD16, RD16] NO PRODUCT 2 Multiply  Computes;
    Mulsu  "mulsu"  "0000 0011 0aaa 0bbb" [MID, MID]   NO PRODUCT 2 Multiply  Computes;
    Fmul   "fmul"   "0000 0011 0aaa 1bbb" [MID, MID]   NO PRODUCT 2 Multiply  Computes;
    Fmuls  "fmuls"  "0000 0011 1aaa 0bbb" [MID, MID]   NO PRODUCT 2 Multiply  Computes;
    Fmulsu "fmulsu" "0000 0011 1aaa 1bbb" [MID, MID]   NO PRODUCT 2 Multiply  Computes;

    Lds "lds" "1001 000a aaaa 0000 bbbb bbbb bbbb bbbb" [WR, K] NO NO 2 Full Loads;
    Sts "sts" "1001 001b bbbb 0000 aaaa aaaa aaaa aaaa" [K, RD] NO NO 2 Full Stores;
    LdsShort "lds"  "1010 0bbb aaaa bbbb" [WR16, K7]   NO NO      0 Reduced   Loads;
    StsShort "sts"  "1010 1aaa bbbb aaaa" [K7, RD16]   NO NO      0 Reduced   Stores;
    Ld     "ld"     "1001 000a aaaa bbbb" [WR, IND]    NO NO      2 Basic     Loads;
    St     "st"     "1001 001b bbbb aaaa" [IND, RD]    NO NO      2 Basic     Stores;
    Ldd    "ldd"    "10b0 bb0a aaaa bbbb" [WR, DIS]    NO NO      2 Basic     Loads;
    Std    "std"    "10a0 aa1b bbbb aaaa" [DIS, RD]    NO NO      2 Basic     Stores;
    Lpm    "lpm"    "1001 000a aaaa 010b" [WR, PRG]    NO NO      3 Enhanced  Computes;
    Elpm   "elpm"   "1001 000a aaaa 011b" [WR, PRG]    NO NO      3 FarReads  Loads;
    LpmR0  "lpm"    "1001 0101 1100 1000" [__, __]     Z  R0      3 Full      Computes;
    ElpmR0 "elpm"   "1001 0101 1101 1000" [__, __]     Z  R0      3 FarReads  Loads;
    Spm    "spm"    "1001 0101 1110 1000" [__, __]     PAGE NO    0 FlashWrites Acts;
    In     "in"     "1011 0bba aaaa bbbb" [WR, K]      NO NO      1 Basic     Acts;
    Out    "out"    "1011 1aab bbbb aaaa" [K, RD]      NO NO      1 Basic     Acts;
    Sbi    "sbi"    "1001 1010 aaaa abbb" [K, K]       NO NO      2 Basic     Acts;
    Cbi    "cbi"    "1001 1000 aaaa abbb" [K, K]       NO NO      2 Basic     Acts;
    Push   "push"   "1001 001a aaaa 1111" [RD, __]     NO NO      2 Basic     Acts;
    Pop    "pop"    "1001 000a aaaa 1111" [WR, __]     NO NO      2 Basic     Acts;
    Nop    "nop"    "0000 0000 0000 0000" [__, __]     NO NO      1 Basic     Acts;
    Sleep  "sleep"  "1001 0101 1000 1000" [__, __]     NO NO      1 Basic     Acts;
    Break  "break"  "1001 0101 1001 1000" [__, __]     NO NO      1 Debugger  Acts;
    Wdr    "wdr"    "1001 0101 1010 1000" [__, __]     NO NO      1 Basic     Acts;

    Jmp  "jmp"  "1001 010a aaaa 110a aaaa aaaa aaaa aaaa" [ABS, __] NO NO 3 LongJumps Jumps;
    Call "call" "1001 010a aaaa 111a aaaa aaaa aaaa aaaa" [ABS, __] NO NO 4 LongJumps Calls;
    Rjmp   "rjmp"   "1100 aaaa aaaa aaaa" [REL, __]    NO NO      2 Basic     Jumps;
    Rcall  "rcall"  "1101 aaaa aaaa aaaa" [REL, __]    NO NO      3 Basic     Calls;
    Ijmp   "ijmp"   "1001 0100 0000 1001" [__, __]     Z  NO      2 Basic     Jumps;
    Icall  "icall"  "1001 0101 0000 1001" [__, __]     Z  NO      3 Basic     Calls;
    Eijmp  "eijmp"  "1001 0100 0001 1001" [__, __]     Z  NO      2 FarJumps  Jumps;
    Eicall "eicall" "1001 0101 0001 1001" [__, __]     Z  NO      3 FarJumps  Calls;
    Ret    "ret"    "1001 0101 0000 1000" [__, __]     NO NO      4 Basic     Returns;
    Reti   "reti"   "1001 0101 0001 1000" [__, __]     NO I       4 Basic     Returns;
    Brbs   "brbs"   "1111 00bb bbbb baaa" [K, REL]     NO NO      1 Basic     Branches;
    Brbc   "brbc"   "1111 01bb bbbb baaa" [K, REL]     NO NO      1 Basic     Branches;
    Cpse   "cpse"   "0001 00ba aaaa bbbb" [RD, RD]     NO NO      1 Basic     Skips;
    Sbrc   "sbrc"   "1111 110a aaaa 0bbb" [RD, K]      NO NO      1 Basic     Skips;
    Sbrs   "sbrs"   "1111 111a aaaa 0bbb" [RD, K]      NO NO      1 Basic     Skips;
    Sbic   "sbic"   "1001 1001 aaaa abbb" [K, K]       NO NO      1 Basic     Skips;
    Sbis   "sbis"   "1001 1011 aaaa abbb" [K, K]       NO NO      1 Basic     Skips;

    /// Inline assembly that must stay exactly as it is.
    Verbatim "" "" [__, __] NO NO 0 Basic Acts;
    /// A label or a directive that takes no room, and marks its place for a debugger.
    Note     "" "" [__, __] NO NO 0 Basic Acts;
}

impl Opcode {
    /// The instructions that take two registers, each with its twin that takes a register and a
    /// constant.
    pub const WITH_CONSTANT: [(Opcode, Opcode); 6] = {
        use Opcode::*;
        [(Mov, Ldi), (Cp, Cpi), (Sub, Subi), (Sbc, Sbci), (And, Andi), (Or, Ori)]
    };
}
