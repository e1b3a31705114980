//! Runs a program with the life of each box on record. Tosses and failures of `alloc` are random, so
//! many runs reach paths that one real run does not.

use std::collections::{BTreeSet, HashMap};

use crate::program::*;
use crate::support::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    UsedAfterEnd,
    WrongPool,
    Lost,
    /// A box is lost that `is` was applied to by value.
    LostAfterIs,
}

struct Life {
    pool: usize,
    freed: bool,
    tested: bool,
}

/// For an option, its number in `Run::options`. For a flag, 0 or 1. For any other variable, the
/// number of its box.
type Frame = HashMap<usize, usize>;

struct Run<'r> {
    program: &'r Program,
    random: &'r mut Random,
    boxes: Vec<Life>,
    options: Vec<Option<usize>>,
    /// The boxes on their way to the task's second action.
    forwarded: Vec<usize>,
    faults: &'r mut BTreeSet<Fault>,
}

/// The faults that show in this many runs of a well-typed program.
pub fn faults(program: &Program, runs: usize) -> BTreeSet<Fault> {
    let (mut random, mut faults) = (Random(0), BTreeSet::new());
    for _ in 0..runs {
        let (random, faults) = (&mut random, &mut faults);
        Run {
            program,
            random,
            boxes: Vec::new(),
            options: Vec::new(),
            forwarded: Vec::new(),
            faults,
        }
        .all();
    }
    faults
}

impl Run<'_> {
    fn all(mut self) {
        self.enter(&self.program.start, Vec::new());
        while let Some(held) = self.forwarded.pop() {
            self.enter(&self.program.next, vec![held]);
        }
        for life in self.boxes.iter().filter(|life| !life.freed) {
            self.faults.insert(if life.tested { Fault::LostAfterIs } else { Fault::Lost });
        }
    }

    fn enter(&mut self, body: &Body, args: Vec<usize>) {
        self.block(
            &body.block,
            &mut body.params.iter().map(|param| param.number).zip(args).collect(),
        );
    }

    fn block(&mut self, block: &Block, frame: &mut Frame) {
        block.iter().for_each(|stmt| self.stmt(stmt, frame));
    }

    fn new_option(&mut self, value: Option<usize>) -> usize {
        self.options.push(value);
        self.options.len() - 1
    }

    fn touch(&mut self, held: usize) {
        if self.boxes[held].freed || self.forwarded.contains(&held) {
            self.faults.insert(Fault::UsedAfterEnd);
        }
    }

    fn stmt(&mut self, stmt: &Stmt, frame: &mut Frame) {
        let at = |variable: &Variable| frame[&variable.number];
        match stmt {
            Stmt::Declare(flag) if flag.kind == Kind::Flag => drop(frame.insert(flag.number, 0)),
            Stmt::Set { flag, value } => {
                let mut tosses = self.random.bits();
                frame.insert(flag.number, self.holds(value, frame, &mut tosses).into());
            }
            Stmt::Declare(option) => drop(frame.insert(option.number, self.new_option(None))),
            Stmt::Alloc { option, .. } if self.random.percent(35) => {
                self.options[at(option)] = None
            }
            Stmt::Alloc { pool, option } => {
                self.options[at(option)] = Some(self.boxes.len());
                self.boxes.push(Life { pool: *pool, freed: false, tested: false });
            }
            Stmt::Clear(option) => self.options[at(option)] = None,
            Stmt::Store { option, held } => self.options[at(option)] = Some(at(held)),
            Stmt::Free { pool, held } => {
                self.touch(at(held));
                self.boxes[at(held)].freed = true;
                if self.boxes[at(held)].pool != *pool {
                    self.faults.insert(Fault::WrongPool);
                }
            }
            // The checker accepts a `continue` only where nothing follows it.
            Stmt::Forward { held, .. } => {
                self.touch(at(held));
                self.forwarded.push(at(held));
            }
            Stmt::Touch(target) => self.touch(at(target)),
            Stmt::Call { resource, args } => {
                let procedure = &self.program.procedures[*resource];
                let pass = |(arg, param): (&Variable, &Variable)| match param.kind {
                    Kind::Given => self.new_option(self.options[at(arg)]),
                    _ => at(arg),
                };
                let args = args.iter().zip(&procedure.params).map(pass).collect();
                self.enter(procedure, args);
            }
            Stmt::Match { option, binder, blocks, .. } => {
                let held = self.options[at(option)];
                frame.extend(held.map(|held| (binder.number, held)));
                self.block(&blocks[usize::from(held.is_none())], frame);
            }
            Stmt::If { condition, blocks } => {
                let mut tosses = self.random.bits();
                let holds = self.holds(condition, frame, &mut tosses);
                self.block(&blocks[usize::from(!holds)], frame);
            }
            Stmt::Loop { guard, body } => self.repeat(guard.as_ref(), body, frame),
        }
    }

    fn repeat(&mut self, guard: Option<&Condition>, body: &Block, frame: &mut Frame) {
        // The coins of a guard are tossed once, before the loop.
        let tosses = self.random.bits();
        for _ in 0..TURNS {
            if guard.is_some_and(|guard| !self.holds(guard, frame, &mut { tosses })) {
                return;
            }
            self.block(body, frame);
        }
    }

    /// Both sides of `&&` and `||` are evaluated, since an `is` counts as a move even where it is skipped.
    fn holds(&mut self, condition: &Condition, frame: &Frame, tosses: &mut u64) -> bool {
        match condition {
            Condition::Coin => {
                *tosses >>= 1;
                *tosses & 1 == 1
            }
            Condition::Constant(truth) => *truth,
            Condition::Flag(flag) => frame[&flag.number] == 1,
            Condition::Is { option, some } => {
                let held = self.options[frame[&option.number]];
                if let Some(held) = held {
                    self.boxes[held].tested |= option.kind.is_holder();
                }
                held.is_some() == *some
            }
            Condition::Not(inner) => !self.holds(inner, frame, tosses),
            Condition::Both(sides) => {
                self.holds(&sides[0], frame, tosses) & self.holds(&sides[1], frame, tosses)
            }
            Condition::Either(sides) => {
                self.holds(&sides[0], frame, tosses) | self.holds(&sides[1], frame, tosses)
            }
        }
    }
}
