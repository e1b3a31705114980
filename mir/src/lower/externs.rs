//! Calls of functions that are written in C.
//!
//! The program never calls the C function itself. It imports a function whose name starts with
//! [`Function::EXTERN_PREFIX`], and which takes every value in the program's own layout. An
//! aggregate is passed by pointer, and returned through a first parameter. The driver supplies that
//! import: it is the C function under a second name, or else a shim that converts.

use smol_str::format_smolstr;
use terminac_base::{CompareOp, Fault};
use terminac_hir::{self as hir, ExprId};

use super::outside::Source;
use super::{Lowerer, Specialization};
use crate::kernel::Service;
use crate::*;

/// A place that C is given a reference to.
#[derive(Clone, Copy)]
struct Loan {
    place: Value,
    /// What C gets: the place itself, or a copy of it in plain memory.
    lent: Value,
    is_copy: bool,
    is_mutable: bool,
}

impl Lowerer<'_> {
    /// Returns a scalar result, or the address of an aggregate one unless it was stored `to`.
    pub(super) fn call_extern(
        &mut self,
        function: hir::FunctionId,
        args: &[ExprId],
        to: Option<Value>,
    ) -> Option<Value> {
        let program = self.program;
        let source = &program.functions[function];
        let import = self.declare_extern(function);
        let mut args = self.arguments(args);
        let mut loans = Vec::new();
        for (arg, &param) in args.iter_mut().zip(&source.params) {
            if let hir::Type::Ref { mutable, .. } = program.types[program.locals[param].ty] {
                let loan = self.lend(*arg, mutable, &loans);
                *arg = loan.lent;
                loans.push(loan);
            }
        }
        let result_type = self.ty(source.result);
        let mut aggregate = None;
        if self.b.module.types.is_aggregate(result_type) {
            let slot = self.b.slot(result_type, Some("result".into()));
            args.insert(0, slot);
            aggregate = Some(slot);
        }

        let scalar = self.b.call(import, &args);

        for loan in loans {
            self.take_back(loan);
        }
        if let Some(address) = aggregate {
            self.copy(to.unwrap_or(address), Source { address, is_outside: true });
            return if to.is_some() { None } else { Some(address) };
        }
        if result_type == TypeId::BOOL {
            return Some(self.b.compare_with(CompareOp::Ne, scalar?, 0));
        }
        scalar
    }

    /// Masks interrupts for good, and makes a call that does not return.
    pub(super) fn diverge(&mut self, call: ExprId) {
        let call = &self.program.exprs[call];
        let hir::ExprKind::Call { callee: hir::Callee::Function(function), ref args } = call.kind
        else {
            unreachable!("only a call of an extern function diverges");
        };
        self.kernel(Service::Mask, &[]);
        self.call_extern(function, args, None);
        // Nothing proves that the C keeps its word, so a return is a failed assertion.
        let never = self.b.integer(TypeId::BOOL, 0);
        self.b.guard(never, &[], self.trap(Fault::Assert, call.span));
        self.b.terminate(Terminator::Unreachable);
    }

    fn declare_extern(&mut self, function: hir::FunctionId) -> FunctionId {
        let specialization = Specialization::plain(function);
        if let Some(&known) = self.functions.get(&specialization) {
            return known;
        }
        let program = self.program;
        let source = &program.functions[function];
        let mut params = Vec::new();
        for &param in &source.params {
            let ty = self.ty(program.locals[param].ty);
            let types = &mut self.b.module.types;
            let is_aggregate = types.is_aggregate(ty);
            params.push(if is_aggregate { types.pointer(ty, false, Access::PLAIN) } else { ty });
        }
        let result = match self.ty(source.result) {
            TypeId::VOID => None,
            // The byte that C returns may be neither 0 nor 1.
            TypeId::BOOL => Some(TypeId::U8),
            ty if self.b.module.types.is_aggregate(ty) => {
                params.insert(0, self.b.module.types.pointer(ty, true, Access::PLAIN));
                None
            }
            ty => Some(ty),
        };
        let name = program.name(source.origin.name);
        let name = format_smolstr!("{}{name}", Function::EXTERN_PREFIX);
        self.names.insert(name.clone());
        let import = self.b.module.functions.alloc(Function {
            comment: source.origin.comment.clone(),
            position: self.position_of(&source.origin),
            ..Function::new(name, Linkage::Import, params, result)
        });
        self.functions.insert(specialization, import);
        import
    }

    /// C has only plain pointers. Registers are lent where they are, since reading or writing all
    /// of them would have effects. What lies in flash or EEPROM, or is unaligned, is copied.
    fn lend(&mut self, place: Value, is_mutable: bool, earlier: &[Loan]) -> Loan {
        let Pointer { to, access, .. } = self.b.pointer(place);
        if access.space == Space::Ram && !access.unaligned {
            let lent = self.b.reinterpret(place, to, Access::PLAIN);
            return Loan { place, lent, is_copy: false, is_mutable };
        }
        let mut lent = self.snapshot(self.source_at(place));
        for other in earlier {
            let Pointer { to: other_to, access: other_access, .. } = self.b.pointer(other.place);
            if other_to == to && other_access == access && (is_mutable || other.is_mutable) {
                lent = self.shared_copy(place, lent, other);
            }
        }
        Loan { place, lent, is_copy: true, is_mutable }
    }

    /// Two references to one place get one copy, so that C sees its own writes through both.
    fn shared_copy(&mut self, place: Value, own_copy: Value, other: &Loan) -> Value {
        let Pointer { to, access, .. } = self.b.pointer(place);
        let common = self.b.module.types.pointer(to, false, access);
        let [left, right] = [place, other.place].map(|it| self.b.compute(Op::Bitcast(it), common));
        let is_same = self.b.compare(CompareOp::Eq, left, right);
        let chosen = self.spill(own_copy, "lent");
        self.b.when(is_same, |b| b.store(chosen, other.lent));
        self.b.load(chosen)
    }

    /// Makes valid what C may have written, and moves it to its place if C had a copy.
    fn take_back(&mut self, loan: Loan) {
        if !loan.is_mutable {
            return;
        }
        // Volatile memory is made valid whenever it is read.
        if loan.is_copy || !self.b.pointer(loan.place).access.volatile {
            self.copy(loan.place, Source { address: loan.lent, is_outside: true });
        }
    }
}
