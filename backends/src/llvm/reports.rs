//! LLVM's own error reports. Left alone, LLVM would print them and end the process as if the user's
//! program were wrong.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_void};

use inkwell::context::Context;
use inkwell::llvm_sys::prelude::LLVMDiagnosticInfoRef;
use inkwell::llvm_sys::{LLVMDiagnosticSeverity, core};

use crate::Error;

thread_local! {
    static FIRST_ERROR: RefCell<Option<String>> = const { RefCell::new(None) };
}

extern "C" fn on_diagnostic(report: LLVMDiagnosticInfoRef, _: *mut c_void) {
    // SAFETY: LLVM passes a live report, and the description is ours to free once it is copied.
    unsafe {
        if core::LLVMGetDiagInfoSeverity(report) == LLVMDiagnosticSeverity::LLVMDSError {
            let description = core::LLVMGetDiagInfoDescription(report);
            let text = CStr::from_ptr(description).to_string_lossy().into_owned();
            core::LLVMDisposeMessage(description);
            FIRST_ERROR.with_borrow_mut(|first| {
                first.get_or_insert(text);
            });
        }
    }
}

extern "C" fn on_fatal_error(reason: *const c_char) {
    // SAFETY: LLVM passes a string that ends in NUL.
    let reason = unsafe { CStr::from_ptr(reason) }.to_string_lossy();
    // A panic reports this like any other internal error. It must not unwind into LLVM, so it is
    // caught, and the process then ends with the status of a panic.
    let _ = std::panic::catch_unwind(|| panic!("LLVM failed: {reason}"));
    std::process::exit(101);
}

pub fn capture(context: &Context) {
    // SAFETY: both handlers are plain functions that keep no pointer they are given.
    unsafe {
        core::LLVMContextSetDiagnosticHandler(
            context.raw(),
            Some(on_diagnostic),
            std::ptr::null_mut(),
        );
        inkwell::support::error_handling::reset_fatal_error_handler();
        inkwell::support::error_handling::install_fatal_error_handler(on_fatal_error);
    }
}

/// Fails if LLVM has reported an error on this thread since the last call.
pub fn take() -> Result<(), Error> {
    match FIRST_ERROR.take() {
        Some(reason) => Err(Error(format!("LLVM failed: {reason}"))),
        None => Ok(()),
    }
}
