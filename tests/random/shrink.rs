//! Making a failing program small, and saving it.

use std::rc::Rc;

use crate::model::Model;
use crate::program::*;
use crate::support::save;
use crate::text::Printer;

fn inner_blocks(stmt: &mut Stmt) -> Vec<&mut Block> {
    match &mut stmt.kind {
        Kind::If { arms, otherwise } => {
            arms.iter_mut().map(|arm| &mut arm.body).chain([otherwise]).collect()
        }
        Kind::For(parts) => vec![&mut parts.body],
        Kind::Match { cases, .. } => cases.iter_mut().map(|case| &mut case.body).collect(),
        Kind::DeclareLate(_, first) => inner_blocks(first),
        Kind::Declare(..) | Kind::Assign(..) => Vec::new(),
    }
}

/// The number of statements in a block, with those of the blocks inside it.
fn statement_count(block: &mut Block) -> usize {
    block.len() + block.iter_mut().flat_map(inner_blocks).map(statement_count).sum::<usize>()
}

/// Passes over `to_skip` statements, in the order in which they are written, and removes the next.
/// Returns whether there was one.
fn remove(block: &mut Block, to_skip: &mut usize) -> bool {
    for at in 0..block.len() {
        if *to_skip == 0 {
            block.remove(at);
            return true;
        }
        *to_skip -= 1;
        for inner in inner_blocks(&mut block[at]) {
            if remove(inner, to_skip) {
                return true;
            }
        }
    }
    false
}

/// Removes functions and statements for as long as the program `still_fails`. That must refuse a
/// program which no longer compiles.
pub fn shrink(mut program: Program, still_fails: impl Fn(&Program) -> bool) -> Program {
    for function in (0..program.functions.len()).rev() {
        let is_main = function + 1 == program.functions.len();
        let mut without = program.clone();
        without.functions.remove(function);
        if !is_main && still_fails(&without) {
            program = without;
            continue;
        }
        // The last statement is tried first, so that a variable's uses go before its declaration.
        let count = statement_count(&mut program.functions[function].body.clone());
        for mut to_skip in (0..count).rev() {
            let mut smaller = program.clone();
            remove(&mut Rc::make_mut(&mut smaller.functions[function]).body, &mut to_skip);
            if still_fails(&smaller) {
                program = smaller;
            }
        }
    }
    program
}

/// Saves a program in the form that `tests/programs` takes.
pub fn save_test(program: &Program, configuration: &str) {
    let mut printer = Printer::new();
    printer.test(program);
    for (target, bits) in [("host", usize::BITS), ("avr", 16)] {
        let report = Model::report(program, bits).unwrap_or_default();
        printer.line(&format!("// {} fails on {target} at {report}", program.name));
    }
    save(&format!("{}_{configuration}.fin", program.name), &printer.text);
}
