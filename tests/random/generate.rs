//! Random types, statements and functions.
//!
//! Each top-level statement is tried in the model as it is made, and usually dropped if it traps. So
//! programs run long, and end on a trap that is only just reached or on none.

use std::rc::Rc;

use crate::expressions::usize;
use crate::model::{Model, Stop};
use crate::program::*;
use crate::support::Random;

pub struct Generator {
    pub random: Random,
    pub scope: Vec<Rc<Variable>>,
    pub functions: Vec<Rc<Function>>,
    /// In a function without the trace.
    pub pure: bool,
    pub records: Vec<Rc<Record>>,
    /// The few types that this program favours, so that its values can meet.
    integers: Vec<Int>,
    floats: Vec<u32>,
    arrays: Vec<Type>,
    prefix: String,
    names: u32,
}

fn stmt(kind: Kind) -> Stmt {
    kind.into()
}

fn bytes(ty: &Type) -> usize {
    match ty {
        Type::Array(element, len) => len * bytes(element),
        Type::Record(record) => record.members.iter().flatten().map(bytes).sum(),
        _ => 4,
    }
}

pub fn program(seed: u64) -> Program {
    let mut generator = Generator::new(seed);
    for _ in 0..generator.random.below(4) {
        generator.record();
    }
    let table = |_| {
        let ty = Type::Array(Rc::new(generator.number_type()), 2 + generator.random.below(8));
        (
            Rc::new(Variable {
                name: generator.global_name("table"),
                ty: ty.clone(),
                mutable: false,
                by_reference: false,
            }),
            generator.constant(&ty),
        )
    };
    let tables: Vec<_> = (0..seed % 3).map(table).collect();
    let helpers = generator.random.below(4);
    for number in 0..=helpers {
        generator.function(&tables, number == helpers);
    }
    generator.into_program(seed, tables)
}

impl Generator {
    pub fn into_program(self, seed: u64, tables: Vec<(Rc<Variable>, Expr)>) -> Program {
        let Self { records, functions, .. } = self;
        Program {
            name: format!("program_{seed}"),
            records,
            tables,
            functions,
            verdict_line: Line::default(),
        }
    }

    pub fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let all = [
            (8, false),
            (16, false),
            (32, false),
            (64, false),
            (0, false),
            (8, true),
            (16, true),
            (16, true),
            (32, true),
            (64, true),
        ];
        let integers =
            (0..3).map(|_| random.pick(&all)).map(|(bits, signed)| Int { bits, signed }).collect();
        let floats = random.pick(&[&[][..], &[], &[], &[32], &[32], &[32, 64]]).to_vec();
        let (scope, functions, records, arrays) = Default::default();
        Self {
            random,
            scope,
            functions,
            pure: false,
            records,
            integers,
            floats,
            arrays,
            prefix: format!("p{seed}"),
            names: 0,
        }
    }

    pub fn global_name(&mut self, kind: &str) -> String {
        self.names += 1;
        format!("{}_{kind}{}", self.prefix, self.names)
    }

    pub fn new_variable(&mut self, ty: Type, mutable: bool, by_reference: bool) -> Rc<Variable> {
        self.names += 1;
        Rc::new(Variable { name: format!("v{}", self.names), ty, mutable, by_reference })
    }

    fn constant(&mut self, ty: &Type) -> Expr {
        let Type::Array(element, len) = ty else { return self.literal(ty) };
        self.arrays.push(ty.clone());
        Expr::List((0..*len).map(|_| self.literal(element)).collect())
    }

    pub fn integer_type(&mut self) -> Int {
        let any = Int { bits: self.random.pick(&[8, 16, 32, 64]), signed: self.random.percent(50) };
        if self.random.percent(12) { any } else { self.random.pick(&self.integers) }
    }

    pub fn number_type(&mut self) -> Type {
        if !self.floats.is_empty() && self.random.percent(30) {
            Type::Float(self.random.pick(&self.floats))
        } else {
            Type::Int(self.integer_type())
        }
    }

    fn any_type(&mut self, arrays: bool) -> Type {
        match self.random.below(12) {
            0 => Type::Bool,
            1 => USIZE,
            2..=4 if !self.records.is_empty() => Type::Record(self.random.pick(&self.records)),
            5 if arrays && !self.arrays.is_empty() => self.random.pick(&self.arrays),
            5..=7 if arrays => {
                let nests = self.random.percent(10);
                let element = self.any_type(nests);
                // Now and then, one large enough to push the frame past what AVR addresses directly.
                let len = if bytes(&element) <= 4 && self.random.percent(15) {
                    20 + self.random.below(20)
                } else {
                    1 + self.random.below(if bytes(&element) > 24 { 2 } else { 6 })
                };
                self.arrays.push(Type::Array(Rc::new(element), len));
                self.arrays[self.arrays.len() - 1].clone()
            }
            _ => self.number_type(),
        }
    }

    fn record(&mut self) {
        let variants = self.random.pick(&[1, 1, 1, 2, 3, 4]);
        let members = |_| {
            (0..self.random.below(3) + usize::from(variants == 1))
                .map(|_| self.any_type(true))
                .collect()
        };
        let members: Vec<Vec<Type>> = (0..variants).map(members).collect();
        let record = Rc::new(Record {
            name: self.global_name("Type"),
            packed: variants == 1 && self.random.percent(30),
            members,
        });
        if bytes(&Type::Record(record.clone())) < 200 {
            self.records.push(record);
        }
    }

    fn block(&mut self, depth: u32, bound: &[Rc<Variable>]) -> Block {
        let outer = self.scope.clone();
        self.scope.extend_from_slice(bound);
        let block = (0..1 + self.random.below(2)).map(|_| self.statement(depth)).collect();
        self.scope = outer;
        block
    }

    fn declaration(&mut self, ty: Type) -> Stmt {
        let (value, mutable) = (self.value(&ty, 2), self.random.percent(80));
        let variable = self.new_variable(ty, mutable, false);
        self.scope.push(variable.clone());
        stmt(Kind::Declare(variable, value))
    }

    /// `x = x + step`, perhaps brought back to zero at a limit, as counters and ring indices are.
    fn counter(&mut self, place: Place, ty: Int) -> Stmt {
        let (read, typed) = (|| Box::new(Expr::Read(place.clone())), Type::Int(ty));
        let step = if self.random.percent(60) { Expr::Int(ty, 1) } else { self.value(&typed, 1) };
        let advance = stmt(Kind::Assign(
            place.clone(),
            Expr::Binary(self.random.pick(&["+", "+", "-"]), typed.clone(), read(), Box::new(step)),
        ));
        if self.random.percent(60) {
            return advance;
        }
        let at_limit = Expr::Binary(
            self.random.pick(&["==", ">=", ">"]),
            typed,
            read(),
            Box::new(Expr::Int(ty, 1 + self.random.below(6) as i128)),
        );
        stmt(Kind::If(
            vec![(at_limit, Line::default(), vec![stmt(Kind::Assign(place, Expr::Int(ty, 0)))])],
            vec![advance],
        ))
    }

    fn matching(&mut self, place: Place, record: &Record, depth: u32) -> Stmt {
        let by_reference =
            place.root.mutable && !place.root.by_reference && self.random.percent(50);
        let outer = self.scope.clone();
        self.scope.retain(|variable| !by_reference || *variable != place.root);
        let case = |payload: &Vec<Type>| {
            let binders: Vec<_> = payload
                .iter()
                .map(|ty| self.new_variable(ty.clone(), by_reference, by_reference))
                .collect();
            let body = self.block(depth, &binders);
            (binders, body)
        };
        let cases = record.members.iter().map(case).collect();
        self.scope = outer;
        stmt(Kind::Match(
            if by_reference { Expr::Borrow(true, place, None) } else { Expr::Read(place) },
            cases,
        ))
    }

    fn statement(&mut self, depth: u32) -> Stmt {
        let below = depth.saturating_sub(1);
        match self.random.below(if depth == 0 { 8 } else { 14 }) {
            0..=3 if let Some((place, ty)) = self.place(2, true, &|_| true) => {
                stmt(Kind::Assign(place, self.value(&ty, 3)))
            }
            4 | 5
                if let Some((place, Type::Int(ty))) =
                    self.place(1, true, &|ty| matches!(ty, Type::Int(_))) =>
            {
                self.counter(place, ty)
            }
            6 if !self.functions.is_empty() => {
                let ty = self.random.pick(&self.functions).result.0.clone();
                let Some(call) = self.call(&ty, 1) else { return self.declaration(ty) };
                let variable = self.new_variable(ty, true, false);
                self.scope.push(variable.clone());
                stmt(Kind::Declare(variable, call))
            }
            8 | 9 => {
                let arms = (0..self.random.pick(&[1, 1, 2, 3]))
                    .map(|_| (self.condition(2), Line::default(), self.block(below, &[])))
                    .collect();
                stmt(Kind::If(
                    arms,
                    if self.random.percent(50) { self.block(below, &[]) } else { Vec::new() },
                ))
            }
            10..=12 => {
                let ty = if self.random.percent(60) {
                    Int { bits: 0, signed: false }
                } else {
                    self.integer_type()
                };
                let (iterator, lower) = (
                    self.new_variable(Type::Int(ty), false, false),
                    self.random.below(3) as i128 - i128::from(ty.signed) * 2,
                );
                self.scope.push(iterator.clone());
                let (guard, body) =
                    (self.random.percent(30).then(|| self.condition(1)), self.block(below, &[]));
                self.scope.pop();
                stmt(Kind::For(
                    iterator,
                    lower,
                    lower + 1 + self.random.pick(&[0, 1, 2, 3, 4, 5, 7, 19]),
                    guard,
                    body,
                ))
            }
            13 if let Some((place, Type::Record(record))) =
                self.place(1, false, &Type::is_enum) =>
            {
                self.matching(place, &record, below)
            }
            _ => {
                let ty = self.any_type(true);
                self.declaration(ty)
            }
        }
    }

    /// One expression that uses each of its parameters.
    fn pure_function(&mut self) {
        let ty = Type::Int(self.integer_type());
        let params: Vec<_> = (0..2).map(|_| self.new_variable(ty.clone(), false, false)).collect();
        self.scope.extend_from_slice(&params);
        self.pure = true;
        let use_param = |sum: Expr, param: &Rc<Variable>| {
            Expr::Binary(
                "^",
                ty.clone(),
                Box::new(sum),
                Box::new(Expr::Read(Place { root: param.clone(), steps: Vec::new() })),
            )
        };
        let result = params.iter().fold(self.variable(&ty, 2), use_param);
        self.pure = false;
        let name = self.global_name("pure");
        self.functions.push(Rc::new(Function {
            name,
            is_traced: false,
            params,
            body: Vec::new(),
            result: (ty, result, Line::default()),
        }));
    }

    fn function(&mut self, tables: &[(Rc<Variable>, Expr)], is_main: bool) {
        self.scope = tables.iter().map(|(table, _)| table.clone()).collect();
        if !is_main && self.random.percent(20) {
            return self.pure_function();
        }
        let mut model = Model::new(self.random.pick(&[16, 64]), tables);
        let mut params: Vec<Rc<Variable>> = Vec::new();
        for _ in 0..if is_main { 0 } else { self.random.pick(&[1, 2, 2, 3, 3, 7]) } {
            // A repeated type lets a caller pass one object twice.
            let ty = params
                .last()
                .filter(|_| self.random.percent(30))
                .map_or(self.any_type(true), |last| last.ty.clone());
            let by_reference = matches!(ty, Type::Array(..)) || self.random.percent(40);
            let mutable = by_reference && self.random.percent(65);
            params.push(self.new_variable(ty, mutable, by_reference));
        }
        let outer = std::mem::take(&mut self.scope);
        params.iter().for_each(|param| model.define(param, &self.value(&param.ty, 0)).unwrap());
        self.scope = [outer, params.clone()].concat();

        // The caller needs something of each type that its helpers take.
        let wanted =
            self.functions.iter().flat_map(|function| &function.params).filter(|param| {
                is_main && (param.by_reference || matches!(param.ty, Type::Record(_)))
            });
        let mut wanted: Vec<Type> = wanted.map(|param| param.ty.clone()).collect();
        wanted.dedup();
        let (mut body, goal) = (Vec::new(), wanted.len() + if is_main { 9 } else { 3 });
        for _ in 0..200 {
            let (scope, mut tried) = (self.scope.clone(), model.clone());
            let next = match wanted.get(body.len()) {
                Some(Type::Array(element, len)) if self.random.percent(50) => {
                    self.declaration(Type::Array(element.clone(), len + 2))
                }
                Some(ty) => self.declaration(ty.clone()),
                None => self.statement(2),
            };
            match tried.run(&next) {
                Ok(()) => model = tried,
                Err(Stop::Trap(..))
                    if is_main && body.len() + 2 >= goal && self.random.percent(40) =>
                {
                    body.push(next);
                    break;
                }
                Err(_) => {
                    self.scope = scope;
                    continue;
                }
            }
            body.push(next);
            if body.len() >= goal {
                break;
            }
        }
        let ty = if is_main { Type::Bool } else { self.any_type(false) };
        let result = match &ty {
            _ if is_main => Some(Expr::Bool(true)),
            Type::Record(_) => self.copied(&ty, 1),
            _ => Some(self.value(&ty, 1)),
        };
        let result = result
            .map_or((USIZE, usize(1), Line::default()), |result| (ty, result, Line::default()));
        let name = self.global_name("function");
        self.functions.push(Rc::new(Function { name, is_traced: true, params, body, result }));
    }
}
