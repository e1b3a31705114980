//! The small functions that checked operations call.

use terminac_base::machine::Assembly;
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
    /// From a narrower signed type to this unsigned one. As a cast, gcc wrongly warns of it in a sum.
    Wrap(Scalar),
    /// To this type from a wider one. As casts, avr-gcc 5.4 takes the sum of two to be always even.
    Narrow(Scalar),
    /// Of floats. Written out, `0 - (float)n` is folded by gcc 12 to a negation, which gives -0 for 0.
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
            Self::Machine(instruction) => format!(
                "avr_{}{}",
                instruction.name(),
                instruction.number().map_or(String::new(), |number| format!("_{number}"))
            ),
            Self::Wrap(ty) => format!("wrap_{ty}"),
            Self::Narrow(ty) => format!("narrowed_{ty}"),
            Self::Difference(ty) => format!("sub_{ty}"),
            Self::FlashRead(ty) => format!("flash_{ty}"),
        }
    }
}

/// Lines of assembly as string literals, one below another.
pub fn assembly_text(lines: &[String], indent: usize) -> String {
    let quoted: Vec<String> = lines.iter().map(|line| line.replace('"', "\\\"")).collect();
    format!("\"{}\"", quoted.join(&format!("\\n\"\n{:indent$}\"", "")))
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
        let values = values
            .iter()
            .chain(&["0"; 3])
            .take(3)
            .filter(|_| self.module.trap_style.carries_values());
        let values: String = values.map(|value| format!(", {value}")).collect();
        let (handler, site) = (TrapStyle::HANDLER, self.site_parameters().1);
        format!(
            "    if ({condition}) {{\n        {handler}({}, {site}{values});\n    }}\n",
            fault_name(fault)
        )
    }

    /// Every helper used so far, each after those it calls.
    pub fn helper_definitions(&mut self) -> String {
        let mut helpers: Vec<(Helper, Name)> = self.helpers.clone().into_iter().collect();
        helpers.sort_by_key(|(helper, _)| !matches!(helper, Helper::Reinterpret(..)));
        let define = |(helper, name): (Helper, Name)| {
            let (result, params, body) = self.definition(helper);
            let site = if body.contains(TrapStyle::HANDLER) {
                format!(", {}", self.site_parameters().0)
            } else {
                String::new()
            };
            // A call would upset the timing of machine instructions.
            let always = if let Helper::Machine(_) = helper {
                "__attribute__((always_inline))\n"
            } else {
                ""
            };
            format!("{always}static inline {result} {name}({params}{site})\n{{\n{body}}}\n\n")
        };
        helpers.into_iter().map(define).collect()
    }

    /// The result type, the parameters and the body.
    fn definition(&mut self, helper: Helper) -> (&'static str, String, String) {
        match helper {
            Helper::Index => {
                let check = self.trap_if("index >= length", Fault::Index, &["index", "length"]);
                ("size_t", "size_t index, size_t length".into(), check + "    return index;\n")
            }
            Helper::Slice => {
                let checks = self.trap_if("upper > length", Fault::SliceEnd, &["upper", "length"])
                    + &self.trap_if("lower > upper", Fault::SliceReversed, &["lower", "upper"])
                    + &self.trap_if(
                        "upper - lower != count",
                        Fault::SliceLength,
                        &["lower", "upper", "count"],
                    );
                (
                    "size_t",
                    "size_t lower, size_t upper, size_t length, size_t count".into(),
                    checks + "    return lower;\n",
                )
            }
            Helper::Shift => {
                let check =
                    self.trap_if("amount >= width", Fault::ShiftAmount, &["amount", "width"]);
                (
                    "uint8_t",
                    "uint64_t amount, size_t width".into(),
                    check + "    return (uint8_t)amount;\n",
                )
            }
            Helper::NonZero(ty) => {
                let ty = self.scalar_name(ty);
                (
                    ty,
                    format!("{ty} divisor"),
                    self.trap_if("divisor == 0", Fault::DivisionByZero, &[])
                        + "    return divisor;\n",
                )
            }
            Helper::Checked(op, ty) => self.checked(op, ty),
            Helper::Machine(instruction) => self.machine(instruction),
            Helper::Remainder(ty) => {
                let ty = self.scalar_name(ty);
                (
                    ty,
                    format!("{ty} a, {ty} b"),
                    format!(
                        "    /* In C, MIN % -1 is undefined. */\n    return ({ty})(b == -1 ? 0 : a % b);\n"
                    ),
                )
            }
            Helper::FromFloat(from, to) => {
                let (below, above) =
                    arithmetic::cast_bounds(from, to, self.module.target.pointer_bits());
                let [below, mut above] =
                    [below, above].map(|bound| expression(&self.literal(bound, false)));
                let (float, integer) = (self.scalar_name(from), self.scalar_name(to));
                if to == Scalar::Usize {
                    above = format!("({float})SIZE_MAX + 1");
                }
                let bits = self
                    .helpers
                    .get(&Helper::Reinterpret(from, from.unsigned()))
                    .map_or(String::new(), |name| format!("{name}(value)"));
                let check = self.trap_if(
                    &format!("!(value > {below} && value < {above})"),
                    Fault::FloatToInteger,
                    &[&bits, &from.bits(0).to_string()],
                );
                (
                    integer,
                    format!("{float} value"),
                    format!("{check}    return ({integer})value;\n"),
                )
            }
            Helper::Reinterpret(from, to) => {
                let (from, to) = (self.scalar_name(from), self.scalar_name(to));
                (
                    to,
                    format!("{from} value"),
                    format!(
                        "    const union {{ {from} from; {to} to; }} both = {{value}};\n    return both.to;\n"
                    ),
                )
            }
            Helper::Wrap(ty) => {
                let (signed, ty) =
                    (self.scalar_name(Helper::wrapped_from(ty)), self.scalar_name(ty));
                (ty, format!("{signed} value"), format!("    return ({ty})value;\n"))
            }
            Helper::Difference(ty) => {
                let ty = self.scalar_name(ty);
                let body = "    /* Where gcc 12 sees that b is an integer, it makes 0 - 0 negative. */\n    return a - b;\n";
                (ty, format!("{ty} a, {ty} b"), body.to_owned())
            }
            Helper::Narrow(ty) => {
                let ty = self.scalar_name(ty);
                let body = "    /* Hides the cast from avr-gcc 5.4, which takes the sum of two to be even. */\n    \
                    __asm__(\"\" : \"+r\"(value));\n    return value;\n";
                (ty, format!("{ty} value"), body.to_owned())
            }
            Helper::FlashRead(ty) => {
                let (read, ty) = (self.flash_read(ty), self.scalar_name(ty));
                (
                    ty,
                    format!("const {ty} *address"),
                    format!("    {ty} value;\n    {read};\n    return value;\n"),
                )
            }
        }
    }

    /// Straight into registers, where the core and the size allow.
    fn flash_read(&mut self, ty: Scalar) -> String {
        let bytes = self.module.types.size(TypeId::of(ty)) as usize;
        let has_plain_lpm =
            self.module.target.device().is_some_and(|device| device.architecture == "avr2");
        let Some(parts) = ['A', 'B', 'C', 'D'].get(..bytes).filter(|_| !has_plain_lpm) else {
            self.need(Feature::FlashCopy);
            return "memcpy_P(&value, address, sizeof value)".to_owned();
        };
        let lines: Vec<String> = parts.iter().map(|part| format!("lpm %{part}0, Z+")).collect();
        format!(r#"__asm__ volatile({} : "=r"(value), "+z"(address))"#, assembly_text(&lines, 21))
    }

    fn machine(&mut self, instruction: Instruction) -> (&'static str, String, String) {
        let device = self.module.target.device().expect("the verifier requires an AVR");
        let Assembly { lines, operands, clobbers } = instruction.assembly_for(device);
        let (params, inputs): (Vec<String>, Vec<String>) = operands
            .into_iter()
            .zip('a'..)
            .map(|((ty, constraint), name)| {
                (format!("{} {name}", self.scalar_name(ty)), format!(" \"{constraint}\"({name})"))
            })
            .unzip();
        let clobbers: String =
            clobbers.iter().map(|register| format!("\"{register}\", ")).collect();
        let body = format!(
            "    __asm__ volatile({} ::{}: {clobbers}\"memory\");\n",
            assembly_text(&lines, 21),
            inputs.join(",")
        );
        ("void", if params.is_empty() { "void".to_owned() } else { params.join(", ") }, body)
    }

    fn checked(&mut self, op: BinaryOp, scalar: Scalar) -> (&'static str, String, String) {
        let (ty, bits) = (self.scalar_name(scalar), scalar.bits(0));
        let (min, max) = (format!("INT{bits}_MIN"), format!("INT{bits}_MAX"));
        let (mut opening, mut second, mut result) =
            (String::new(), ty, format!("a {} b", op.symbol()));
        let condition = match op {
            BinaryOp::Add => format!("b > 0 ? a > {max} - b : a < {min} - b"),
            BinaryOp::Sub => format!("b > 0 ? a < {min} + b : a > {max} + b"),
            BinaryOp::Mul if bits < 64 => {
                opening =
                    format!("    const int{0}_t exact = (int{0}_t)((int{0}_t)a * b);\n", 2 * bits);
                format!("exact < {min} || exact > {max}")
            }
            BinaryOp::Mul => format!(
                "a > 0 ? (b > 0 ? a > {max} / b : b < {min} / a)\n              : (b > 0 ? a < {min} / b : a != 0 && b < {max} / a)"
            ),
            BinaryOp::Shl => {
                self.need(Feature::SignedShift);
                (second, result) =
                    ("uint64_t", format!("({})a << b", self.scalar_name(scalar.unsigned())));
                format!("a < ({min} >> b) || a > ({max} >> b)")
            }
            _ => format!("a == {min} && b == -1"),
        };
        let check = self.trap_if(
            &condition,
            op.overflow(scalar).unwrap_or(Fault::AddOverflow),
            &["(uint64_t)a", "(uint64_t)b", &bits.to_string()],
        );
        let result =
            if bits < 32 || op == BinaryOp::Shl { format!("({ty})({result})") } else { result };
        (ty, format!("{ty} a, {second} b"), format!("{opening}{check}    return {result};\n"))
    }
}
