//! Running compiled code many times, each in a child of this process.

use std::ffi::{CString, OsString};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use terminac_mir::Module;
use terminac_runtime::embedded;

use super::Jit;
use crate::{Error, OptLevel};

/// An application that is compiled once, and has its initial data at every start.
pub struct Repeatable {
    _jit: Jit,
    program: embedded::Program,
    tick_microseconds: u32,
    stack_bytes: usize,
}

impl Repeatable {
    /// Compiles a legalized application.
    pub fn new(module: &Module, level: OptLevel, stack_bytes: u64) -> Result<Self, Error> {
        let (jit, program) = Jit::for_application(module, level)?;
        let tick_microseconds = module.tick.microseconds;
        Ok(Self { _jit: jit, program, tick_microseconds, stack_bytes: stack_bytes as usize })
    }

    /// Runs the application in virtual time, with more environment variables and its output in a
    /// file. `limit` holds for program time and for real time. If real time runs out, the child is
    /// killed and has no status.
    pub fn run(
        &self,
        environment: &[(&str, OsString)],
        output: &File,
        limit: Duration,
    ) -> io::Result<Option<ExitStatus>> {
        let mut variables = Vec::new();
        for (name, value) in environment {
            variables.push(CString::new([name.as_bytes(), b"=", value.as_bytes()].concat())?);
        }
        let mut pointers: Vec<_> = variables.iter().map(|variable| variable.as_ptr()).collect();
        pointers.push(std::ptr::null());
        let microseconds = u64::try_from(limit.as_micros()).unwrap_or(u64::MAX);
        let ticks = microseconds / u64::from(self.tick_microseconds);
        let mut child = 0;
        // SAFETY: the list ends in null, and it and the compiled code outlive the child, which
        // never leaves this block. The child runs only that code and C, so it needs no lock of
        // Rust's that another thread may have held.
        unsafe {
            if embedded::termina_fork(pointers.as_ptr(), output.as_raw_fd(), &mut child) {
                embedded::termina_set_tick(self.tick_microseconds);
                embedded::termina_run_embedded(&self.program, self.stack_bytes, ticks, true);
            }
        }
        if child < 0 {
            return Err(io::Error::last_os_error());
        }
        let mut status = 0;
        // SAFETY: `child` is a child of this process that nothing has waited for.
        let was_in_time = unsafe { embedded::termina_join(child, microseconds, &mut status) };
        Ok(was_in_time.then(|| ExitStatus::from_raw(status)))
    }
}
