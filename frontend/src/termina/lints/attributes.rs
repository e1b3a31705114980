//! Attributes that are repeated, or that have no effect.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, Span};

use super::Linter;
use crate::termina::ast::Attribute;

pub fn check(linter: &mut Linter<'_>) {
    let mut attributes = Vec::new();
    for item in linter.modules.iter().flat_map(|module| module.tree.items) {
        check_repeats(linter, item.attributes);
        attributes.extend(item.attributes);
    }
    if linter.is_versioned() {
        check_ignored(linter, &attributes);
    }
}

fn check_repeats(linter: &mut Linter<'_>, attributes: &[Attribute<'_>]) {
    let mut seen = FxHashMap::default();
    for Attribute { name, .. } in attributes {
        let first = *seen.entry(name.symbol).or_insert(name.span);
        if first != name.span {
            let message = format!("`{}` is given twice", linter.name(name.symbol));
            let lint = Diagnostic::new(Code::AttributeRepeated, name.span, message)
                .related(first, "only this one counts");
            linter.report(lint.help("remove one of the two"));
        }
    }
}

fn check_ignored(linter: &mut Linter<'_>, attributes: &[&Attribute<'_>]) {
    // The checker knows which attribute belongs where, and has warned of the others.
    let mut unreported: FxHashSet<Span> =
        attributes.iter().map(|attribute| attribute.name.span).collect();
    for mut warning in linter.withdraw(Code::UnknownSetting, |span| unreported.contains(&span)) {
        unreported.remove(&warning.primary.span);
        warning.help.get_or_insert_with(|| "remove it".to_owned());
        linter.report(Diagnostic { code: Code::AttributeIgnored, ..warning });
    }
    for attribute in attributes {
        if !unreported.contains(&attribute.name.span) {
            continue;
        }
        let name = linter.name(attribute.name.symbol);
        let (span, message) = match (name, attribute.argument) {
            ("aligned", _) => (attribute.name.span, "Termina 0.7.0 has no `aligned`".to_owned()),
            ("packed" | "unprotected", Some(argument)) => {
                (argument.span, format!("`{name}` takes no argument"))
            }
            _ => continue,
        };
        linter.report(Diagnostic::new(Code::AttributeIgnored, span, message).help("remove it"));
    }
}
