//! Calls of functions, of function pointers and of intrinsics.

use terminac_base::{Code, Diagnostic, Instruction, Span, wording};
use terminac_hir::{self as hir, Callee, ExprId, FunctionKind};

use super::{Checker, Typed};
use crate::ik::ast::{Expr, ExprKind, Name, Use};
use crate::ik::types::Type;

/// What a call is of, once its name is resolved.
struct Target<'a, 'e> {
    callee: Callee,
    /// Operands that come before the arguments.
    leading: Vec<ExprId>,
    params: &'a [Type<'a>],
    args: &'e [Expr<'a>],
    result: Type<'a>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn call(&mut self, call: &Expr<'a>) -> Typed<'a> {
        let (name, args, target) = match call.kind {
            ExprKind::Call(name, ref args) => (name, args, self.named_target(name, args)),
            ExprKind::CallVariable(used, ref args) => {
                (used.0, args, self.pointer_target(used, args))
            }
            _ => return self.value(call, None),
        };
        let Some(Target { callee, mut leading, params, args: rest, result }) = target else {
            return self.poison(call.span);
        };
        if !self.require_count(name, params.len() + args.len() - rest.len(), args.len()) {
            return self.poison(call.span);
        }
        leading.extend(rest.iter().zip(params).map(|(arg, &ty)| self.given(arg, ty)));
        let ty = self.represent(result);
        Typed {
            expr: self.add(hir::ExprKind::Call { callee, args: leading }, ty, call.span),
            ty: result,
        }
    }

    fn require_count(&mut self, name: Name<'_>, due: usize, given: usize) -> bool {
        if due != given {
            let message =
                format!("`{}` takes {}, not {given}", name.text, wording::count(due, "argument"));
            let mut error = Diagnostic::new(Code::ArgumentCount, name.span, message);
            if let Some((_, function)) = self.functions.get(name.text) {
                error = error.related(function.name.span, "defined here");
            }
            self.report(error);
        }
        due == given
    }

    fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    fn pointer_target<'e>(
        &mut self,
        used: Use<'a>,
        args: &'e [Expr<'a>],
    ) -> Option<Target<'a, 'e>> {
        let (pointer, Use(name, _)) = (self.variable(used), used);
        let error = Diagnostic::new(
            Code::NotCallable,
            name.span,
            format!("`{}` is not a function pointer", name.text),
        );
        match (pointer.ty, self.program.type_of(pointer.expr)) {
            (Type::Error, _) => None,
            (_, hir::Type::Array { .. }) => {
                self.refuse(error.help("copy one element to a variable, and call that"))
            }
            (Type::Function(params, &result), _) => Some(Target {
                callee: Callee::Address,
                leading: vec![pointer.expr],
                params,
                args,
                result,
            }),
            _ => self.refuse(error),
        }
    }

    fn named_target<'e>(&mut self, name: Name<'a>, args: &'e [Expr<'a>]) -> Option<Target<'a, 'e>> {
        if let Some(&(module, function)) = self.functions.get(name.text) {
            self.program.references.push((name.span, function.name.span));
            let callee = Callee::Function(self.declare(module, function, FunctionKind::Free));
            return Some(Target {
                callee,
                leading: Vec::new(),
                params: function.params,
                args,
                result: *function.result,
            });
        }
        let (instruction, params, consumed) = self.intrinsic(name, args)?;
        Some(Target {
            callee: Callee::Machine(instruction),
            leading: Vec::new(),
            params,
            args: &args[consumed..],
            result: Type::Void,
        })
    }

    /// The instruction, the types of its operands, and how many arguments went into choosing it.
    fn intrinsic(
        &mut self,
        name: Name<'a>,
        args: &[Expr<'a>],
    ) -> Option<(Instruction, &'a [Type<'a>], usize)> {
        let Name { text, span } = name;
        let plain = |instruction| Some((instruction, &[][..], 0));
        match (text, args) {
            ("@nop", _) => plain(Instruction::Nop),
            ("@sei", _) => plain(Instruction::EnableInterrupts),
            ("@cli", _) => plain(Instruction::DisableInterrupts),
            ("@wdr", _) => plain(Instruction::ResetWatchdog),
            ("@sleep", _) => plain(Instruction::Sleep),
            // It does nothing unless there is a debugger, which a device that lacks it cannot have.
            ("@break", _) if !self.device.has_break() => plain(Instruction::Nop),
            ("@break", _) => plain(Instruction::Break),
            ("@burn", [count, ..]) => Some(match self.known_count(count) {
                Some(cycles) => (Instruction::Delay(cycles), &[], 1),
                None if self.natural(count).numeric().bits == 8 => {
                    (Instruction::Spin8, &[Type::U8], 0)
                }
                None => (Instruction::Spin16, &[Type::U16], 0),
            }),
            ("@goto", [word, ..]) => {
                let word =
                    self.known_count(word).filter(|&word| word < self.device.flash_bytes / 2);
                let error = || {
                    Diagnostic::new(
                        Code::NotConstant,
                        args[0].span,
                        "`@goto` takes a constant word address in flash",
                    )
                };
                word.map_or_else(
                    || self.refuse(error()),
                    |word| Some((Instruction::Jump(word), &[][..], 1)),
                )
            }
            ("@spm" | "@swtch", _) if self.lacks(text) => self.refuse(Diagnostic::new(
                Code::NotOnDevice,
                span,
                format!("the {} has no `{text}`", self.device.name),
            )),
            ("@spm", [control, ..]) => Some((
                Instruction::StoreProgram(self.control_register(control)?),
                &[Type::U8, Type::U16, Type::U16],
                1,
            )),
            ("@swtch", _) => Some((Instruction::SwitchStack, &[Type::U16, Type::U16], 0)),
            ("@burn" | "@goto" | "@spm", []) => {
                self.require_count(name, if text == "@spm" { 4 } else { 1 }, 0);
                None
            }
            ("@swap" | "@movw" | "@mul", _) => self.refuse(register_intrinsic(text, span)),
            _ => {
                self.unknown(name);
                None
            }
        }
    }

    fn lacks(&self, intrinsic: &str) -> bool {
        match intrinsic {
            "@spm" => !self.device.writes_flash(),
            _ => !self.device.reads_flash(),
        }
    }

    /// A literal of any size, or a constant expression.
    fn known_count(&mut self, expr: &Expr<'a>) -> Option<u32> {
        if let ExprKind::Integer { value, .. } = expr.kind {
            return Some(value);
        }
        let value = self.value(expr, Some(Type::U16));
        self.number(value.expr).map(|number| u32::from(number.bits as u16))
    }

    fn control_register(&mut self, expr: &Expr<'a>) -> Option<u32> {
        let value = self.value(expr, Some(Type::U16)).expr;
        let address = self
            .number(self.alias_address(value).unwrap_or(value))
            .filter(|address| address.bits != 0);
        let error = || {
            Diagnostic::new(
                Code::NotConstant,
                expr.span,
                "this is an alias of the control register, or its address",
            )
        };
        address.map_or_else(|| self.refuse(error()), |address| Some(u32::from(address.bits as u16)))
    }
}

fn register_intrinsic(name: &str, span: Span) -> Diagnostic {
    let instead = match name {
        "@swap" => "`$x << 4 | $x >> 4`",
        "@mul" => "`$a * $b`",
        _ => "`$from -> $to`",
    };
    let message = format!(
        "`{name}` names registers, whose contents only ik8b's own allocator could foretell"
    );
    Diagnostic::new(Code::NotCallable, span, message)
        .help(format!("write {instead}, and the compiler picks the instruction"))
}
