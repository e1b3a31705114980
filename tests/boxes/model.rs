//! Runs a program with the life of each box on record. Tosses and failures of `alloc` are random,
//! so many runs reach paths that one real run does not.

use std::collections::{BTreeSet, HashMap};

use crate::program::*;
use crate::support::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    UsedAfterEnd,
    WrongPool,
    Lost,
    /// A box is put into a deque that is full.
    NoRoom,
    /// A box is lost that `is` was applied to by value.
    LostAfterIs,
}

struct Life {
    pool: usize,
    freed: bool,
    tested: bool,
}

/// The value of each variable, by its number. An option's value is an index into `Run::options`, a
/// flag's is 0 or 1, and that of any other variable is the number of its box.
type Frame = HashMap<usize, usize>;

struct Run<'r> {
    program: &'r Program,
    random: &'r mut Random,
    boxes: Vec<Life>,
    options: Vec<Option<usize>>,
    /// The boxes on their way to the task's second action.
    forwarded: Vec<usize>,
    /// The box in the task's deque.
    shelved: Option<usize>,
    faults: &'r mut BTreeSet<Fault>,
}

/// The faults that show in this many runs of a well-typed program.
pub fn faults(program: &Program, runs: usize) -> BTreeSet<Fault> {
    let mut random = Random(0);
    let mut faults = BTreeSet::new();
    let mut has_left_a_box = false;
    for _ in 0..runs {
        let run = Run {
            program,
            random: &mut random,
            boxes: Vec::new(),
            options: Vec::new(),
            forwarded: Vec::new(),
            shelved: None,
            faults: &mut faults,
        };
        has_left_a_box |= run.all(has_left_a_box);
    }
    faults
}

impl Run<'_> {
    /// Returns whether the activation leaves a box in the deque. Only if an earlier one has done
    /// that may this one find a box there.
    fn all(mut self, may_find_a_box: bool) -> bool {
        if may_find_a_box {
            self.shelved = self.alloc(0);
        }
        self.enter(&self.program.start, Vec::new());
        while let Some(held) = self.forwarded.pop() {
            self.enter(&self.program.next, vec![held]);
        }
        let left = self.shelved.take();
        if let Some(held) = left {
            self.free(held, 0);
        }
        for life in self.boxes.iter().filter(|life| !life.freed) {
            self.faults.insert(if life.tested { Fault::LostAfterIs } else { Fault::Lost });
        }
        left.is_some()
    }

    fn enter(&mut self, body: &Body, args: Vec<usize>) {
        let mut frame = body.params.iter().map(|param| param.number).zip(args).collect();
        self.block(&body.block, &mut frame);
    }

    fn block(&mut self, block: &Block, frame: &mut Frame) {
        for stmt in block {
            self.stmt(stmt, frame);
        }
    }

    fn new_option(&mut self, value: Option<usize>) -> usize {
        self.options.push(value);
        self.options.len() - 1
    }

    fn touch(&mut self, held: usize) {
        if self.boxes[held].freed || self.forwarded.contains(&held) || self.shelved == Some(held) {
            self.faults.insert(Fault::UsedAfterEnd);
        }
    }

    fn stmt(&mut self, stmt: &Stmt, frame: &mut Frame) {
        let at = |variable: &Variable| frame[&variable.number];
        match stmt {
            Stmt::Declare(variable) => {
                let value = if variable.kind == Kind::Flag { 0 } else { self.new_option(None) };
                frame.insert(variable.number, value);
            }
            Stmt::Set { flag, value } => {
                let mut tosses = self.random.bits();
                frame.insert(flag.number, self.holds(value, frame, &mut tosses).into());
            }
            Stmt::Alloc { pool, option } => self.options[at(option)] = self.alloc(*pool),
            Stmt::Clear(option) => self.options[at(option)] = None,
            Stmt::Store { option, held } => self.options[at(option)] = Some(at(held)),
            Stmt::Free { pool, held } => self.free(at(held), *pool),
            Stmt::Take(option) => self.options[at(option)] = self.shelved.take(),
            Stmt::Put(held) => {
                if self.offer(at(held), false).is_some() {
                    self.faults.insert(Fault::NoRoom);
                }
            }
            Stmt::Exchange { replaces, held, option } => {
                self.options[at(option)] = self.offer(at(held), *replaces);
            }
            // The checker accepts a `continue` only where nothing follows it.
            Stmt::Forward { held, .. } => {
                self.touch(at(held));
                self.forwarded.push(at(held));
            }
            Stmt::Touch(target) => self.touch(at(target)),
            Stmt::Call { resource, args } => self.call(*resource, args, frame),
            Stmt::Match { option, binder, blocks, .. } => {
                let held = self.options[at(option)];
                if let Some(held) = held {
                    frame.insert(binder.number, held);
                }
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

    /// Offers a box to the deque, and returns the one for which there is no room.
    fn offer(&mut self, held: usize, replaces: bool) -> Option<usize> {
        self.touch(held);
        if replaces || self.shelved.is_none() { self.shelved.replace(held) } else { Some(held) }
    }

    /// Makes a box, unless the pool happens to be empty.
    fn alloc(&mut self, pool: usize) -> Option<usize> {
        if self.random.percent(35) {
            return None;
        }
        self.boxes.push(Life { pool, freed: false, tested: false });
        Some(self.boxes.len() - 1)
    }

    fn free(&mut self, held: usize, pool: usize) {
        self.touch(held);
        self.boxes[held].freed = true;
        if self.boxes[held].pool != pool {
            self.faults.insert(Fault::WrongPool);
        }
    }

    fn call(&mut self, resource: usize, args: &[Variable], frame: &Frame) {
        let procedure = &self.program.procedures[resource];
        let mut values = Vec::new();
        for (arg, param) in args.iter().zip(&procedure.params) {
            let mut value = frame[&arg.number];
            // An option that is passed by value is copied.
            if param.kind == Kind::Given {
                value = self.new_option(self.options[value]);
            }
            values.push(value);
        }
        self.enter(procedure, values);
    }

    fn repeat(&mut self, guard: Option<&Condition>, body: &Block, frame: &mut Frame) {
        // The coins of a guard are tossed once, before the loop.
        let tosses = self.random.bits();
        for _ in 0..TURNS {
            let mut same_tosses = tosses;
            if let Some(guard) = guard
                && !self.holds(guard, frame, &mut same_tosses)
            {
                return;
            }
            self.block(body, frame);
        }
    }

    /// Both sides of `&&` and `||` are evaluated, since an `is` counts as a move even where it is
    /// skipped.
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
