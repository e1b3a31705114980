//! Resources that keep their data in EEPROM.

use terminac_base::{Code, Diagnostic, Span};
use terminac_hir::*;

use super::Checker;

/// The size of the EEPROM on a target with no chip, where a file stands for it.
const FILE_EEPROM_BYTES: u64 = 1 << 14;

impl Checker<'_> {
    /// Checks an object with `#[eeprom]`. EEPROM is programmed before the program first runs, so
    /// the initial values must be constants.
    pub(super) fn require_storable(
        &mut self,
        class: ClassId,
        fields: &[FieldValue],
        attribute: Span,
    ) {
        for field in fields {
            let kind = self.program.classes[class].fields[field.field as usize].kind;
            let (Binding::Value(value), FieldKind::Data(ty)) = (field.binding, kind) else {
                continue;
            };
            if !self.is_static(value) {
                let message = "a value in EEPROM has to start as a constant";
                let error = Diagnostic::new(Code::NotConstant, field.span, message);
                self.report(error.related(attribute, "the resource is kept in EEPROM"));
            }
            self.eeprom_bytes = self.eeprom_bytes.saturating_add(self.size_bound(ty));
        }
        self.require_eeprom_room(attribute);
    }

    fn require_eeprom_room(&mut self, attribute: Span) {
        let target = self.environment.target;
        let present = target.capabilities().eeprom_bytes.map_or(FILE_EEPROM_BYTES, u64::from);
        let needed = self.eeprom_bytes;
        if needed <= present {
            return;
        }
        let owner = match target.architecture().chip_name {
            Some(chip) => format!("the {chip}"),
            None => "this target".to_owned(),
        };
        let message = format!(
            "the resources so far need {needed} bytes of EEPROM, but {owner} has {present}"
        );
        self.report(Diagnostic::new(Code::NotOnDevice, attribute, message));
        // The count starts again, or every later resource would be reported too.
        self.eeprom_bytes = 0;
    }

    /// Whether a value is built from constants alone. One that is in error passes.
    fn is_static(&self, id: ExprId) -> bool {
        let expr = &self.program.exprs[id];
        if expr.constant.is_some() || expr.ty == TypeId::ERROR {
            return true;
        }
        if let ExprKind::Constant(constant) = expr.kind {
            return self.is_static(self.program.constants[constant].value);
        }
        let mut all_static = expr.kind.is_initializer();
        expr.kind.operands(|operand| all_static = all_static && self.is_static(operand));
        all_static
    }
}
