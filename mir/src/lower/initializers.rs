//! Expressions whose values are stored into memory, and the initializers of aggregates.

use terminac_hir::{self as hir, ExprId, ExprKind};

use super::{Home, Lowerer};
use crate::*;

impl Lowerer<'_> {
    /// Evaluates an expression of any type, and then writes it.
    pub(super) fn store(&mut self, to: Value, id: ExprId) {
        if !self.is_aggregate(id) {
            let value = self.value(id);
            self.b.store(to, value);
        } else if self.b.pointer(to).access == Access::PLAIN {
            self.store_in_plain_memory(to, id);
        } else {
            self.store_in_other_memory(to, id);
        }
    }

    fn store_in_plain_memory(&mut self, to: Value, id: ExprId) {
        let expr = &self.program.exprs[self.substituted(id)];
        if let ExprKind::Call { .. } = expr.kind {
            self.call(expr, Some(to));
        } else if expr.kind.is_initializer() {
            let tree = self.initializer(id, false);
            self.initialize(to, tree);
        } else {
            let from = self.source(id);
            self.copy(to, from);
        }
    }

    /// Stores an aggregate in memory that is volatile or unaligned.
    fn store_in_other_memory(&mut self, to: Value, id: ExprId) {
        let expr = &self.program.exprs[self.substituted(id)];
        if let ExprKind::Fill(element) = expr.kind
            && self.is_steady(element)
        {
            // The memory is filled in place, since a copy of it might not fit the stack.
            let (index, open) = self.b.begin_loop(self.b.array_at(to).1);
            let to = self.b.element(to, index);
            let value = self.value(element);
            self.b.store(to, value);
            self.b.end_loop(open);
        } else if self.overlays.parts.contains(&expr.ty) {
            // Binders of different variants may partly overlap, so the value is copied out first.
            let from = self.operand(id, false);
            self.copy(to, self.source_at(from));
        } else {
            let from = self.source(id);
            self.copy(to, from);
        }
    }

    pub(super) fn initialize(&mut self, to: Value, tree: Tree<Value>) {
        match tree {
            Tree::Leaf(from) => self.b.copy(to, from),
            tree => self.b.init(to, tree),
        }
    }

    /// Whether this is a scalar that no store to volatile memory can change.
    fn is_steady(&self, id: ExprId) -> bool {
        let expr = &self.program.exprs[id];
        expr.constant.is_some() || !self.is_aggregate(id) && matches!(expr.kind, ExprKind::Local(_))
    }

    /// `exposed` says that a call comes before the tree is written, and might change its leaves.
    fn initializer(&mut self, id: ExprId, exposed: bool) -> Tree<Value> {
        let expr = &self.program.exprs[self.substituted(id)];
        if let ExprKind::Fill(element) = expr.kind
            && let hir::Type::Array { len, .. } = self.program.types[expr.ty]
        {
            if len == 0 {
                return Tree::Zero;
            }
            if expr.calls || self.reads_register(element) {
                return Tree::Leaf(self.fill_one_by_one(expr.ty, element, len));
            }
        }
        let exposed_inside = exposed || expr.calls;
        match self.tree(expr, &mut |this, part| Some(this.initializer(part, exposed_inside))) {
            Some(Tree::Variant(variant, values)) => {
                let ty = self.ty(expr.ty);
                self.variant(ty, variant, values)
            }
            Some(tree) => tree,
            None => Tree::Leaf(self.operand(id, exposed)),
        }
    }

    /// Fills a new array by evaluating `element` once for each place, and returns its address.
    fn fill_one_by_one(&mut self, ty: hir::TypeId, element: ExprId, len: u64) -> Value {
        let ty = self.ty(ty);
        let array = self.b.slot(ty, None);
        self.b.init(array, Tree::Zero);
        let (index, open) = self.b.begin_loop(len);
        let to = self.b.element(array, index);
        self.store(to, element);
        self.b.end_loop(open);
        array
    }

    /// Whether evaluating an expression reads volatile memory, so that each evaluation counts.
    fn reads_register(&self, id: ExprId) -> bool {
        let kind = &self.program.exprs[id].kind;
        let mut found = match *kind {
            ExprKind::Field { base, index }
                if let hir::Type::Class(class) = self.program.type_of(base) =>
            {
                matches!(
                    self.program.classes[class].fields[index as usize].kind,
                    hir::FieldKind::Located(_)
                )
            }
            ExprKind::Local(local) => {
                let types = &self.b.module.types;
                let pointer = match self.frame.locals[&local] {
                    Home::Value(value) => types.as_pointer(self.b.body.ty(value)),
                    Home::Memory(slot) => types.as_pointer(self.b.pointer(slot).to),
                };
                pointer.is_some_and(|pointer| pointer.access.volatile)
            }
            _ => false,
        };
        kind.operands(|operand| found = found || self.reads_register(operand));
        found
    }
}
