//! Attributes.

use terminac_base::{Code, Diagnostic, Scalar, Span, wording};
use terminac_hir::{ClassKind, TypeId};

use super::Checker;
use crate::termina::ast::{Attribute, InstanceKeyword, Item, ItemKind};

/// Each attribute with the kind of item that it is for.
const KNOWN: [(&str, &str); 9] = [
    ("eeprom", "a resource instance"),
    ("ram", "a `const`"),
    ("test", "a function"),
    ("should_trap", "a function"),
    ("packed", "a struct"),
    ("aligned", "a struct"),
    ("priority", "a task instance"),
    ("stack_size", "a task instance"),
    ("unprotected", "a resource instance"),
];

/// Larger alignments are more than a stack frame or a linker can be relied on to give.
const MAX_ALIGNMENT: u64 = 4096;

#[derive(Default)]
pub struct Attributes {
    pub test: bool,
    pub should_trap: Option<Span>,
    pub ram: bool,
    pub packed: bool,
    pub aligned: Option<u64>,
    pub priority: Option<u8>,
    pub stack_size: Option<(u32, Span)>,
    pub unprotected: Option<Span>,
    pub eeprom: Option<Span>,
}

impl Checker<'_> {
    pub(super) fn attributes(&mut self, item: &Item<'_>) -> Attributes {
        let subject = match item.kind {
            ItemKind::Error => return Attributes::default(),
            ItemKind::Function(_) => "a function",
            ItemKind::Constant { stored: true, .. } => "a `const`",
            ItemKind::Struct(_) => "a struct",
            ItemKind::Instance { keyword: InstanceKeyword::Class(ClassKind::Task), .. } => {
                "a task instance"
            }
            ItemKind::Instance { keyword: InstanceKeyword::Class(ClassKind::Resource), .. } => {
                "a resource instance"
            }
            _ => "",
        };
        let mut found = Attributes::default();
        // Backwards, so that of two with one name the first has the last word.
        for attribute in item.attributes.iter().rev() {
            let (name, span) = (self.name(attribute.name.symbol), attribute.name.span);
            match KNOWN.into_iter().find(|&(known, _)| known == name) {
                Some((name, wanted)) if wanted == subject => {
                    self.attribute(name, attribute, &mut found)
                }
                Some((name, wanted)) => {
                    let warning = Diagnostic::new(
                        Code::UnknownSetting,
                        span,
                        format!("`{name}` has no effect here"),
                    );
                    self.report(warning.help(format!("it belongs on {wanted}")));
                }
                None => {
                    let help = wording::did_you_mean(name, KNOWN.map(|(known, _)| known));
                    let message = format!("unknown attribute `{name}`");
                    self.report(
                        Diagnostic::new(Code::UnknownSetting, span, message).maybe_help(help),
                    );
                    self.attribute_argument(attribute);
                }
            }
        }
        found
    }

    fn attribute_argument(&mut self, attribute: &Attribute<'_>) -> Option<u64> {
        let value =
            self.constant(attribute.argument?, TypeId::of(Scalar::U32), "an attribute's argument");
        self.program.exprs[value].constant
    }

    fn attribute(&mut self, name: &str, attribute: &Attribute<'_>, found: &mut Attributes) {
        let span = attribute.argument.map_or(attribute.name.span, |argument| argument.span);
        let argument = self.attribute_argument(attribute);
        let mut refuse = |message: String| {
            self.diagnostics.push(Diagnostic::new(Code::BadAttribute, span, message))
        };
        match (name, argument) {
            ("test", _) => found.test = true,
            ("should_trap", _) => found.should_trap = Some(span),
            ("eeprom", _) => found.eeprom = Some(span),
            ("ram", _) => found.ram = true,
            ("packed", _) => found.packed = true,
            ("unprotected", _) => found.unprotected = Some(span),
            (_, None) if attribute.argument.is_some() => {}
            ("aligned", None) => found.aligned = Some(self.environment.target.largest_alignment()),
            ("aligned", Some(bytes)) if bytes.is_power_of_two() && bytes <= MAX_ALIGNMENT => {
                found.aligned = Some(bytes)
            }
            ("aligned", _) => {
                refuse(format!("an alignment is a power of two from 1 to {MAX_ALIGNMENT}"))
            }
            ("priority", Some(priority)) => match u8::try_from(priority) {
                Ok(priority) => found.priority = Some(priority),
                Err(_) => refuse("a priority runs from 0, the most urgent, to 255".to_owned()),
            },
            (_, Some(bytes)) => found.stack_size = Some((bytes as u32, span)),
            (_, None) => refuse(format!("`{name}` needs a number, as in `#[{name}(100)]`")),
        }
    }
}
