//! The functions of a general program.
//!
//! Each top-level statement is tried in the model as it is made, and usually dropped if it traps.
//! So programs run long, and end on a trap that is only just reached or on none.

use std::rc::Rc;

use crate::generate::Generator;
use crate::model::{Model, Stop};
use crate::program::*;

/// After this many statements have been tried, a body is left shorter than its plan.
const MOST_TRIES: usize = 200;

/// What a function's body is to be like.
struct Plan {
    /// The body starts by declaring a variable of each of these types.
    declarations: Vec<Type>,
    /// The number of statements that follow those.
    statements: usize,
    may_end_in_trap: bool,
}

impl Generator {
    /// Adds a function for later ones to call.
    pub fn add_helper(&mut self, tables: &[Table]) {
        self.scope = tables.iter().map(|table| table.variable.clone()).collect();
        if self.random.percent(20) {
            return self.add_pure_function();
        }
        let mut model = self.trial_model(tables);
        let params = self.parameters();
        // With nothing in scope, the model's arguments are constants.
        let outer = std::mem::take(&mut self.scope);
        for param in &params {
            model.define(param, &self.value(&param.ty, 0)).unwrap();
        }
        self.scope = [outer, params.clone()].concat();
        let plan = Plan { declarations: Vec::new(), statements: 3, may_end_in_trap: false };
        let body = self.body(model, &plan);
        let result = self.result();
        self.add_traced_function(params, body, result);
    }

    /// Adds the function that the test calls.
    pub fn add_main(&mut self, tables: &[Table]) {
        self.scope = tables.iter().map(|table| table.variable.clone()).collect();
        let model = self.trial_model(tables);
        // It needs something of each type that its helpers do not take as a plain value.
        let mut declarations = Vec::new();
        for param in self.functions.iter().flat_map(|function| &function.params) {
            if param.by_reference || matches!(param.ty, Type::Record(_)) {
                declarations.push(param.ty.clone());
            }
        }
        declarations.dedup();
        let body = self.body(model, &Plan { declarations, statements: 9, may_end_in_trap: true });
        self.add_traced_function(Vec::new(), body, Return::new(Type::Bool, Expr::Bool(true)));
    }

    fn trial_model(&mut self, tables: &[Table]) -> Model {
        let pointer_bits = self.random.pick(&[16, 64]);
        Model::new(pointer_bits, tables)
    }

    fn add_traced_function(&mut self, params: Vec<Rc<Variable>>, body: Block, result: Return) {
        let name = self.global_name("function");
        self.functions.push(Rc::new(Function { name, is_traced: true, params, body, result }));
    }

    /// Adds a function that is one expression, and uses each of its parameters.
    fn add_pure_function(&mut self) {
        let ty = Type::Int(self.integer_type());
        let params = vec![self.new_let(ty.clone()), self.new_let(ty.clone())];
        self.scope.extend_from_slice(&params);
        self.is_traced = false;
        let mut value = self.varying(&ty, 2);
        self.is_traced = true;
        for param in &params {
            value = binary("^", &ty, value, read(param));
        }
        let name = self.global_name("pure");
        let result = Return::new(ty, value);
        let function = Function { name, is_traced: false, params, body: Block::new(), result };
        self.functions.push(Rc::new(function));
    }

    fn parameters(&mut self) -> Vec<Rc<Variable>> {
        let mut params: Vec<Rc<Variable>> = Vec::new();
        for _ in 0..self.random.pick(&[1, 2, 2, 3, 3, 7]) {
            // A repeated type lets a caller pass one object twice.
            let repeats = !params.is_empty() && self.random.percent(30);
            let mut ty = self.any_type(true);
            if repeats {
                ty = params[params.len() - 1].ty.clone();
            }
            let by_reference = matches!(ty, Type::Array(..)) || self.random.percent(40);
            let mutable = by_reference && self.random.percent(65);
            params.push(self.new_variable(ty, mutable, by_reference));
        }
        params
    }

    fn body(&mut self, mut model: Model, plan: &Plan) -> Block {
        let length = plan.declarations.len() + plan.statements;
        let mut body = Block::new();
        for _ in 0..MOST_TRIES {
            let scope = self.scope.clone();
            let stmt = match plan.declarations.get(body.len()) {
                // A longer array can be passed as a slice.
                Some(Type::Array(element, len)) if self.random.percent(50) => {
                    self.declaration(Type::Array(element.clone(), len + 2))
                }
                Some(ty) => self.declaration(ty.clone()),
                None => self.statement(2),
            };
            let may_trap = plan.may_end_in_trap && body.len() + 2 >= length;
            let mut tried = model.clone();
            match tried.run(&stmt) {
                Ok(()) => {
                    model = tried;
                    body.push(stmt);
                }
                Err(Stop::Trap { .. }) if may_trap && self.random.percent(40) => {
                    body.push(stmt);
                    break;
                }
                Err(_) => self.scope = scope,
            }
            if body.len() == length {
                break;
            }
        }
        body
    }

    fn result(&mut self) -> Return {
        let ty = self.any_type(false);
        let value = match ty {
            Type::Record(_) => self.copied(&ty, 1),
            _ => Some(self.value(&ty, 1)),
        };
        match value {
            Some(value) => Return::new(ty, value),
            None => Return::new(USIZE, usize(1)),
        }
    }
}
