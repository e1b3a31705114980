//! The runtime as it is linked into the compiler, which is the JIT's boundary with C.
//!
//! `tests/kernel_interface.rs` fails if these declarations differ from those of `c/embedded` and
//! `c/kernel/termina.h`.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};

/// The [`Report::ending`] of a test that trapped.
pub const TRAPPED: u8 = 2;

/// How a test ended. The position, fault and values mean something only after a trap.
#[repr(C)]
#[derive(Default)]
pub struct Report {
    pub values: [u64; 3],
    pub position: usize,
    /// What the test returned, or [`TRAPPED`].
    pub ending: u8,
    pub fault: u8,
}

/// The functions that an application exports for the kernel.
#[repr(C)]
pub struct Program {
    pub start: *const u8,
    pub tick: *const u8,
    pub task: *const u8,
    pub fault: *const u8,
}

macro_rules! kernel_functions {
    ($($name:ident)*) => {
        // Only their addresses are taken here, so their signatures are left out.
        unsafe extern "C" { $(fn $name();)* }

        /// Every function that an application may import.
        pub fn kernel_functions() -> Vec<(&'static str, *const u8)> {
            vec![$((stringify!($name), $name as *const u8)),*]
        }
    };
}

kernel_functions! {
    termina_spawn termina_wait termina_send termina_take termina_alloc termina_free
    termina_lock termina_unlock termina_mask termina_unmask
    termina_enter_interrupt termina_leave_interrupt
    termina_ticks termina_delay termina_uptime
    termina_input_ready termina_read
    termina_print_char termina_print_text termina_print_u32 termina_print_i32
    termina_print_u64 termina_print_i64 termina_print_hex32 termina_print_hex64
    termina_print_f32 termina_print_f64 termina_print_fixed
    termina_eeprom_open termina_eeprom_read termina_eeprom_write
    termina_test_start termina_test_report
    termina_name_sources termina_reboot termina_trap
}

unsafe extern "C" {
    /// Calls `bool dispatcher(size_t number)`, and comes back here even if it traps.
    pub fn termina_guard_run(dispatcher: *const u8, number: usize, report: &mut Report);
    /// The trap handler for code under [`termina_guard_run`].
    pub fn termina_guard_trap(fault: u8, position: usize, a: u64, b: u64, c: u64) -> !;
    /// Sets the tick for [`termina_run_embedded`] to a length that divides a second.
    pub fn termina_set_tick(microseconds: u32);
    /// Returns true in a new child process, which gains `environment` and writes to `output`.
    pub fn termina_fork(
        environment: *const *const c_char,
        output: c_int,
        child: &mut c_int,
    ) -> bool;
    /// Waits for a child. One that takes too long is killed, and then the result is false.
    pub fn termina_join(child: c_int, microseconds: u64, status: &mut c_int) -> bool;
    /// Runs an application, and ends the process when it ends.
    pub fn termina_run_embedded(
        program: &Program,
        stack_bytes: usize,
        until_ticks: u64,
        virtual_time: bool,
    ) -> !;
}
