//! Boards: their table, their use as platforms, and flashing them with the real avrdude.

mod support;

#[path = "boards/arduino.rs"]
mod arduino;
#[path = "boards/boot_loaders.rs"]
mod boot_loaders;
#[path = "boards/imitations.rs"]
mod imitations;
#[path = "boards/platforms.rs"]
mod platforms;
#[path = "boards/programmers.rs"]
mod programmers;
#[path = "boards/rig.rs"]
mod rig;
#[path = "boards/simulation.rs"]
mod simulation;

/// A program that shows what its EEPROM holds, and restarts in both ways.
const COUNTER: &str = include_str!("boards/counter.fin");

/// What that program's EEPROM starts with.
const INITIAL_EEPROM: [u8; 23] =
    [0, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 0x39, 0x30];

/// A program that takes a little more flash than a table of this size. It prints the table's last
/// byte, which is 42.
fn filler(table_bytes: u32) -> String {
    format!(
        "const TABLE : [u8; {table_bytes}] = [42; {table_bytes}];
        handler class CReader {{
            zero : loc u8;
            start : sink TimeVal triggers read;
            sys : access SystemAPI;
            action read(&priv self, _now : TimeVal) -> Status<i32> {{
                let status : Status<i32> = Success;
                let last : usize = {table_bytes} - 1 - (self->zero as usize);
                let decimal : SysPrintBase = SysPrintBase::Decimal;
                self->sys.print_u8(TABLE[last], decimal);
                return status;
            }}
        }};
        handler reader : CReader = {{ zero @ 0x3E, start <- system_init, sys <-> system_entry }};"
    )
}
