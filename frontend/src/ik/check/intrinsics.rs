//! The intrinsics, such as `@sei` and `@burn`, each of which is one machine operation.

use terminac_base::{Code, Diagnostic, Instruction, Span};

use super::Checker;
use crate::ik::ast::{Expr, ExprKind, Name};
use crate::ik::types::Type;

pub struct Intrinsic {
    pub instruction: Instruction,
    /// How many of the first arguments went into the instruction, as constants.
    pub consumed: usize,
    /// The types of the other arguments.
    pub params: &'static [Type<'static>],
}

impl Intrinsic {
    /// An instruction that takes every argument as an operand.
    fn taking(instruction: Instruction, params: &'static [Type<'static>]) -> Self {
        Self { instruction, consumed: 0, params }
    }

    /// An instruction that has the first argument built into it.
    fn holding_first(instruction: Instruction, params: &'static [Type<'static>]) -> Self {
        Self { instruction, consumed: 1, params }
    }
}

impl<'a> Checker<'a, '_> {
    /// Resolves the name of a function that the program does not define.
    pub(super) fn intrinsic(&mut self, name: Name<'a>, args: &[Expr<'a>]) -> Option<Intrinsic> {
        let plain = |instruction| Some(Intrinsic::taking(instruction, &[]));
        match (name.text, args) {
            ("@nop", _) => plain(Instruction::Nop),
            ("@sei", _) => plain(Instruction::EnableInterrupts),
            ("@cli", _) => plain(Instruction::DisableInterrupts),
            ("@wdr", _) => plain(Instruction::ResetWatchdog),
            ("@sleep", _) => plain(Instruction::Sleep),
            // `break` does nothing without a debugger, and a device that lacks it can have none.
            ("@break", _) if !self.device.has_break() => plain(Instruction::Nop),
            ("@break", _) => plain(Instruction::Break),
            ("@burn", [count, ..]) => Some(self.burn(count)),
            ("@goto", [word, ..]) => self.goto(word),
            ("@spm", _) if !self.device.writes_flash() => self.refuse_on_device(name),
            ("@spm", [control, ..]) => self.store_program(control),
            ("@swtch", _) if !self.device.reads_flash() => self.refuse_on_device(name),
            ("@swtch", _) => {
                Some(Intrinsic::taking(Instruction::SwitchStack, &[Type::U16, Type::U16]))
            }
            ("@burn" | "@goto" | "@spm", []) => {
                self.require_count(name, if name.text == "@spm" { 4 } else { 1 }, 0);
                None
            }
            ("@swap" | "@movw" | "@mul", _) => {
                self.report(register_intrinsic(name.text, name.span));
                None
            }
            _ => {
                self.unknown(name);
                None
            }
        }
    }

    fn refuse_on_device(&mut self, name: Name<'a>) -> Option<Intrinsic> {
        let message = format!("the {} has no `{}`", self.device.name, name.text);
        self.report(Diagnostic::new(Code::NotOnDevice, name.span, message));
        None
    }

    fn burn(&mut self, count: &Expr<'a>) -> Intrinsic {
        if let Some(cycles) = self.known_count(count) {
            Intrinsic::holding_first(Instruction::Delay(cycles), &[])
        } else if self.natural(count).numeric().bits == 8 {
            Intrinsic::taking(Instruction::Spin8, &[Type::U8])
        } else {
            Intrinsic::taking(Instruction::Spin16, &[Type::U16])
        }
    }

    fn goto(&mut self, address: &Expr<'a>) -> Option<Intrinsic> {
        if let Some(word) = self.known_count(address)
            && word < self.device.flash_bytes / 2
        {
            return Some(Intrinsic::holding_first(Instruction::Jump(word), &[]));
        }
        let message = "`@goto` takes a constant word address in flash";
        self.report(Diagnostic::new(Code::NotConstant, address.span, message));
        None
    }

    fn store_program(&mut self, control: &Expr<'a>) -> Option<Intrinsic> {
        let value = self.value(control, Some(Type::U16)).expr;
        if let Some(address) = self.number(self.alias_address(value).unwrap_or(value))
            && address.bits != 0
        {
            let instruction = Instruction::StoreProgram(u32::from(address.bits as u16));
            return Some(Intrinsic::holding_first(instruction, &[Type::U8, Type::U16, Type::U16]));
        }
        let message = "this is an alias of the control register, or its address";
        self.report(Diagnostic::new(Code::NotConstant, control.span, message));
        None
    }

    /// The value of a literal of any size, or of a constant expression.
    fn known_count(&mut self, expr: &Expr<'a>) -> Option<u32> {
        if let ExprKind::Integer { value, .. } = expr.kind {
            return Some(value);
        }
        let value = self.value(expr, Some(Type::U16));
        self.number(value.expr).map(|number| u32::from(number.bits as u16))
    }
}

/// Words the error for an intrinsic that takes the numbers of registers.
fn register_intrinsic(name: &str, span: Span) -> Diagnostic {
    let instead = match name {
        "@swap" => "`$x << 4 | $x >> 4`",
        "@mul" => "`$a * $b`",
        _ => "`$from -> $to`",
    };
    let message = format!(
        "`{name}` names registers, whose contents only ik8b's own allocator could foretell"
    );
    let help = format!("write {instead}, and the compiler picks the instruction");
    Diagnostic::new(Code::NotCallable, span, message).help(help)
}
