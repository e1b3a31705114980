//! The interface between an application and the runtime's kernel.
//!
//! `runtime/c/kernel/termina.h` declares the same in C, and `tests/kernel_interface.rs` fails if
//! the two differ.

use terminac_base::{Position, Scalar};

use crate::*;

/// What an application exports for the kernel to call.
pub mod entry {
    /// Initializes the instances, and returns the event sources that keep the program alive.
    pub const START: &str = "termina_program_start";
    /// Counts the timers down, and fires those that are due.
    pub const TICK: &str = "termina_program_tick";
    /// Announces console input between ticks. Only a program with a long tick has it.
    pub const POLL: &str = "termina_program_poll";
    /// Runs the loop of the task with a given number.
    pub const TASK: &str = "termina_program_task";
    /// Offers a fault to the program, and returns whether it had a handler for it.
    pub const FAULT: &str = "termina_program_fault";
}

/// The bit in the result of [`entry::START`] for timers and interrupts, which never run out.
pub const ENDLESS_EVENTS: u8 = 1;
/// The bit in that result for console input, which may end.
pub const KEYBOARD_EVENTS: u8 = 2;

/// The kernel's structs, which the application defines and initializes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    Ring,
    Task,
    Queue,
    Pool,
    Mutex,
    Source,
}

/// The type of a field, a parameter or a result.
#[derive(Clone, Copy)]
enum Slot {
    Value(Scalar),
    /// A pointer to `void`.
    Opaque,
    /// A pointer to `const void`.
    ReadOnly,
    /// A pointer to a scalar.
    To(Scalar),
    /// A pointer to one of the kernel's structs.
    Kernel(Object),
    /// One of the kernel's structs, by value.
    Inline(Object),
}

use Scalar::*;
use Slot::*;

impl Object {
    pub const ALL: [Object; 6] =
        [Self::Ring, Self::Task, Self::Queue, Self::Pool, Self::Mutex, Self::Source];

    /// The name of the struct in C.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ring => "termina_ring",
            Self::Task => "termina_task",
            Self::Queue => "termina_queue",
            Self::Pool => "termina_pool",
            Self::Mutex => "termina_mutex",
            Self::Source => "termina_source",
        }
    }

    fn fields(self) -> &'static [(&'static str, Slot)] {
        match self {
            Self::Ring => &[
                ("slots", Opaque),
                ("size", Value(Usize)),
                ("limit", Value(Usize)),
                ("head", Value(Usize)),
                ("used", Value(Usize)),
            ],
            Self::Task => &[
                ("events", Inline(Self::Ring)),
                ("number", Value(U8)),
                ("priority", Value(U8)),
                ("waiting", Value(Bool)),
                ("delay", Value(U32)),
                ("context", Opaque),
                ("next", Opaque),
            ],
            Self::Queue => &[
                ("messages", Inline(Self::Ring)),
                ("task", Kernel(Self::Task)),
                ("port", Value(U8)),
            ],
            Self::Pool => &[
                ("blocks", Opaque),
                ("size", Value(Usize)),
                ("fresh", Value(Usize)),
                ("returned", Opaque),
                ("count", Value(Usize)),
            ],
            Self::Mutex => &[
                ("ceiling", Value(U8)),
                ("previous", Value(U8)),
                ("held", Value(Bool)),
                ("waiters", Opaque),
            ],
            Self::Source => &[("path", ReadOnly), ("lines_before", Value(Usize))],
        }
    }

    /// The struct's type in a module, added on first use.
    pub fn declare(self, types: &mut Types) -> TypeId {
        let name = self.name();
        if let Some((known, _)) =
            types.records().rev().find(|(_, record)| record.external && record.name == name)
        {
            return known;
        }
        let fields =
            self.fields().iter().map(|&(name, slot)| (name.into(), slot.ty(types))).collect();
        let shape = Shape::Struct { fields, packed: false, align: None };
        types.add_record(Record {
            name: name.into(),
            comment: None,
            position: Position(0),
            external: true,
            shape,
        })
    }

    /// An initial value: the leading fields, and zero for the rest.
    pub fn value(self, mut leading: Vec<Tree<Datum>>) -> Tree<Datum> {
        leading.resize(self.fields().len(), Tree::Zero);
        Tree::Members(leading)
    }
}

impl Slot {
    fn ty(self, types: &mut Types) -> TypeId {
        let (to, mutable) = match self {
            Value(scalar) => return TypeId::of(scalar),
            Inline(object) => return object.declare(types),
            Opaque => (TypeId::VOID, true),
            ReadOnly => (TypeId::VOID, false),
            To(scalar) => (TypeId::of(scalar), true),
            Kernel(object) => (object.declare(types), true),
        };
        types.pointer(to, mutable, Access::PLAIN)
    }
}

macro_rules! services {
    ($($variant:ident = $name:ident($($param:expr),*) $(-> $result:expr)?;)*) => {
        /// The kernel's functions.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Service { $($variant,)* }

        impl Service {
            pub const ALL: &[Service] = &[$(Service::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => concat!("termina_", stringify!($name)),)* }
            }

            fn signature(self) -> (&'static [Slot], &'static [Slot]) {
                match self { $(Self::$variant => (&[$($param),*], &[$($result)?]),)* }
            }
        }
    };
}

services! {
    Spawn = spawn(Kernel(Object::Task));
    Wait = wait() -> Value(U8);
    Send = send(Kernel(Object::Queue), ReadOnly) -> Value(Bool);
    Take = take(Kernel(Object::Queue), Opaque);
    Alloc = alloc(Kernel(Object::Pool)) -> Opaque;
    Free = free(Kernel(Object::Pool), Opaque);
    Lock = lock(Kernel(Object::Mutex));
    Unlock = unlock(Kernel(Object::Mutex));
    Mask = mask() -> Value(U8);
    Unmask = unmask(Value(U8));
    EnterInterrupt = enter_interrupt();
    LeaveInterrupt = leave_interrupt();
    Ticks = ticks(Value(U32), Value(U32)) -> Value(U32);
    Delay = delay(Value(U32));
    Uptime = uptime(To(U32), To(U32));
    Reboot = reboot();
    NameSources = name_sources(ReadOnly, Value(Usize));
    InputReady = input_ready() -> Value(Bool);
    Read = read(Opaque, Value(Usize)) -> Value(Usize);
    PrintChar = print_char(Value(Char));
    PrintText = print_text(ReadOnly, Value(Usize));
    PrintU32 = print_u32(Value(U32));
    PrintI32 = print_i32(Value(I32));
    PrintU64 = print_u64(Value(U64));
    PrintI64 = print_i64(Value(I64));
    PrintHex32 = print_hex32(Value(U32), Value(U8), Value(Char));
    PrintHex64 = print_hex64(Value(U64), Value(U8), Value(Char));
    PrintF32 = print_f32(Value(U32));
    PrintF64 = print_f64(Value(U64));
    PrintFixed = print_fixed(Value(I16));
    EepromOpen = eeprom_open(ReadOnly, Value(Usize));
    EepromRead = eeprom_read(Opaque, Value(Usize), Value(Usize));
    EepromWrite = eeprom_write(ReadOnly, Value(Usize), Value(Usize));
    TestStart = test_start() -> Value(Usize);
    TestReport = test_report(Value(U64));
}

impl Service {
    pub fn declaration(self, types: &mut Types) -> Function {
        let (params, result) = self.signature();
        let params = params.iter().map(|slot| slot.ty(types)).collect();
        let purpose = if self == Self::Reboot { Purpose::Diverges } else { Purpose::Ordinary };
        let result = result.first().map(|slot| slot.ty(types));
        Function { purpose, ..Function::new(self.name(), Linkage::Import, params, result) }
    }
}

/// The length of a tick, unless the program chooses another.
pub const TICK_MICROSECONDS: u64 = 10_000;
/// A program whose tick is longer than this has [`entry::POLL`].
pub const LONGEST_POLL_MICROSECONDS: u32 = 10_000;

/// A time span in whole ticks of the default length, as `termina_ticks` computes it.
pub fn ticks(seconds: u64, microseconds: u64) -> u64 {
    ticks_of(Tick::default(), seconds, microseconds).min(u32::MAX.into())
}

/// A time span in whole ticks, rounded up and at least one. `termina_ticks` computes the same, up
/// to the greatest `u32`.
pub fn ticks_of(tick: Tick, seconds: u64, microseconds: u64) -> u64 {
    (seconds * 1_000_000 + microseconds).div_ceil(tick.microseconds.into()).max(1)
}
