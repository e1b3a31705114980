//! `terminac flash`.

use super::application;
use crate::cli::Flash;
use crate::failure::Result;
use crate::input::Intent;
use crate::toolchain;

pub fn flash(mut options: Flash) -> Result {
    // A program that names no chip is taken to be for the default one.
    if options.common.platform.is_none() {
        options.common.target.get_or_insert_with(|| "avr".to_owned());
    }
    let input = super::load(&options.common, Intent::Compile, &[])?;
    application::refuse_test_program(&input)?;
    let module = application::lower(&input)?;
    let target = input.target.clone();
    toolchain::of(&target).flash(&options, input, module)
}
