//! The model's operators and casts. An error is the text of a trap's report.

use std::ops::{Add, Div, Mul, Sub};

use crate::model::Value;
use crate::program::{Int, Type};

/// `ty` is the type of the left operand.
pub fn binary(op: &str, ty: &Type, a: Value, b: Value, pointer_bits: u32) -> Result<Value, String> {
    Ok(match (a, b, ty) {
        (Value::Int(a), Value::Int(b), &Type::Int(ty)) => integer(op, ty, a, b, pointer_bits)?,
        (Value::Float(a), Value::Float(b), Type::Float(32)) => float(op, a as f32, b as f32),
        (Value::Float(a), Value::Float(b), _) => float(op, a, b),
        (a, b, _) => compare(op, a.holds(), b.holds()),
    })
}

pub fn cast(value: Value, from: &Type, to: &Type, pointer_bits: u32) -> Result<Value, String> {
    Ok(match (value, to) {
        (Value::Int(value), &Type::Int(to)) => Value::Int(wrap(to, value, pointer_bits)),
        (Value::Int(value), Type::Float(32)) => Value::Float((value as f32).into()),
        (Value::Int(value), _) => Value::Float(value as f64),
        (Value::Float(value), &Type::Int(to)) => {
            let whole = value as i128;
            if value.is_nan() || wrap(to, whole, pointer_bits) != whole {
                let shown = match from {
                    Type::Float(32) => format!("{:?}", value as f32),
                    _ => format!("{value:?}"),
                };
                return Err(format!(
                    "float out of range: {shown} does not fit in the integer type"
                ));
            }
            Value::Int(whole)
        }
        (Value::Float(value), Type::Float(32)) => Value::Float((value as f32).into()),
        (value, _) => value,
    })
}

/// The value of `ty` that has the same low bits as `value`.
fn wrap(ty: Int, value: i128, pointer_bits: u32) -> i128 {
    let modulus = 1_i128 << ty.width(pointer_bits);
    let low = value.rem_euclid(modulus);
    if ty.signed && low >= modulus / 2 { low - modulus } else { low }
}

fn integer(op: &str, ty: Int, a: i128, b: i128, pointer_bits: u32) -> Result<Value, String> {
    let width = ty.width(pointer_bits);
    let exact = match op {
        "/" | "%" if b == 0 => return Err("division by zero".into()),
        "<<" | ">>" if b >= width.into() => {
            return Err(format!(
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
    let wrapped = wrap(ty, exact, pointer_bits);
    if ty.signed && wrapped != exact {
        return Err(format!("signed overflow: {a} {op} {b} does not fit in i{width}"));
    }
    Ok(Value::Int(wrapped))
}

fn float<T>(op: &str, a: T, b: T) -> Value
where
    T: PartialOrd + Into<f64>,
    T: Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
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
