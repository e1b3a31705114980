//! What a generated program should do. This shares no code with the compiler, so a fault in lowering
//! or in constant arithmetic shows as a difference.

use std::rc::Rc;

use crate::program::*;

pub const MOST_FUEL: u32 = 1_000_000;

#[derive(Clone, Debug)]
pub enum Value {
    Int(i128),
    Float(f64),
    Bool(bool),
    /// A variant's number, or zero, and the members.
    Members(usize, Vec<Value>),
    Reference(Address),
}

/// A variable on the stack, the way into it, and for a slice the index of its first element.
#[derive(Clone, Debug)]
pub struct Address(usize, Vec<usize>, usize);

/// Why evaluation stopped early.
#[derive(Debug)]
pub enum Stop {
    Trap(u32, String),
    TooLong,
}

#[derive(Clone)]
pub struct Model {
    pointer_bits: u32,
    stack: Vec<(String, Value)>,
    trace: u32,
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

    fn holds(&self) -> bool {
        matches!(self, Value::Bool(true))
    }
}

impl Model {
    pub fn new(pointer_bits: u32, tables: &[(Rc<Variable>, Expr)]) -> Self {
        let mut model = Self {
            pointer_bits,
            stack: Vec::new(),
            trace: 0,
            line: 0,
            is_traced: true,
            fuel: 6000,
            functions: Vec::new(),
        };
        tables.iter().for_each(|(table, value)| model.define(table, value).unwrap());
        model
    }

    /// The trace that a program ends with.
    pub fn trace(program: &Program, pointer_bits: u32) -> Result<u32, Stop> {
        let mut model = Self::new(pointer_bits, &program.tables);
        (model.functions, model.fuel) = (program.functions.clone(), MOST_FUEL);
        model.call(program.functions.last().unwrap(), &[])?;
        Ok(model.trace)
    }

    /// The report that a program's test should give, after the file's name.
    pub fn report(program: &Program, pointer_bits: u32) -> Option<String> {
        match Self::trace(program, pointer_bits) {
            Ok(trace) => Some(format!(
                "{}: assertion failed: left is {trace}, right is 4294967296",
                program.verdict_line.get()
            )),
            Err(Stop::Trap(line, report)) => Some(format!("{line}: {report}")),
            Err(Stop::TooLong) => None,
        }
    }

    pub fn define(&mut self, variable: &Variable, value: &Expr) -> Result<(), Stop> {
        let value = self.eval(value)?;
        self.stack.push((variable.name.clone(), value));
        Ok(())
    }

    fn trap<T>(&self, report: String) -> Result<T, Stop> {
        Err(Stop::Trap(self.line, report))
    }

    fn width(&self, ty: Int) -> u32 {
        if ty.bits == 0 { self.pointer_bits } else { ty.bits }
    }

    fn wrap(&self, ty: Int, value: i128) -> i128 {
        let modulus = 1_i128 << self.width(ty);
        let low = value.rem_euclid(modulus);
        if ty.signed && low >= modulus / 2 { low - modulus } else { low }
    }

    fn at(&mut self, Address(slot, path, _): &Address) -> &mut Value {
        path.iter().fold(&mut self.stack[*slot].1, |value, &step| match value {
            Value::Members(_, members) => &mut members[step],
            other => panic!("{other:?} has no members"),
        })
    }

    /// The address of a place, and its type.
    fn locate(&mut self, place: &Place) -> Result<(Address, Type), Stop> {
        let slot = self.stack.iter().rposition(|(name, _)| *name == place.root.name).unwrap();
        let mut address = if let Value::Reference(address) = &self.stack[slot].1 {
            address.clone()
        } else {
            Address(slot, Vec::new(), 0)
        };
        let mut ty = place.root.ty.clone();
        for step in &place.steps {
            let (at, inner) = match (step, &ty) {
                (Step::Field(field), Type::Record(record)) => {
                    (*field, record.members[0][*field].clone())
                }
                (Step::Index(index), Type::Array(element, len)) => match self.eval(index)?.int() {
                    index if index < *len as i128 => (index as usize, Type::clone(element)),
                    index => {
                        return self.trap(format!(
                            "index out of bounds: the index is {index} but the length is {len}"
                        ));
                    }
                },
                _ => unreachable!(),
            };
            address.1.push(at + std::mem::take(&mut address.2));
            ty = inner;
        }
        Ok((address, ty))
    }

    fn see(&mut self, value: &Value, ty: &Type, skip: usize) {
        let mut words = |words: &[u64]| {
            words.iter().for_each(|&word| {
                self.trace = self.trace.rotate_left(5).wrapping_add(word as u32).wrapping_add(1)
            })
        };
        match (value, ty) {
            (&Value::Int(value), Type::Int(Int { bits: 64 | 0, .. })) => {
                words(&[value as u64, value as u64 >> 32])
            }
            (&Value::Int(value), _) => words(&[value as u64]),
            (Value::Float(value), _) if value.is_nan() => {}
            (&Value::Float(value), Type::Float(32)) => words(&[(value as f32).to_bits().into()]),
            (Value::Float(value), _) => words(&[value.to_bits(), value.to_bits() >> 32]),
            (Value::Bool(value), _) => words(&[1][..usize::from(*value)]),
            (Value::Members(_, elements), Type::Array(element, len)) => {
                elements[skip..][..*len].iter().for_each(|value| self.see(value, element, 0))
            }
            (Value::Members(variant, members), Type::Record(record)) => {
                words(&[*variant as u64][..usize::from(ty.is_enum())]);
                members
                    .iter()
                    .zip(&record.members[*variant])
                    .for_each(|(value, ty)| self.see(value, ty, 0));
            }
            _ => unreachable!(),
        }
    }

    fn integer(&self, op: &str, ty: Int, a: i128, b: i128) -> Result<Value, Stop> {
        let width = self.width(ty);
        let exact = match op {
            "/" | "%" if b == 0 => return self.trap("division by zero".into()),
            "<<" | ">>" if b >= width.into() => {
                return self.trap(format!(
                    "shift amount too large: the amount is {b} but the value has {width} bits"
                ));
            }
            "+" => a + b,
            "-" => a - b,
            "*" => a.wrapping_mul(b),
            "/" => a / b,
            "%" => a % b,
            "&" => a & b,
            "|" => a | b,
            "^" => a ^ b,
            "<<" => a << b,
            ">>" => a >> b,
            _ => return Ok(compare(op, a, b)),
        };
        if ty.signed && self.wrap(ty, exact) != exact {
            return self.trap(format!("signed overflow: {a} {op} {b} does not fit in i{width}"));
        }
        Ok(Value::Int(self.wrap(ty, exact)))
    }

    fn cast(&self, value: Value, from: &Type, to: &Type) -> Result<Value, Stop> {
        Ok(match (value, to) {
            (Value::Int(value), &Type::Int(to)) => Value::Int(self.wrap(to, value)),
            (Value::Int(value), Type::Float(32)) => Value::Float((value as f32).into()),
            (Value::Int(value), _) => Value::Float(value as f64),
            (Value::Float(value), &Type::Int(to))
                if !value.is_nan() && self.wrap(to, value as i128) == value as i128 =>
            {
                Value::Int(value as i128)
            }
            (Value::Float(value), Type::Int(_)) => {
                let shown = if *from == Type::Float(32) {
                    format!("{:?}", value as f32)
                } else {
                    format!("{value:?}")
                };
                return self
                    .trap(format!("float out of range: {shown} does not fit in the integer type"));
            }
            (Value::Float(value), Type::Float(32)) => Value::Float((value as f32).into()),
            (value, _) => value,
        })
    }

    fn borrow(
        &mut self,
        place: &Place,
        slice: &Option<(Box<[Expr; 2]>, usize)>,
    ) -> Result<Value, Stop> {
        let (mut address, ty) = self.locate(place)?;
        if let (Some((bounds, count)), Type::Array(_, len)) = (slice, ty) {
            let (lower, upper) = (self.eval(&bounds[0])?.int(), self.eval(&bounds[1])?.int());
            if upper > len as i128 {
                return self.trap(format!(
                    "slice out of bounds: the upper bound is {upper} but the length is {len}"
                ));
            } else if lower > upper {
                return self.trap(format!("slice bounds reversed: {lower} .. {upper}"));
            } else if upper - lower != *count as i128 {
                return self.trap(format!(
                    "slice of the wrong length: {lower} .. {upper} does not have length {count}"
                ));
            }
            address.2 += lower as usize;
        }
        Ok(Value::Reference(address))
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Value>, Stop> {
        exprs.into_iter().map(|expr| self.eval(expr)).collect()
    }

    pub fn eval(&mut self, expr: &Expr) -> Result<Value, Stop> {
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
            Expr::Binary(op @ ("&&" | "||"), _, left, right) => match self.eval(left)?.holds() {
                decided if decided == (*op == "||") => Value::Bool(decided),
                _ => self.eval(right)?,
            },
            Expr::Binary(op, ty, left, right) => match (self.eval(left)?, self.eval(right)?, ty) {
                (Value::Int(a), Value::Int(b), &Type::Int(ty)) => self.integer(op, ty, a, b)?,
                (Value::Float(a), Value::Float(b), Type::Float(32)) => {
                    float(op, a as f32, b as f32)
                }
                (Value::Float(a), Value::Float(b), _) => float(op, a, b),
                (a, b, _) => compare(op, a.holds(), b.holds()),
            },
            Expr::Cast(from, to, value) => {
                let value = self.eval(value)?;
                self.cast(value, from, to)?
            }
            Expr::Is(place, _, variant) => Value::Bool(
                matches!(self.eval(&Expr::Read(place.clone()))?, Value::Members(actual, _) if actual == *variant),
            ),
            Expr::Call(function, args) => {
                let args = self.all(args)?;
                self.call(function, &args)?
            }
            Expr::Borrow(_, place, slice) => self.borrow(place, slice)?,
            Expr::Struct(fields) => {
                let mut values: Vec<_> = fields
                    .iter()
                    .map(|&(at, _)| at)
                    .zip(self.all(fields.iter().map(|(_, value)| value))?)
                    .collect();
                values.sort_by_key(|&(at, _)| at);
                Value::Members(0, values.into_iter().map(|(_, value)| value).collect())
            }
            Expr::Variant(_, variant, payload) => Value::Members(*variant, self.all(payload)?),
            Expr::List(elements) => Value::Members(0, self.all(elements)?),
            Expr::Fill(element, len) => {
                Value::Members(0, self.all(std::iter::repeat_n(&**element, *len))?)
            }
        })
    }

    fn call(&mut self, function: &Function, args: &[Value]) -> Result<Value, Stop> {
        let current = self.functions.iter().find(|current| current.name == function.name).cloned();
        let function = current.as_deref().unwrap_or(function);
        let (mark, line) = (self.stack.len(), self.line);
        self.stack.extend(
            function.params.iter().map(|param| param.name.clone()).zip(args.iter().cloned()),
        );
        let caller_is_traced = std::mem::replace(&mut self.is_traced, function.is_traced);
        if function.is_traced {
            self.see(&Value::Int(0), &Type::Bool, 0);
        }
        self.open_block(&function.body, &function.params)?;
        self.line = function.result.2.get();
        let result = self.eval(&function.result.1)?;
        self.stack.truncate(mark);
        (self.line, self.is_traced) = (line, caller_is_traced);
        Ok(result)
    }

    /// Runs a block, and leaves its variables on the stack.
    fn open_block(&mut self, block: &Block, bound: &[Rc<Variable>]) -> Result<(), Stop> {
        block.iter().try_for_each(|stmt| self.run(stmt))?;
        if !self.is_traced {
            return Ok(());
        }
        for variable in bound.iter().chain(declared(block)) {
            let (address, ty) =
                self.locate(&Place { root: variable.clone(), steps: Vec::new() })?;
            let value = self.at(&address).clone();
            self.fuel =
                self.fuel.saturating_sub(if let Type::Array(_, len) = ty { len as u32 } else { 1 });
            self.see(&value, &ty, address.2);
        }
        Ok(())
    }

    fn block(
        &mut self,
        block: &Block,
        bound: &[Rc<Variable>],
        values: Vec<Value>,
    ) -> Result<(), Stop> {
        let mark = self.stack.len();
        self.stack.extend(bound.iter().map(|variable| variable.name.clone()).zip(values));
        self.open_block(block, bound).map(|()| self.stack.truncate(mark))
    }

    pub fn run(&mut self, stmt: &Stmt) -> Result<(), Stop> {
        self.line = stmt.line.get();
        match &stmt.kind {
            Kind::Declare(variable, value) => self.define(variable, value)?,
            Kind::Assign(place, value) => {
                let ((address, _), value) = (self.locate(place)?, self.eval(value)?);
                match (self.at(&address), value) {
                    (Value::Members(variant, members), Value::Members(new_variant, new))
                        if matches!(place.root.ty, Type::Array(..)) && place.steps.is_empty() =>
                    {
                        *variant = new_variant;
                        members[address.2..][..new.len()].clone_from_slice(&new);
                    }
                    (target, value) => *target = value,
                }
            }
            Kind::If(arms, otherwise) => {
                for (condition, line, body) in arms {
                    self.line = line.get();
                    if self.eval(condition)?.holds() {
                        return self.block(body, &[], Vec::new());
                    }
                }
                self.block(otherwise, &[], Vec::new())?;
            }
            Kind::For(iterator, lower, upper, guard, body) => {
                for turn in *lower..*upper {
                    self.line = stmt.line.get();
                    self.stack.push((iterator.name.clone(), Value::Int(turn)));
                    let goes_on = self.eval(guard.as_ref().unwrap_or(&Expr::Bool(true)))?.holds();
                    if goes_on {
                        self.block(body, &[], Vec::new())?;
                    }
                    self.stack.pop();
                    if !goes_on {
                        break;
                    }
                }
            }
            Kind::Match(subject, cases) => {
                let (variant, values) = match self.eval(subject)? {
                    Value::Reference(address) => {
                        let Value::Members(variant, payload) = self.at(&address).clone() else {
                            unreachable!()
                        };
                        (
                            variant,
                            (0..payload.len())
                                .map(|at| {
                                    Value::Reference(Address(
                                        address.0,
                                        [&address.1[..], &[at]].concat(),
                                        0,
                                    ))
                                })
                                .collect(),
                        )
                    }
                    Value::Members(variant, payload) => (variant, payload),
                    _ => unreachable!(),
                };
                self.block(&cases[variant].1, &cases[variant].0, values)?;
            }
        }
        Ok(())
    }
}

fn compare<T: PartialOrd>(op: &str, a: T, b: T) -> Value {
    Value::Bool(match op {
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        _ => a >= b,
    })
}

fn float<T>(op: &str, a: T, b: T) -> Value
where
    T: PartialOrd
        + Into<f64>
        + std::ops::Add<Output = T>
        + std::ops::Sub<Output = T>
        + std::ops::Mul<Output = T>
        + std::ops::Div<Output = T>,
{
    let result = match op {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        _ => return compare(op, a, b),
    };
    Value::Float(result.into())
}
