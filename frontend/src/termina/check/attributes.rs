//! Attributes, such as `#[test]` and `#[priority(3)]`.

use terminac_base::{Code, Diagnostic, Span, wording};
use terminac_hir::ClassKind;

use super::Checker;
use crate::termina::ast::{Attribute, InstanceKeyword, Item, ItemKind};

/// A kind of item that can have attributes.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Function,
    Extern,
    Const,
    Struct,
    Task,
    Resource,
}

impl Subject {
    fn of(item: &ItemKind<'_>) -> Option<Self> {
        match item {
            ItemKind::Function(_) => Some(Self::Function),
            ItemKind::Extern { .. } => Some(Self::Extern),
            ItemKind::Constant { stored: true, .. } => Some(Self::Const),
            ItemKind::Struct(_) => Some(Self::Struct),
            ItemKind::Instance { keyword: InstanceKeyword::Class(kind), .. } => match kind {
                ClassKind::Task => Some(Self::Task),
                ClassKind::Resource => Some(Self::Resource),
                ClassKind::Handler | ClassKind::Test => None,
            },
            _ => None,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Function => "a function",
            Self::Extern => "an `extern` function",
            Self::Const => "a `const`",
            Self::Struct => "a struct",
            Self::Task => "a task instance",
            Self::Resource => "a resource instance",
        }
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Eeprom,
    Ram,
    Test,
    ShouldTrap,
    Packed,
    Aligned,
    Priority,
    StackSize,
    Unprotected,
}

/// Each attribute's name, with the kinds of item that it is for.
const KNOWN: [(&str, Kind, &[Subject]); 9] = [
    ("eeprom", Kind::Eeprom, &[Subject::Resource]),
    ("ram", Kind::Ram, &[Subject::Const]),
    ("test", Kind::Test, &[Subject::Function]),
    ("should_trap", Kind::ShouldTrap, &[Subject::Function]),
    ("packed", Kind::Packed, &[Subject::Struct]),
    ("aligned", Kind::Aligned, &[Subject::Struct]),
    ("priority", Kind::Priority, &[Subject::Task]),
    ("stack_size", Kind::StackSize, &[Subject::Task, Subject::Extern]),
    ("unprotected", Kind::Unprotected, &[Subject::Resource]),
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
        let mut found = Attributes::default();
        if let ItemKind::Error = item.kind {
            return found;
        }
        let subject = Subject::of(&item.kind);
        // The attributes are applied backwards, so that the first of two with one name wins.
        for attribute in item.attributes.iter().rev() {
            let name = self.name(attribute.name.symbol);
            let Some((_, kind, wanted)) = KNOWN.into_iter().find(|known| known.0 == name) else {
                self.warn_of_unknown_attribute(attribute);
                continue;
            };
            if subject.is_some_and(|subject| wanted.contains(&subject)) {
                self.apply_attribute(kind, attribute, &mut found);
            } else {
                let message = format!("`{name}` has no effect here");
                let warning = Diagnostic::new(Code::UnknownSetting, attribute.name.span, message);
                let nouns: Vec<&str> = wanted.iter().map(|subject| subject.noun()).collect();
                self.report(warning.help(format!("it belongs on {}", nouns.join(" or "))));
            }
        }
        found
    }

    fn warn_of_unknown_attribute(&mut self, attribute: &Attribute<'_>) {
        let name = self.name(attribute.name.symbol);
        let message = format!("unknown attribute `{name}`");
        let help = wording::did_you_mean(name, KNOWN.map(|(known, ..)| known));
        let warning = Diagnostic::new(Code::UnknownSetting, attribute.name.span, message);
        self.report(warning.maybe_help(help));
        self.attribute_argument(attribute);
    }

    /// Evaluates an argument. It may have any integer type, if its value fits a `u32`.
    fn attribute_argument(&mut self, attribute: &Attribute<'_>) -> Option<u64> {
        let argument = attribute.argument?;
        let value = self.constant_integer(argument, "an attribute's argument");
        let value = self.number(value)?.as_integer();
        let Ok(value) = u32::try_from(value) else {
            let message = format!("an attribute's argument runs from 0 to {}", u32::MAX);
            let error = Diagnostic::new(Code::BadAttribute, argument.span, message);
            self.report(error.label(format!("this is {value}")));
            return None;
        };
        Some(value.into())
    }

    fn apply_attribute(&mut self, kind: Kind, attribute: &Attribute<'_>, found: &mut Attributes) {
        let span = attribute.argument.map_or(attribute.name.span, |argument| argument.span);
        let argument = self.attribute_argument(attribute);
        let argument_in_error = attribute.argument.is_some() && argument.is_none();
        match (kind, argument) {
            (Kind::Test, _) => found.test = true,
            (Kind::ShouldTrap, _) => found.should_trap = Some(span),
            (Kind::Eeprom, _) => found.eeprom = Some(span),
            (Kind::Ram, _) => found.ram = true,
            (Kind::Packed, _) => found.packed = true,
            (Kind::Unprotected, _) => found.unprotected = Some(span),
            (_, None) if argument_in_error => {}
            (Kind::Aligned, None) => {
                found.aligned = Some(self.environment.target.largest_alignment())
            }
            (Kind::Aligned, Some(bytes)) if bytes.is_power_of_two() && bytes <= MAX_ALIGNMENT => {
                found.aligned = Some(bytes)
            }
            (Kind::Aligned, Some(_)) => {
                let message = format!("an alignment is a power of two from 1 to {MAX_ALIGNMENT}");
                self.report(Diagnostic::new(Code::BadAttribute, span, message));
            }
            (Kind::Priority, Some(priority @ 0..=255)) => found.priority = Some(priority as u8),
            (Kind::Priority, Some(_)) => {
                let message = "a priority runs from 0, the most urgent, to 255";
                self.report(Diagnostic::new(Code::BadAttribute, span, message));
            }
            (Kind::StackSize, Some(bytes)) => found.stack_size = Some((bytes as u32, span)),
            (Kind::Priority | Kind::StackSize, None) => {
                let name = self.name(attribute.name.symbol);
                let message = format!("`{name}` needs a number, as in `#[{name}(100)]`");
                self.report(Diagnostic::new(Code::BadAttribute, span, message));
            }
        }
    }
}
