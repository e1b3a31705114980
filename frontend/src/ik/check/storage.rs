//! Constants, aliases, strings and static slots, and whether the device has room for them.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Scalar, Space, Span};
use terminac_hir::{self as hir, ConstantId, ExprId, ExprKind, Placement, TypeId};

use super::build::WORD;
use super::{Checker, Typed};
use crate::ik::ast::{Constant, Name, Variable};
use crate::ik::types::Type;

const LEAST_STACK_BYTES: u64 = 32;

#[derive(Default)]
pub struct Storage<'a> {
    constants: FxHashMap<&'a str, ConstantId>,
    aliases: Vec<&'a Constant<'a>>,
    strings: FxHashMap<(&'a [u8], Space), ConstantId>,
    /// By space: the bytes taken so far.
    used: [u64; 3],
}

impl<'a> Checker<'a, '_> {
    pub(super) fn check_constant(&mut self, constant: &Constant<'a>) {
        self.check_type(constant.ty, constant.name.span);
        if !constant.name.text.starts_with('%') {
            let numeric = constant.ty.numeric();
            self.require_fit(
                constant.value,
                Type::Number(crate::ik::types::Numeric { fraction: 0, ..numeric }),
                constant.value_span,
            );
        } else if u16::try_from(constant.value).is_err() {
            self.report(Diagnostic::new(
                Code::LiteralOutOfRange,
                constant.value_span,
                "an address is from 0 to 0xFFFF",
            ));
        }
    }

    /// Checks the type of something that holds a value.
    pub(super) fn check_type(&mut self, ty: Type<'a>, span: Span) {
        match ty {
            Type::Void => self.report(Diagnostic::new(
                Code::TypeNotAllowed,
                span,
                "only a function's result can be `void`",
            )),
            Type::Pointer(space, &to) => {
                self.check_space(space, span);
                self.check_type(to, span);
            }
            Type::Function(params, result) => {
                params
                    .iter()
                    .chain(Some(result).filter(|&&ty| ty != Type::Void))
                    .for_each(|&ty| self.check_type(ty, span));
            }
            Type::Number(_) | Type::Error => {}
        }
    }

    fn check_space(&mut self, space: Space, span: Span) -> bool {
        let is_supported = space == Space::Ram
            || self.device.reads_flash() && !(space == Space::Eeprom && self.device.is_xmega());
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
        let is_alias = name.text.starts_with('%');
        let scalar = if is_alias { Scalar::U16 } else { constant.ty.numeric().scalar() };
        if !self.storage.constants.contains_key(name.text) {
            let origin = self.origin(constant.name, Some(module));
            let value = self.literal(
                constant.value.into(),
                scalar,
                constant.hexadecimal,
                constant.value_span,
            );
            let made = hir::Constant {
                origin,
                ty: TypeId::of(scalar),
                value,
                stored: false,
                placement: Placement::Best,
            };
            self.storage.constants.insert(name.text, self.program.constants.alloc(made));
            self.storage.aliases.extend(is_alias.then_some(constant));
        }
        Some((
            self.add(
                ExprKind::Constant(self.storage.constants[name.text]),
                TypeId::of(scalar),
                name.span,
            ),
            constant,
        ))
    }

    pub(super) fn constant(&mut self, name: Name<'a>) -> Typed<'a> {
        self.named(name)
            .map_or_else(|| self.unknown(name), |(expr, constant)| Typed { expr, ty: constant.ty })
    }

    pub(super) fn alias(&mut self, name: Name<'a>) -> Typed<'a> {
        let Some((address, alias)) = self.named(name) else { return self.unknown(name) };
        self.follow(
            Typed { expr: address, ty: Type::Pointer(Space::Ram, &alias.ty) },
            None,
            name.span,
        )
    }

    /// Takes room in a space, and returns the offset of its start.
    fn reserve(&mut self, space: Space, bytes: u64, span: Span) -> u64 {
        let device = self.device;
        let room = [
            u64::from(device.ram_bytes).saturating_sub(LEAST_STACK_BYTES),
            device.flash_bytes.into(),
            device.eeprom_bytes.into(),
        ];
        let (room, start) = (room[space as usize], self.storage.used[space as usize]);
        self.storage.used[space as usize] += bytes;
        if self.check_space(space, span)
            && (start <= room && start + bytes > room || bytes > i16::MAX as u64)
        {
            let message = format!(
                "with this, the program keeps {} bytes in `{}`",
                start + bytes,
                space.name()
            );
            let stack = if space == Space::Ram {
                format!(", after {LEAST_STACK_BYTES} for the stack")
            } else {
                String::new()
            };
            let help = format!(
                "the {} has room for {room}{stack}; one object takes at most {}",
                device.name,
                i16::MAX
            );
            self.report(Diagnostic::new(Code::NotOnDevice, span, message).help(help));
        }
        start
    }

    fn object(&mut self, name: Name<'_>, value: ExprId, placement: Placement) -> ConstantId {
        let (origin, ty) = (self.origin(name, self.body.module), self.program.exprs[value].ty);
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
        let (whole, pointer) = (
            self.add(ExprKind::Constant(self.storage.strings[&(bytes, space)]), ty, span),
            self.pointer_type(space, Type::U8),
        );
        Typed {
            expr: self.add(ExprKind::Borrow(whole), pointer, span),
            ty: Type::Pointer(space, &Type::U8),
        }
    }

    /// A variable's value for all of it: `value` itself, or an array full of it.
    pub(super) fn filled(&mut self, variable: &Variable<'a>, value: ExprId) -> ExprId {
        let Some((len, span)) = variable.len else { return value };
        let ty = self
            .program
            .types
            .intern(hir::Type::Array { element: self.program.exprs[value].ty, len: len.into() });
        self.add(ExprKind::Fill(value), ty, span)
    }

    /// The place of a variable that outlives its call. Only flash has `value` from the start.
    pub(super) fn static_slot(&mut self, variable: &Variable<'a>, value: ExprId) -> ExprId {
        let (name, numeric) = (variable.name, variable.ty.numeric());
        if let Some((0, span)) = variable.len {
            self.report(Diagnostic::new(
                Code::WrongLength,
                span,
                "an array has at least one element",
            ));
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
        (expr.ty == WORD && expr.constant.is_some() && matches!(expr.kind, ExprKind::Constant(_)))
            .then_some(address)
    }

    pub(super) fn check_storage(&mut self) {
        let start = i64::from(self.device.ram_start);
        let end = start + self.storage.used[Space::Ram as usize] as i64;
        for alias in std::mem::take(&mut self.storage.aliases) {
            if alias.value.max(start)
                < (alias.value + i64::from(alias.ty.numeric().bits / 8)).min(end)
            {
                let message =
                    format!("`{}` lies among the program's own variables", alias.name.text);
                let help = format!(
                    "they take RAM from {start:#X} up to {end:#X}: choose a higher address"
                );
                self.report(
                    Diagnostic::new(Code::NotOnDevice, alias.value_span, message).help(help),
                );
            }
        }
    }
}
