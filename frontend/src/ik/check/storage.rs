//! Constants, aliases, strings and static slots, and whether the device has room for them.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Scalar, Space, Span};
use terminac_hir::{self as hir, ConstantId, ExprId, ExprKind, ModuleId, Placement, TypeId};

use super::build::WORD;
use super::{Checker, Typed};
use crate::ik::ast::{Constant, Name, Variable};
use crate::ik::types::{Numeric, Type};

/// The RAM that variables have to leave for the stack.
const LEAST_STACK_BYTES: u64 = 32;
const MAX_OBJECT_BYTES: u64 = i16::MAX as u64;

#[derive(Default)]
pub struct Storage<'a> {
    /// The constants and aliases that have been used so far.
    constants: FxHashMap<&'a str, ConstantId>,
    aliases: Vec<&'a Constant<'a>>,
    strings: FxHashMap<(&'a [u8], Space), ConstantId>,
    /// The bytes taken so far in each space.
    used: [u64; 3],
}

impl<'a> Checker<'a, '_> {
    pub(super) fn check_constant(&mut self, constant: &Constant<'a>) {
        self.check_type(constant.ty, constant.name.span);
        if !constant.name.is_alias() {
            // A fixed-point constant is written as its bits, so those have to fit.
            let bits = Numeric { fraction: 0, ..constant.ty.numeric() };
            self.require_fit(constant.value, Type::Number(bits), constant.value_span);
        } else if u16::try_from(constant.value).is_err() {
            let message = "an address is from 0 to 0xFFFF";
            self.report(Diagnostic::new(Code::LiteralOutOfRange, constant.value_span, message));
        }
    }

    /// Checks the type of something that holds a value.
    pub(super) fn check_type(&mut self, ty: Type<'a>, span: Span) {
        match ty {
            Type::Void => {
                let message = "only a function's result can be `void`";
                self.report(Diagnostic::new(Code::TypeNotAllowed, span, message));
            }
            Type::Pointer(space, &to) => {
                self.check_space(space, span);
                self.check_type(to, span);
            }
            Type::Function(params, &result) => {
                for &param in params {
                    self.check_type(param, span);
                }
                if result != Type::Void {
                    self.check_type(result, span);
                }
            }
            Type::Number(_) | Type::Error => {}
        }
    }

    fn check_space(&mut self, space: Space, span: Span) -> bool {
        let is_supported = match space {
            Space::Ram => true,
            Space::Flash => self.device.reads_flash(),
            Space::Eeprom => self.device.reads_flash() && !self.device.is_xmega(),
        };
        if !is_supported {
            let message =
                format!("the core of the {} has no `{}` storage", self.device.name, space.name());
            self.report(Diagnostic::new(Code::NotOnDevice, span, message));
        }
        is_supported
    }

    /// The value of a constant, or the address of an alias.
    fn named(&mut self, name: Name<'a>) -> Option<(ExprId, &'a Constant<'a>)> {
        let &(module, constant) = self.constants.get(name.text)?;
        self.program.references.push((name.span, constant.name.span));
        let id = match self.storage.constants.get(name.text) {
            Some(&known) => known,
            None => self.add_constant(module, constant),
        };
        let ty = self.program.constants[id].ty;
        Some((self.add(ExprKind::Constant(id), ty, name.span), constant))
    }

    /// Adds a constant or an alias to the HIR, at its first use.
    fn add_constant(&mut self, module: ModuleId, constant: &'a Constant<'a>) -> ConstantId {
        let &Constant { name, ty, value, hexadecimal, value_span } = constant;
        let scalar = if name.is_alias() { Scalar::U16 } else { ty.numeric().scalar() };
        let made = hir::Constant {
            origin: self.origin(name, Some(module)),
            ty: TypeId::of(scalar),
            value: self.literal(value.into(), scalar, hexadecimal, value_span),
            stored: false,
            placement: Placement::Best,
        };
        let id = self.program.constants.alloc(made);
        self.storage.constants.insert(name.text, id);
        if name.is_alias() {
            self.storage.aliases.push(constant);
        }
        id
    }

    pub(super) fn constant(&mut self, name: Name<'a>) -> Typed<'a> {
        let Some((expr, constant)) = self.named(name) else { return self.unknown(name) };
        Typed { expr, ty: constant.ty }
    }

    pub(super) fn alias(&mut self, name: Name<'a>) -> Typed<'a> {
        let Some((address, alias)) = self.named(name) else { return self.unknown(name) };
        let pointer = Typed { expr: address, ty: Type::Pointer(Space::Ram, &alias.ty) };
        self.follow(pointer, None, name.span)
    }

    /// Takes room in a space, and returns the offset of its start.
    fn reserve(&mut self, space: Space, bytes: u64, span: Span) -> u64 {
        let room = match space {
            Space::Ram => u64::from(self.device.ram_bytes).saturating_sub(LEAST_STACK_BYTES),
            Space::Flash => self.device.flash_bytes.into(),
            Space::Eeprom => self.device.eeprom_bytes.into(),
        };
        let start = self.storage.used[space as usize];
        let end = start + bytes;
        self.storage.used[space as usize] = end;
        // Only the first object that overflows the space is reported.
        let overflows = start <= room && end > room;
        if self.check_space(space, span) && (overflows || bytes > MAX_OBJECT_BYTES) {
            let message = format!("with this, the program keeps {end} bytes in `{}`", space.name());
            let mut help = format!("the {} has room for {room}", self.device.name);
            if space == Space::Ram {
                help += &format!(", after {LEAST_STACK_BYTES} for the stack");
            }
            help += &format!("; one object takes at most {MAX_OBJECT_BYTES}");
            self.report(Diagnostic::new(Code::NotOnDevice, span, message).help(help));
        }
        start
    }

    fn object(&mut self, name: Name<'_>, value: ExprId, placement: Placement) -> ConstantId {
        let origin = self.origin(name, self.body.module);
        let ty = self.program.exprs[value].ty;
        self.program.constants.alloc(hir::Constant { origin, ty, value, stored: true, placement })
    }

    /// A pointer to a string. Equal strings are one object.
    pub(super) fn string(&mut self, bytes: &'a [u8], space: Space, span: Span) -> Typed<'a> {
        let len = bytes.len() as u64 + 1;
        let ty =
            self.program.types.intern(hir::Type::Array { element: TypeId::of(Scalar::Char), len });
        if !self.storage.strings.contains_key(&(bytes, space)) {
            self.reserve(space, len, span);
            let text = self.add(ExprKind::Text(bytes.into()), ty, span);
            let placement =
                if space == Space::Flash { Placement::Flash } else { Placement::Volatile };
            let object = self.object(Name { text: "text", span }, text, placement);
            self.storage.strings.insert((bytes, space), object);
        }
        let whole = self.add(ExprKind::Constant(self.storage.strings[&(bytes, space)]), ty, span);
        let pointer = self.pointer_type(space, Type::U8);
        let expr = self.add(ExprKind::Borrow(whole), pointer, span);
        Typed { expr, ty: Type::Pointer(space, &Type::U8) }
    }

    /// The value of a whole variable. That is `value` itself, or an array full of it.
    pub(super) fn filled(&mut self, variable: &Variable<'a>, value: ExprId) -> ExprId {
        let Some((len, span)) = variable.len else { return value };
        let element = self.program.exprs[value].ty;
        let ty = self.program.types.intern(hir::Type::Array { element, len: len.into() });
        self.add(ExprKind::Fill(value), ty, span)
    }

    /// The place of a variable that outlives its call. Only flash has `value` from the start.
    pub(super) fn static_slot(&mut self, variable: &Variable<'a>, value: ExprId) -> ExprId {
        let name = variable.name;
        let numeric = variable.ty.numeric();
        if let Some((0, span)) = variable.len {
            let message = "an array has at least one element";
            self.report(Diagnostic::new(Code::WrongLength, span, message));
        }
        let bytes = u64::from(numeric.bits / 8) * variable.len.map_or(1, |(len, _)| len.into());
        let start = self.reserve(variable.home, bytes, name.span);
        let zero = self.literal(0, numeric.scalar(), false, name.span);
        self.program.exprs[zero].ty = self.represent(variable.ty);
        let first = self.filled(variable, if variable.home == Space::Flash { value } else { zero });
        let ty = self.program.exprs[first].ty;
        let placement = match variable.home {
            Space::Flash => Placement::Flash,
            Space::Ram if variable.addressed => Placement::Volatile,
            Space::Ram => Placement::Variable,
            Space::Eeprom => {
                let address = self.literal(start.into(), Scalar::U16, false, name.span);
                let pointer =
                    self.program.types.intern(hir::Type::Pointer { space: Space::Eeprom, to: ty });
                let address = self.cast(address, pointer);
                return self.add(ExprKind::Deref(address), ty, name.span);
            }
        };
        let object = self.object(name, first, placement);
        self.add(ExprKind::Constant(object), ty, name.span)
    }

    /// The address of a place that is an alias.
    pub(super) fn alias_address(&self, place: ExprId) -> Option<ExprId> {
        let ExprKind::Deref(pointer) = self.program.exprs[place].kind else { return None };
        let ExprKind::Bitcast(address) = self.program.exprs[pointer].kind else { return None };
        let expr = &self.program.exprs[address];
        let is_named = matches!(expr.kind, ExprKind::Constant(_)) && expr.constant.is_some();
        if is_named && expr.ty == WORD { Some(address) } else { None }
    }

    /// Reports each alias that overlaps the RAM which the program's variables take.
    pub(super) fn check_storage(&mut self) {
        let start = i64::from(self.device.ram_start);
        let end = start + self.storage.used[Space::Ram as usize] as i64;
        for alias in std::mem::take(&mut self.storage.aliases) {
            let alias_end = alias.value + i64::from(alias.ty.numeric().bits / 8);
            if alias.value.max(start) < alias_end.min(end) {
                let message =
                    format!("`{}` lies among the program's own variables", alias.name.text);
                let help = format!(
                    "they take RAM from {start:#X} up to {end:#X}: choose a higher address"
                );
                let error = Diagnostic::new(Code::NotOnDevice, alias.value_span, message);
                self.report(error.help(help));
            }
        }
    }
}
