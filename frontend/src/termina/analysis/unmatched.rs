//! Whether a `match` can do nothing.
//!
//! A `match` on an `Exception` may leave out the variants that some release of Termina lacks, and
//! does nothing for them. That is a path like any other, unless those variants never arise.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;
use terminac_hir::*;

pub struct Unmatched<'p> {
    program: &'p Program,
    made_by_program: OnceCell<Exceptions>,
}

/// The exceptions that a program makes itself.
struct Exceptions {
    /// The numbers of the variants that it builds as values.
    built: FxHashSet<u32>,
    has_action_result: bool,
}

impl<'p> Unmatched<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, made_by_program: OnceCell::new() }
    }

    /// Whether the subject of a `match` with no `case _` can hold a variant that has no case.
    pub fn is_possible(&self, subject: ExprId, cases: &[Case]) -> bool {
        let program = self.program;
        let ty = match program.type_of(subject) {
            Type::Ref { to, .. } => to,
            _ => program.exprs[subject].ty,
        };
        let variants = program.variants(ty).unwrap_or_default();
        if cases.len() == variants.len() {
            return false;
        }
        let has_case = |number: u32| cases.iter().any(|case| case.variant == number);
        let name = |number: u32| program.name(variants[number as usize].name);
        let made = self.made_by_program.get_or_init(|| made_by_program(program, ty));
        let can_arise = |number: u32| match name(number) {
            "EActionFailure" => made.has_action_result,
            // A program that names the newer variant gets that one for a full queue.
            "EMsgQueueFull" => cases.iter().all(|case| name(case.variant) != "EMsgQueueSendError"),
            _ => true,
        };
        let mut left_out = (0..variants.len() as u32).filter(|&number| !has_case(number));
        left_out.any(|number| can_arise(number) || made.built.contains(&number))
    }
}

fn made_by_program(program: &Program, exception: TypeId) -> Exceptions {
    let mut built = FxHashSet::default();
    for expr in program.exprs.values() {
        if let ExprKind::Variant { variant, .. } = expr.kind
            && expr.ty == exception
        {
            built.insert(variant);
        }
    }
    let can_fail =
        |action: &Function| action.role() == Some(Role::Action) && action.result != TypeId::UNIT;
    Exceptions { built, has_action_result: program.functions.values().any(can_fail) }
}
