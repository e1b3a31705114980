//! What a generated program should do. This shares no code with the compiler, so a fault in
//! lowering or in constant arithmetic shows as a difference.

use std::rc::Rc;

use crate::arithmetic;
use crate::program::*;

/// The fuel of a whole program.
pub const MOST_FUEL: u32 = 1_000_000;
/// The fuel of one function, while it is being generated.
const TRIAL_FUEL: u32 = 6000;

#[derive(Clone, Debug)]
pub enum Value {
    Int(i128),
    Float(f64),
    Bool(bool),
    /// An array, a struct or an enum. The number is that of the variant, and otherwise zero.
    Members(usize, Vec<Value>),
    Reference(Address),
}

#[derive(Clone, Debug)]
pub struct Address {
    /// The index of a variable on the stack.
    slot: usize,
    /// The index of each member on the way into that variable.
    path: Vec<usize>,
    /// For a slice, this is the index of its first element in the array.
    start: usize,
}

impl Address {
    fn member(mut self, at: usize) -> Self {
        self.path.push(self.start + at);
        self.start = 0;
        self
    }
}

/// Why evaluation stopped early.
#[derive(Debug)]
pub enum Stop {
    Trap {
        line: u32,
        report: String,
    },
    /// The fuel ran out.
    TooLong,
}

#[derive(Clone)]
pub struct Model {
    pointer_bits: u32,
    /// The name and the value of each live variable.
    stack: Vec<(String, Value)>,
    trace: u32,
    /// The line that a trap would be reported at.
    line: u32,
    /// Whether the function that is running is traced.
    is_traced: bool,
    /// How many more expressions may be evaluated.
    pub fuel: u32,
    /// Shrinking edits these, while a call still holds its callee as it was generated.
    functions: Vec<Rc<Function>>,
}

impl Value {
    fn int(&self) -> i128 {
        let Value::Int(value) = *self else { panic!("{self:?} is not an integer") };
        value
    }

    pub fn holds(&self) -> bool {
        matches!(self, Value::Bool(true))
    }
}

impl Model {
    pub fn new(pointer_bits: u32, tables: &[Table]) -> Self {
        let mut model = Self {
            pointer_bits,
            stack: Vec::new(),
            trace: 0,
            line: 0,
            is_traced: true,
            fuel: TRIAL_FUEL,
            functions: Vec::new(),
        };
        for table in tables {
            model.define(&table.variable, &table.value).unwrap();
        }
        model
    }

    /// The trace that a program ends with.
    pub fn trace(program: &Program, pointer_bits: u32) -> Result<u32, Stop> {
        let mut model = Self::new(pointer_bits, &program.tables);
        model.functions = program.functions.clone();
        model.fuel = MOST_FUEL;
        model.call(program.main(), Vec::new())?;
        Ok(model.trace)
    }

    /// The report that a program's test should give, after the file's name.
    pub fn report(program: &Program, pointer_bits: u32) -> Option<String> {
        match Self::trace(program, pointer_bits) {
            Ok(trace) => {
                let line = program.verdict_line.get();
                Some(format!("{line}: assertion failed: left is {trace}, right is 4294967296"))
            }
            Err(Stop::Trap { line, report }) => Some(format!("{line}: {report}")),
            Err(Stop::TooLong) => None,
        }
    }

    pub fn define(&mut self, variable: &Variable, value: &Expr) -> Result<(), Stop> {
        let value = self.eval(value)?;
        self.stack.push((variable.name.clone(), value));
        Ok(())
    }

    fn trap(&self, report: String) -> Stop {
        Stop::Trap { line: self.line, report }
    }

    fn at(&mut self, address: &Address) -> &mut Value {
        let (_, variable) = &mut self.stack[address.slot];
        let mut value = variable;
        for &step in &address.path {
            let Value::Members(_, members) = value else { panic!("a scalar has no members") };
            value = &mut members[step];
        }
        value
    }

    /// The address of a place, and its type.
    fn locate(&mut self, place: &Place) -> Result<(Address, Type), Stop> {
        let slot = self.stack.iter().rposition(|(name, _)| *name == place.root.name).unwrap();
        let mut address = match &self.stack[slot] {
            (_, Value::Reference(address)) => address.clone(),
            _ => Address { slot, path: Vec::new(), start: 0 },
        };
        let mut ty = place.root.ty.clone();
        for step in &place.steps {
            let (at, inner) = match (step, &ty) {
                (&Step::Field(field), Type::Record(record)) => (field, &record.members[0][field]),
                (Step::Index(index), Type::Array(element, len)) => {
                    (self.checked_index(index, *len)?, &**element)
                }
                _ => unreachable!(),
            };
            address = address.member(at);
            ty = inner.clone();
        }
        Ok((address, ty))
    }

    fn checked_index(&mut self, index: &Expr, len: usize) -> Result<usize, Stop> {
        let index = self.eval(index)?.int();
        if index >= len as i128 {
            let report =
                format!("index out of bounds: the index is {index} but the length is {len}");
            return Err(self.trap(report));
        }
        Ok(index as usize)
    }

    fn borrow(&mut self, place: &Place, slice: Option<&Slice>) -> Result<Value, Stop> {
        let (mut address, ty) = self.locate(place)?;
        if let (Some(slice), Type::Array(_, len)) = (slice, ty) {
            address.start += self.checked_start(slice, len)?;
        }
        Ok(Value::Reference(address))
    }

    /// The index at which a slice starts, in an array of this length.
    fn checked_start(&mut self, slice: &Slice, len: usize) -> Result<usize, Stop> {
        let lower = self.eval(&slice.lower)?.int();
        let upper = self.eval(&slice.upper)?.int();
        let count = slice.count;
        let report = if upper > len as i128 {
            format!("slice out of bounds: the upper bound is {upper} but the length is {len}")
        } else if lower > upper {
            format!("slice bounds reversed: {lower} .. {upper}")
        } else if upper - lower != count as i128 {
            format!("slice of the wrong length: {lower} .. {upper} does not have length {count}")
        } else {
            return Ok(lower as usize);
        };
        Err(self.trap(report))
    }

    fn see_word(&mut self, word: u32) {
        self.trace = self.trace.rotate_left(5).wrapping_add(word).wrapping_add(1);
    }

    fn see_wide(&mut self, bits: u64) {
        self.see_word(bits as u32);
        self.see_word((bits >> 32) as u32);
    }

    /// Adds a value to the trace. If `ty` is that of a slice, it begins at the index `start`.
    fn see(&mut self, value: &Value, ty: &Type, start: usize) {
        match (value, ty) {
            (&Value::Int(value), Type::Int(Int { bits: 64 | 0, .. })) => {
                self.see_wide(value as u64)
            }
            (&Value::Int(value), _) => self.see_word(value as u32),
            (Value::Float(value), _) if value.is_nan() => {}
            (&Value::Float(value), Type::Float(32)) => self.see_word((value as f32).to_bits()),
            (Value::Float(value), _) => self.see_wide(value.to_bits()),
            (Value::Bool(true), _) => self.see_word(1),
            (Value::Bool(false), _) => {}
            (Value::Members(_, elements), Type::Array(element, len)) => {
                for value in &elements[start..start + len] {
                    self.see(value, element, 0);
                }
            }
            (Value::Members(variant, members), Type::Record(record)) => {
                if ty.is_enum() {
                    self.see_word(*variant as u32);
                }
                for (value, ty) in members.iter().zip(&record.members[*variant]) {
                    self.see(value, ty, 0);
                }
            }
            _ => unreachable!(),
        }
    }

    fn eval(&mut self, expr: &Expr) -> Result<Value, Stop> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stop::TooLong)?;
        Ok(match expr {
            Expr::Int(_, value) | Expr::Hidden(_, value) => Value::Int(*value),
            Expr::Float(32, value) => Value::Float((*value as f32).into()),
            Expr::Float(_, value) => Value::Float(*value),
            Expr::Bool(value) => Value::Bool(*value),
            Expr::Read(place) => {
                let (address, _) = self.locate(place)?;
                self.at(&address).clone()
            }
            Expr::Binary(op, ty, left, right) => self.binary(op, ty, left, right)?,
            Expr::Cast { from, to, value } => {
                let value = self.eval(value)?;
                let result = arithmetic::cast(value, from, to, self.pointer_bits);
                result.map_err(|report| self.trap(report))?
            }
            Expr::Is(place, _, variant) => {
                let value = self.eval(&Expr::Read(place.clone()))?;
                Value::Bool(matches!(value, Value::Members(actual, _) if actual == *variant))
            }
            Expr::Call(function, args) => {
                let args = self.eval_all(args)?;
                self.call(function, args)?
            }
            Expr::Borrow { place, slice, .. } => self.borrow(place, slice.as_deref())?,
            Expr::Struct(fields) => {
                let mut values = vec![Value::Int(0); fields.len()];
                for (at, value) in fields {
                    values[*at] = self.eval(value)?;
                }
                Value::Members(0, values)
            }
            Expr::Variant(_, variant, payload) => Value::Members(*variant, self.eval_all(payload)?),
            Expr::List(elements) => Value::Members(0, self.eval_all(elements)?),
            Expr::Fill(element, len) => {
                Value::Members(0, self.eval_all(std::iter::repeat_n(&**element, *len))?)
            }
        })
    }

    fn eval_all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Vec<Value>, Stop> {
        exprs.into_iter().map(|expr| self.eval(expr)).collect()
    }

    fn binary(&mut self, op: &str, ty: &Type, left: &Expr, right: &Expr) -> Result<Value, Stop> {
        let a = self.eval(left)?;
        match op {
            "&&" if !a.holds() => Ok(a),
            "||" if a.holds() => Ok(a),
            "&&" | "||" => self.eval(right),
            _ => {
                let b = self.eval(right)?;
                let result = arithmetic::binary(op, ty, a, b, self.pointer_bits);
                result.map_err(|report| self.trap(report))
            }
        }
    }

    fn bind(&mut self, variables: &[Rc<Variable>], values: Vec<Value>) {
        for (variable, value) in variables.iter().zip(values) {
            self.stack.push((variable.name.clone(), value));
        }
    }

    fn call(&mut self, function: &Function, args: Vec<Value>) -> Result<Value, Stop> {
        let edited = self.functions.iter().find(|edited| edited.name == function.name).cloned();
        let function = edited.as_deref().unwrap_or(function);
        let height = self.stack.len();
        let caller_line = self.line;
        let caller_is_traced = self.is_traced;

        self.bind(&function.params, args);
        self.is_traced = function.is_traced;
        if function.is_traced {
            self.see_word(0);
        }
        self.open_block(&function.body, &function.params)?;
        self.line = function.result.line.get();
        let result = self.eval(&function.result.value)?;

        self.stack.truncate(height);
        self.line = caller_line;
        self.is_traced = caller_is_traced;
        Ok(result)
    }

    /// Runs a block, and leaves its variables on the stack. `bound` came into scope with it.
    fn open_block(&mut self, block: &Block, bound: &[Rc<Variable>]) -> Result<(), Stop> {
        for stmt in block {
            self.run(stmt)?;
        }
        if !self.is_traced {
            return Ok(());
        }
        for variable in bound.iter().chain(declared(block)) {
            let (address, ty) = self.locate(&variable.into())?;
            let value = self.at(&address).clone();
            let cost = if let Type::Array(_, len) = ty { len as u32 } else { 1 };
            self.fuel = self.fuel.saturating_sub(cost);
            self.see(&value, &ty, address.start);
        }
        Ok(())
    }

    fn block(&mut self, block: &Block) -> Result<(), Stop> {
        let height = self.stack.len();
        self.open_block(block, &[])?;
        self.stack.truncate(height);
        Ok(())
    }

    pub fn run(&mut self, stmt: &Stmt) -> Result<(), Stop> {
        self.line = stmt.line.get();
        match &stmt.kind {
            Kind::Declare(variable, value) => self.define(variable, value),
            Kind::DeclareLate(variable, first) => {
                // Nothing reads this value, whatever the variable's type.
                self.stack.push((variable.name.clone(), Value::Bool(false)));
                self.run(first)
            }
            Kind::Assign(place, value) => self.assign(place, value),
            Kind::If { arms, otherwise } => self.if_chain(arms, otherwise),
            Kind::For(parts) => self.for_loop(parts, stmt.line.get()),
            Kind::Match { subject, cases } => self.match_cases(subject, cases),
        }
    }

    fn assign(&mut self, place: &Place, value: &Expr) -> Result<(), Stop> {
        let (address, ty) = self.locate(place)?;
        let value = self.eval(value)?;
        match (self.at(&address), value, ty) {
            // The place may be a slice, and so only a part of the array.
            (Value::Members(_, elements), Value::Members(_, new), Type::Array(_, len)) => {
                elements[address.start..address.start + len].clone_from_slice(&new);
            }
            (target, value, _) => *target = value,
        }
        Ok(())
    }

    fn if_chain(&mut self, arms: &[Arm], otherwise: &Block) -> Result<(), Stop> {
        for arm in arms {
            self.line = arm.line.get();
            if self.eval(&arm.condition)?.holds() {
                return self.block(&arm.body);
            }
        }
        self.block(otherwise)
    }

    fn for_loop(&mut self, parts: &Loop, line: u32) -> Result<(), Stop> {
        let guard = parts.guard.as_ref().unwrap_or(&Expr::Bool(true));
        let height = self.stack.len();
        for turn in parts.lower..parts.upper {
            self.line = line;
            self.stack.push((parts.iterator.name.clone(), Value::Int(turn)));
            if !self.eval(guard)?.holds() {
                break;
            }
            self.block(&parts.body)?;
            self.stack.pop();
        }
        self.stack.truncate(height);
        Ok(())
    }

    fn match_cases(&mut self, subject: &Expr, cases: &[Case]) -> Result<(), Stop> {
        let (variant, payload) = match self.eval(subject)? {
            Value::Members(variant, payload) => (variant, payload),
            // The binders of a match on a reference are references into the payload.
            Value::Reference(address) => {
                let Value::Members(variant, payload) = self.at(&address) else { unreachable!() };
                let reference = |at| Value::Reference(address.clone().member(at));
                (*variant, (0..payload.len()).map(reference).collect())
            }
            _ => unreachable!(),
        };
        let Case { binders, body } = &cases[variant];
        let height = self.stack.len();
        self.bind(binders, payload);
        self.open_block(body, binders)?;
        self.stack.truncate(height);
        Ok(())
    }
}
