//! Writing a whole aggregate: by copying it, by setting its bytes, or from a tree of values.
//!
//! A tree becomes one initializer as far as it can. An initializer cannot copy an array or repeat
//! an element, so those parts are *deferred*: they start as zero, and later statements write them.

use terminac_mir::*;

use super::ast::{Expr, Loop, Stmt};
use super::avr;
use super::context::Feature;
use super::writer::Writer;

/// A fill of up to this many constants is written out as a list.
const LONGEST_LIST: u64 = 8;

impl Writer<'_, '_> {
    fn size_of(&mut self, ty: TypeId) -> Expr {
        Expr::atom(format!("sizeof({})", self.context.type_name(ty)))
    }

    pub fn set_bytes(&mut self, to: Value, byte: u8) {
        self.context.need(Feature::Memset);
        let address = self.raw_address(to);
        let size = self.size_of(self.pointer(to).to);
        let args = vec![address, Expr::atom(byte.to_string()), size];
        self.emit(Stmt::Eval(Expr::Call("memset".into(), args)));
    }

    /// Copies one place to another. `source` is the type of a pointer to `from`.
    pub fn copy(&mut self, to: Expr, from: Expr, source: Pointer) {
        let is_array = self.types.as_array(source.to).is_some();
        let function = if source.access.space == Space::Flash {
            self.context.need(Feature::FlashCopy);
            avr::FLASH_COPY
        } else if to == from && matches!(to, Expr::Var(_)) {
            return;
        } else if is_array {
            self.context.need(Feature::Memcpy);
            "memcpy"
        } else {
            return self.emit(Stmt::Assign(to, from));
        };
        self.forget(&to);
        let address_of = |place: Expr| if is_array { place } else { place.address() };
        let args = vec![address_of(to), address_of(from), self.size_of(source.to)];
        self.emit(Stmt::Eval(Expr::Call(function.into(), args)));
    }

    /// Notes that all of a place is about to be written.
    fn forget(&mut self, place: &Expr) {
        // A parameter that points to an array is a variable too, but not the array.
        if let Expr::Var(var) = *place
            && self.types.is_aggregate(self.vars[var].ty)
        {
            self.vars[var].fixed = false;
            self.emit(Stmt::Forget(var));
        }
    }

    pub fn initialize(&mut self, to: Value, tree: &Tree<Value>) {
        let ty = self.pointer(to).to;
        let place = self.place(to);
        // A deferred part must not read what the initializer has already overwritten.
        if self.has_deferred_parts(tree, ty) && self.may_read(tree, to) {
            let staging = Expr::Var(self.add_var(None, ty, "temporary"));
            self.write_tree(staging.clone(), tree, ty);
            self.copy(place, staging, self.pointer(to));
        } else {
            self.write_tree(place, tree, ty);
        }
    }

    /// Whether any leaf of a tree may point into the same memory as `address`.
    fn may_read(&self, tree: &Tree<Value>, address: Value) -> bool {
        let mut overlaps = false;
        tree.for_each_leaf(&mut |&leaf| {
            overlaps |= self.is_pointer(leaf) && self.provenance.may_overlap(leaf, address);
        });
        overlaps
    }

    fn is_zero(&self, tree: &Tree<Value>) -> bool {
        tree.is_zero(&|&leaf| self.body.constant(leaf).is_some_and(|constant| constant.bits == 0))
    }

    /// Whether the whole of this tree is left to a copy of an array, or to a loop.
    fn is_deferred(&self, tree: &Tree<Value>, ty: TypeId) -> bool {
        match tree {
            Tree::Leaf(_) => self.types.as_array(ty).is_some(),
            Tree::Fill(element) => {
                let is_short = self.types.as_array(ty).is_some_and(|(_, len)| len <= LONGEST_LIST);
                let is_constant =
                    matches!(**element, Tree::Leaf(leaf) if self.body.constant(leaf).is_some());
                let can_be_listed = self.is_zero(tree) || (is_short && is_constant);
                !can_be_listed
            }
            _ => false,
        }
    }

    pub fn has_deferred_parts(&self, tree: &Tree<Value>, ty: TypeId) -> bool {
        if self.is_deferred(tree, ty) {
            return true;
        }
        let children = tree.placed_children(self.types, ty);
        children.into_iter().any(|(child, ty, _)| self.has_deferred_parts(child, ty))
    }

    /// The tree with each leaf spelled out, and zero for the parts that are deferred.
    fn spelled(&mut self, tree: &Tree<Value>, ty: TypeId) -> Tree<Expr> {
        if self.is_deferred(tree, ty) {
            return Tree::Zero;
        }
        match *tree {
            Tree::Zero => Tree::Zero,
            Tree::Leaf(value) => Tree::Leaf(self.operand(value, ty)),
            Tree::Text(ref bytes) => Tree::Text(bytes.clone()),
            Tree::Fill(_) if self.is_zero(tree) => Tree::Leaf(self.context.zero(ty)),
            Tree::Fill(_) => Tree::Fill(Box::new(self.spelled_children(tree, ty).remove(0))),
            Tree::Variant(variant, _) => Tree::Variant(variant, self.spelled_children(tree, ty)),
            Tree::Members(_) => Tree::Members(self.spelled_children(tree, ty)),
        }
    }

    fn spelled_children(&mut self, tree: &Tree<Value>, ty: TypeId) -> Vec<Tree<Expr>> {
        let children = tree.placed_children(self.types, ty);
        children.into_iter().map(|(child, ty, _)| self.spelled(child, ty)).collect()
    }

    fn write_tree(&mut self, place: Expr, tree: &Tree<Value>, ty: TypeId) {
        if self.is_deferred(tree, ty) {
            self.forget(&place);
        } else {
            self.write_initializer(place.clone(), tree, ty);
        }
        if self.has_deferred_parts(tree, ty) {
            if let Expr::Var(var) = place {
                self.vars[var].fixed = false;
            }
            self.write_deferred(place, tree, ty);
        }
    }

    fn write_initializer(&mut self, place: Expr, tree: &Tree<Value>, ty: TypeId) {
        let spelled = self.spelled(tree, ty);
        let value = self.context.initializer(&spelled, ty, &|_, leaf: &Expr, _| leaf.clone());
        let is_expression = matches!(tree, Tree::Leaf(_))
            || !self.types.is_aggregate(ty)
            || self.context.is_bare_enum(ty);
        if is_expression {
            self.emit(Stmt::Assign(place, value));
        } else {
            self.emit(Stmt::Initialize(place, ty, value));
        }
    }

    fn write_deferred(&mut self, place: Expr, tree: &Tree<Value>, ty: TypeId) {
        if !self.has_deferred_parts(tree, ty) {
            return;
        }
        match (tree, self.types.as_array(ty)) {
            (&Tree::Leaf(from), _) => {
                let source = self.place(from);
                self.copy(place, source, self.pointer(from));
            }
            (Tree::Fill(value), Some((element, len))) => {
                self.write_fill(place, value, element, len)
            }
            _ => {
                for (at, (child, child_type, _)) in (0..).zip(tree.placed_children(self.types, ty))
                {
                    let part = self.child_place(place.clone(), tree, ty, at);
                    self.write_deferred(part, child, child_type);
                }
            }
        }
    }

    /// The part of `whole` that a tree's child at index `at` describes.
    fn child_place(&self, whole: Expr, tree: &Tree<Value>, ty: TypeId, at: u32) -> Expr {
        if let Tree::Variant(variant, _) = *tree {
            self.part(whole, ty, Part::Payload(variant, at))
        } else if self.types.as_array(ty).is_some() {
            whole.index(Expr::atom(format!("{at}U")))
        } else {
            self.part(whole, ty, Part::Field(at))
        }
    }

    /// Writes a loop that gives `value` to each element of an array.
    fn write_fill(&mut self, array: Expr, value: &Tree<Value>, element: TypeId, len: u64) {
        let counter = self.add_var(Some(&"i".into()), TypeId::USIZE, "");
        let place = array.index(Expr::Var(counter));
        let (body, ()) = self.nested(|this| this.write_tree(place, value, element));
        let parts = Loop {
            start: vec![Stmt::Assign(Expr::Var(counter), Expr::atom("0U"))],
            condition: Some(Expr::binary("<", Expr::Var(counter), self.context.size_literal(len))),
            counter: Some(counter),
            body,
        };
        self.emit(Stmt::Loop(Box::new(parts)));
    }
}
