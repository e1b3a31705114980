//! Making a failing program small, and saving it.

use std::rc::Rc;

use crate::model::Model;
use crate::program::*;
use crate::support::save;

/// Removes statement number `target`, counting down through nested blocks.
fn remove(block: &mut Block, target: &mut usize) -> bool {
    for at in 0..block.len() {
        if *target == 0 {
            block.remove(at);
            return true;
        }
        *target -= 1;
        let inner: Vec<&mut Block> = match &mut block[at].kind {
            Kind::If(arms, otherwise) => {
                arms.iter_mut().map(|(_, _, body)| body).chain([otherwise]).collect()
            }
            Kind::For(.., body) => vec![body],
            Kind::Match(_, cases) => cases.iter_mut().map(|(_, body)| body).collect(),
            _ => Vec::new(),
        };
        if inner.into_iter().any(|block| remove(block, target)) {
            return true;
        }
    }
    false
}

/// Removes functions and statements for as long as the program `still_fails`. That must refuse a
/// program which no longer compiles.
pub fn shrink(mut program: Program, still_fails: impl Fn(&Program) -> bool) -> Program {
    for function in (0..program.functions.len()).rev() {
        let mut without = program.clone();
        without.functions.remove(function);
        if function + 1 < program.functions.len() && still_fails(&without) {
            program = without;
            continue;
        }
        // Last first, so that a variable's uses go before its declaration is tried.
        let count = (0..)
            .take_while(|&number| {
                remove(&mut program.functions[function].body.clone(), &mut { number })
            })
            .count();
        for number in (0..count).rev() {
            let mut smaller = program.clone();
            remove(&mut Rc::make_mut(&mut smaller.functions[function]).body, &mut { number });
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
