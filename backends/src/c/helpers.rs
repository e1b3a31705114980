//! The small functions that checked operations call.

use terminac_base::{BinaryOp, Fault, Scalar, arithmetic};
use terminac_mir::*;
use terminac_runtime::faults::constant as fault_name;

use super::context::{Context, Feature};
use super::print::expression;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    Index,
    Slice,
    Shift,
    NonZero(Scalar),
    Checked(BinaryOp, Scalar),
    Remainder(Scalar),
    FromFloat(Scalar, Scalar),
    Reinterpret(Scalar, Scalar),
    FlashRead(Scalar),
    /// Casts a narrower signed type to this unsigned one. In a sum, gcc wrongly warns of that cast.
    Wrap(Scalar),
    /// Casts a wider type to this one, where the C compiler must not see the cast.
    Narrow(Scalar),
    /// Subtracts floats. gcc 12 folds `0 - (float)n` to a negation, which gives -0 for 0.
    Difference(Scalar),
    Machine(Instruction),
}

impl Helper {
    /// The type that [`Helper::Wrap`] takes.
    pub fn wrapped_from(to: Scalar) -> Scalar {
        if to == Scalar::U16 { Scalar::I16 } else { Scalar::I32 }
    }

    fn name(self) -> String {
        match self {
            Self::Index => "checked_index".to_owned(),
            Self::Slice => "checked_slice".to_owned(),
            Self::Shift => "checked_shift".to_owned(),
            Self::NonZero(ty) => format!("nonzero_{ty}"),
            Self::Checked(op, ty) => format!("{}_{ty}", op.name()),
            Self::Remainder(ty) => format!("rem_{ty}"),
            Self::FromFloat(from, to) => format!("{from}_to_{to}"),
            Self::Reinterpret(from, _) if from.is_float() => format!("{from}_to_bits"),
            Self::Reinterpret(_, to) => format!("{to}_from_bits"),
            Self::Machine(instruction) => super::avr::helper_name(instruction),
            Self::Wrap(ty) => format!("wrap_{ty}"),
            Self::Narrow(ty) => format!("narrowed_{ty}"),
            Self::Difference(ty) => format!("sub_{ty}"),
            Self::FlashRead(ty) => format!("flash_{ty}"),
        }
    }
}

/// The parts of a helper's C. The parameters that place a trap are added where it can trap.
pub struct Definition {
    pub result: &'static str,
    pub params: String,
    pub body: String,
}

impl Context<'_> {
    pub fn helper(&mut self, helper: Helper) -> Name {
        if let Some(known) = self.helpers.get(&helper) {
            return known.clone();
        }
        if let Helper::FromFloat(from, _) = helper
            && self.module.trap_style.carries_values()
        {
            self.helper(Helper::Reinterpret(from, from.unsigned()));
        }
        let name = self.made_up(&helper.name());
        self.helpers.insert(helper, name.clone());
        name
    }

    /// The parameters that place a trap, and the arguments that pass them on.
    pub fn site_parameters(&self) -> (&'static str, &'static str) {
        match self.module.trap_style {
            TrapStyle::Report => ("const char *file, size_t line", "file, line"),
            _ => ("size_t position", "position"),
        }
    }

    fn trap_if(&self, condition: &str, fault: Fault, values: &[&str]) -> String {
        let mut arguments = String::new();
        if self.module.trap_style.carries_values() {
            for at in 0..3 {
                arguments += &format!(", {}", values.get(at).unwrap_or(&"0"));
            }
        }
        let handler = TrapStyle::HANDLER;
        let (_, site) = self.site_parameters();
        format!(
            "    if ({condition}) {{\n        {handler}({}, {site}{arguments});\n    }}\n",
            fault_name(fault)
        )
    }

    /// Every helper used so far, each after those it calls.
    pub fn helper_definitions(&mut self) -> String {
        let mut helpers: Vec<(Helper, Name)> = self.helpers.clone().into_iter().collect();
        helpers.sort_by_key(|(helper, _)| !matches!(helper, Helper::Reinterpret(..)));
        let mut text = String::new();
        for (helper, name) in helpers {
            let Definition { result, mut params, body } = self.definition(helper);
            if body.contains(TrapStyle::HANDLER) {
                params += &format!(", {}", self.site_parameters().0);
            }
            // A call would upset the timing of machine instructions.
            if let Helper::Machine(_) = helper {
                text += "__attribute__((always_inline))\n";
            }
            text += &format!("static inline {result} {name}({params})\n{{\n{body}}}\n\n");
        }
        text
    }

    fn definition(&mut self, helper: Helper) -> Definition {
        match helper {
            Helper::Index => self.index_check(),
            Helper::Slice => self.slice_check(),
            Helper::Shift => self.shift_check(),
            Helper::NonZero(ty) => self.divisor_check(ty),
            Helper::Checked(op, ty) => self.checked(op, ty),
            Helper::FromFloat(from, to) => self.float_to_integer(from, to),
            Helper::Machine(instruction) => self.machine(instruction),
            Helper::FlashRead(ty) => self.flash_read(ty),
            Helper::Remainder(ty) => {
                let result = format!("return ({})(b == -1 ? 0 : a % b);", self.scalar_name(ty));
                self.binary_helper(ty, &["/* In C, MIN % -1 is undefined. */", &result])
            }
            Helper::Difference(ty) => {
                let why = "/* Where gcc 12 sees that b is an integer, it makes 0 - 0 negative. */";
                self.binary_helper(ty, &[why, "return a - b;"])
            }
            Helper::Reinterpret(from, to) => {
                let members =
                    format!("{} from; {} to;", self.scalar_name(from), self.scalar_name(to));
                let both = format!("const union {{ {members} }} both = {{value}};");
                self.unary_helper(from, to, &[&both, "return both.to;"])
            }
            Helper::Wrap(ty) => {
                let result = format!("return ({})value;", self.scalar_name(ty));
                self.unary_helper(Helper::wrapped_from(ty), ty, &[&result])
            }
            Helper::Narrow(ty) => {
                let why =
                    "/* Hides the cast from avr-gcc 5.4, which takes the sum of two to be even. */";
                self.unary_helper(ty, ty, &[why, r#"__asm__("" : "+r"(value));"#, "return value;"])
            }
        }
    }

    /// A helper whose parameter is called `value`.
    fn unary_helper(&mut self, from: Scalar, to: Scalar, lines: &[&str]) -> Definition {
        let params = format!("{} value", self.scalar_name(from));
        Definition { result: self.scalar_name(to), params, body: indented(lines) }
    }

    /// A helper whose parameters are called `a` and `b`.
    fn binary_helper(&mut self, scalar: Scalar, lines: &[&str]) -> Definition {
        let ty = self.scalar_name(scalar);
        Definition { result: ty, params: format!("{ty} a, {ty} b"), body: indented(lines) }
    }

    fn index_check(&self) -> Definition {
        let check = self.trap_if("index >= length", Fault::Index, &["index", "length"]);
        Definition {
            result: "size_t",
            params: "size_t index, size_t length".to_owned(),
            body: check + "    return index;\n",
        }
    }

    fn slice_check(&self) -> Definition {
        let mut checks = self.trap_if("upper > length", Fault::SliceEnd, &["upper", "length"]);
        checks += &self.trap_if("lower > upper", Fault::SliceReversed, &["lower", "upper"]);
        let values = ["lower", "upper", "count"];
        checks += &self.trap_if("upper - lower != count", Fault::SliceLength, &values);
        Definition {
            result: "size_t",
            params: "size_t lower, size_t upper, size_t length, size_t count".to_owned(),
            body: checks + "    return lower;\n",
        }
    }

    fn shift_check(&self) -> Definition {
        let check = self.trap_if("amount >= width", Fault::ShiftAmount, &["amount", "width"]);
        Definition {
            result: "uint8_t",
            params: "uint64_t amount, size_t width".to_owned(),
            body: check + "    return (uint8_t)amount;\n",
        }
    }

    fn divisor_check(&mut self, scalar: Scalar) -> Definition {
        let ty = self.scalar_name(scalar);
        let check = self.trap_if("divisor == 0", Fault::DivisionByZero, &[]);
        Definition {
            result: ty,
            params: format!("{ty} divisor"),
            body: check + "    return divisor;\n",
        }
    }

    fn float_to_integer(&mut self, from: Scalar, to: Scalar) -> Definition {
        let (below, above) = arithmetic::cast_bounds(from, to, self.module.target.pointer_bits());
        let [below, mut above] =
            [below, above].map(|bound| expression(&self.literal(bound, false)));
        let float = self.scalar_name(from);
        let integer = self.scalar_name(to);
        if to == Scalar::Usize {
            above = format!("({float})SIZE_MAX + 1");
        }
        // This helper exists only if the trap carries the value.
        let to_bits = self.helpers.get(&Helper::Reinterpret(from, from.unsigned()));
        let bits = to_bits.map_or(String::new(), |name| format!("{name}(value)"));
        let check = self.trap_if(
            &format!("!(value > {below} && value < {above})"),
            Fault::FloatToInteger,
            &[&bits, &from.bits(0).to_string()],
        );
        Definition {
            result: integer,
            params: format!("{float} value"),
            body: format!("{check}    return ({integer})value;\n"),
        }
    }

    fn checked(&mut self, op: BinaryOp, scalar: Scalar) -> Definition {
        let ty = self.scalar_name(scalar);
        let bits = scalar.bits(0);
        let mut body = String::new();
        if op == BinaryOp::Mul && bits < 64 {
            let wide = format!("int{}_t", 2 * bits);
            body += &format!("    const {wide} exact = ({wide})(({wide})a * b);\n");
        }
        body += &self.trap_if(
            &overflow_condition(op, bits),
            op.overflow(scalar).unwrap_or(Fault::AddOverflow),
            &["(uint64_t)a", "(uint64_t)b", &bits.to_string()],
        );
        if op == BinaryOp::Shl {
            self.need(Feature::SignedShift);
            let unsigned = self.scalar_name(scalar.unsigned());
            body += &format!("    return ({ty})(({unsigned})a << b);\n");
            return Definition { result: ty, params: format!("{ty} a, uint64_t b"), body };
        }
        let result = format!("a {} b", op.symbol());
        // C does a narrow operation in `int`, and warns unless the result is cast back.
        let result = if bits < 32 { format!("({ty})({result})") } else { result };
        body += &format!("    return {result};\n");
        Definition { result: ty, params: format!("{ty} a, {ty} b"), body }
    }
}

fn indented(lines: &[&str]) -> String {
    lines.iter().map(|line| format!("    {line}\n")).collect()
}

/// The condition on `a` and `b` under which a signed operation overflows. A product of less than
/// 64 bits is tested by its `exact` value.
fn overflow_condition(op: BinaryOp, bits: u32) -> String {
    let min = format!("INT{bits}_MIN");
    let max = format!("INT{bits}_MAX");
    match op {
        BinaryOp::Add => format!("b > 0 ? a > {max} - b : a < {min} - b"),
        BinaryOp::Sub => format!("b > 0 ? a < {min} + b : a > {max} + b"),
        BinaryOp::Mul if bits < 64 => format!("exact < {min} || exact > {max}"),
        BinaryOp::Mul => format!(
            "a > 0 ? (b > 0 ? a > {max} / b : b < {min} / a)\n              \
             : (b > 0 ? a < {min} / b : a != 0 && b < {max} / a)"
        ),
        BinaryOp::Shl => format!("a < ({min} >> b) || a > ({max} >> b)"),
        _ => format!("a == {min} && b == -1"),
    }
}
