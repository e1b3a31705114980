//! Programs of a few small routines, each called with many inputs that no optimiser can know.
//!
//! A large function hides the code generator's faults at the joins of branches and in calls, and
//! fits no small device. These routines are as plain as those of real firmware, and each has one of
//! a few shapes.

use std::rc::Rc;

use crate::formulas::{Formulas, with_constant, wrapped};
use crate::generate::Generator;
use crate::model::{MOST_FUEL, Model, Stop};
use crate::program::*;

/// The length of each table of inputs, which is a power of two.
const INPUTS: usize = 16;

/// How large a program may be.
#[derive(Clone, Copy)]
pub struct Size {
    pub routines: usize,
    pub most_params: usize,
    pub most_bits: u32,
    pub most_frame_bytes: usize,
}

impl Size {
    pub const FULL: Self =
        Self { routines: 6, most_params: 14, most_bits: 64, most_frame_bytes: 1024 };
    pub const LEAST: Self =
        Self { routines: 1, most_params: 3, most_bits: 8, most_frame_bytes: 16 };
}

#[derive(Clone, Copy)]
enum Shape {
    Formula,
    Siblings,
    Loop,
    ManyArguments,
    Frame,
    Aliases,
}

/// A program as it grows.
struct Driver {
    generator: Generator,
    size: Size,
    /// The inputs of each type.
    tables: Vec<Table>,
}

impl Driver {
    fn routine(&mut self, shape: Shape, mut ty: Int) -> Rc<Function> {
        let Size { most_params, most_bits, most_frame_bytes, .. } = self.size;
        let mut formulas = Formulas {
            most_params: 2 + self.generator.random.below(3),
            generator: &mut self.generator,
            params: Vec::new(),
            locals: Vec::new(),
            most_bits,
        };
        ty.bits = ty.bits.min(most_bits);
        // In these shapes, signed arithmetic would nearly always overflow.
        if matches!(shape, Shape::Loop | Shape::ManyArguments | Shape::Aliases) {
            ty.signed = false;
        }
        let (body, result) = match shape {
            Shape::Formula => (Block::new(), formulas.lone_formula(ty, 3)),
            Shape::Siblings => formulas.siblings(ty),
            Shape::Loop => formulas.accumulators(ty),
            Shape::ManyArguments => formulas.many_arguments(ty, most_params),
            Shape::Frame => formulas.frame(ty, most_frame_bytes),
            Shape::Aliases => formulas.aliases(ty),
        };
        let params = formulas.params;
        let name = self.generator.global_name("routine");
        let result = Return::new(Type::Int(ty), result);
        Rc::new(Function { name, is_traced: false, params, body, result })
    }

    /// The table of inputs for a type, which is made when it is first needed.
    fn table(&mut self, ty: Int) -> Rc<Variable> {
        let array = Type::Array(Rc::new(Type::Int(ty)), INPUTS);
        if let Some(table) = self.tables.iter().find(|table| table.variable.ty == array) {
            return table.variable.clone();
        }
        // Signed inputs are often well inside their range, since an overflow ends the program.
        let spare_bits =
            if ty.signed { self.generator.random.pick(&[0, 1, 2, ty.bits / 2]) } else { 0 };
        let mut inputs = Vec::new();
        for _ in 0..INPUTS {
            let notable = self.generator.notable_value(ty);
            let any = wrapped(ty, self.generator.random.bits().into());
            inputs.push(Expr::Int(ty, self.generator.random.pick(&[notable, any]) >> spare_bits));
        }
        let table = Table::new(self.generator.global_name("inputs"), array, Expr::List(inputs));
        let variable = table.variable.clone();
        self.tables.push(table);
        variable
    }

    /// An input that changes from round to round.
    fn input(&mut self, ty: &Type, round: &Rc<Variable>) -> Expr {
        match ty {
            &Type::Int(ty) => {
                let offset = Expr::Hidden(U8, self.generator.random.below(INPUTS) as i128);
                let moved = binary("+", &round.ty, read(round), offset);
                let index = with_constant("&", U8, moved, INPUTS as i128 - 1);
                Expr::Read(element(&self.table(ty), cast(index, &round.ty, &USIZE)))
            }
            Type::Record(record) => {
                let variant = self.generator.random.below(record.members.len());
                let Type::Int(ty) = record.members[variant][0] else { unreachable!() };
                let payload = Expr::Int(ty, 1 + self.generator.random.below(3) as i128);
                Expr::Variant(record.clone(), variant, vec![payload])
            }
            _ => {
                let low_bit = with_constant("&", U8, self.input(&Type::Int(U8), round), 1);
                with_constant("==", U8, low_bit, 0)
            }
        }
    }

    /// Declares the objects that a call borrows, and then its result. The end of the block adds
    /// them all to the trace.
    fn call(&mut self, routine: &Rc<Function>, round: &Rc<Variable>, block: &mut Block) {
        let mut args = Vec::new();
        let mut last_object: Option<Rc<Variable>> = None;
        for param in &routine.params {
            if !param.by_reference {
                args.push(self.input(&param.ty, round));
                continue;
            }
            // Two references in a row are often to the same object.
            let object = match last_object {
                Some(last) if last.ty == param.ty && self.generator.random.percent(70) => last,
                _ => {
                    let object = self.generator.new_var(param.ty.clone());
                    block.push(Kind::Declare(object.clone(), self.input(&param.ty, round)).into());
                    object
                }
            };
            args.push(borrow_mutably(&object));
            last_object = Some(object);
        }
        let result = self.generator.new_let(routine.result.ty.clone());
        block.push(Kind::Declare(result, Expr::Call(routine.clone(), args)).into());
    }

    /// A loop that calls the routine.
    fn rounds(&mut self, routine: &Rc<Function>, count: usize) -> Stmt {
        let round = self.generator.new_let(Type::Int(U8));
        let mut block = Block::new();
        // There are mostly two calls, since an optimiser inlines a routine that has only one.
        for _ in 0..self.generator.random.pick(&[1, 2, 2, 2]) {
            self.call(routine, &round, &mut block);
        }
        repeat(round, count, None, block)
    }

    /// Adds a routine, and returns the statement that runs it. Routines are made until one suits:
    /// it must not run too long, and only the last of a program may trap.
    fn add_routine(&mut self, is_last: bool) -> Stmt {
        use Shape::*;
        let random = &mut self.generator.random;
        let shape = if random.percent(60) {
            Siblings
        } else {
            random.pick(&[Formula, Loop, ManyArguments, Frame, Frame, Aliases])
        };
        let mut ty = Int {
            bits: random.pick(&[8, 8, 8, 16, 16, 16, 32, 32, 32, 64]),
            signed: random.percent(25),
        };
        // A check that an alias has led the compiler to remove shows only in a trap.
        let may_trap = is_last && (matches!(shape, Aliases) || random.percent(25));
        let count = if matches!(shape, Frame | Loop) { 4 } else { INPUTS };
        loop {
            let table_count = self.tables.len();
            let record_count = self.generator.records.len();
            let routine = self.routine(shape, ty);
            let rounds = self.rounds(&routine, count);
            let mut model = Model::new(16, &self.tables);
            model.fuel = MOST_FUEL / self.size.routines as u32;
            let suits = match model.run(&rounds) {
                Ok(()) => true,
                Err(Stop::Trap { .. }) => may_trap,
                Err(Stop::TooLong) => false,
            };
            if suits {
                self.generator.functions.push(routine);
                return rounds;
            }
            self.tables.truncate(table_count);
            self.generator.records.truncate(record_count);
            // A signed type may keep overflowing, so sooner or later it is given up.
            ty.signed &= self.generator.random.percent(90);
        }
    }
}

pub fn program(seed: u64, size: Size) -> Program {
    let mut driver = Driver { generator: Generator::new(seed), size, tables: Vec::new() };
    let body =
        (1..=size.routines).map(|number| driver.add_routine(number == size.routines)).collect();
    let Driver { mut generator, tables, .. } = driver;
    let name = generator.global_name("main");
    let result = Return::new(Type::Bool, Expr::Bool(true));
    let main = Function { name, is_traced: true, params: Vec::new(), body, result };
    generator.functions.push(Rc::new(main));
    generator.into_program(seed, tables)
}
