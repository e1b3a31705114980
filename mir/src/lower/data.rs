//! Types and constants.

use rustc_hash::FxHashSet;
use terminac_hir::{self as hir, ExprKind, Placement, Program};

use super::Lowerer;
use crate::*;

/// These types, and those of everything that they hold or refer to.
pub fn reachable_types(program: &Program, mut pending: Vec<hir::TypeId>) -> FxHashSet<hir::TypeId> {
    let mut found = FxHashSet::default();
    while let Some(ty) = pending.pop() {
        if !found.insert(ty) {
            continue;
        }
        match program.types[ty] {
            hir::Type::Array { element: inner, .. }
            | hir::Type::Ref { to: inner, .. }
            | hir::Type::Box(inner) => pending.push(inner),
            _ => {
                pending.extend(program.fields(ty).unwrap_or_default().iter().map(|field| field.ty));
                for variant in program.variants(ty).unwrap_or_default() {
                    pending.extend(&variant.payload);
                }
            }
        }
    }
    found
}

impl Lowerer<'_> {
    /// Declares every type and constant, used or not, so that a header can offer them all.
    pub(super) fn declare_all_data(&mut self) {
        let program = self.program;
        self.declare_records();
        for (id, constant) in program.constants.iter() {
            if constant.stored || program.exprs[constant.value].constant.is_some() {
                self.named_constant(id);
            }
        }
    }

    /// Declaring records in order keeps a long chain of them from becoming deep recursion.
    fn declare_records(&mut self) {
        let program = self.program;
        if self.records_declared {
            return;
        }
        self.records_declared = true;
        for ty in program.types.ids() {
            if program.record(ty).is_some_and(|record| record.origin.module.is_some()) {
                self.ty(ty);
            }
        }
    }

    pub(super) fn ty(&mut self, ty: hir::TypeId) -> TypeId {
        if let Some(scalar) = ty.scalar() {
            return TypeId::of(scalar.stored());
        }
        self.declare_records();
        if let Some(&known) = self.types.get(&ty) {
            return known;
        }
        let lowered = match self.program.types[ty] {
            hir::Type::Array { element, len } => {
                let element = self.ty(element);
                self.b.module.types.array(element, len)
            }
            hir::Type::Ref { mutable, to } => self.plain_pointer(to, mutable),
            hir::Type::Pointer { space, to } => {
                let to = self.ty(to);
                self.b.module.types.pointer(to, space != Space::Flash, Access::shared(space))
            }
            hir::Type::Box(held) => self.plain_pointer(held, true),
            hir::Type::Record(record) => self.record(&self.program.records[record]),
            hir::Type::Scalar(_) | hir::Type::Unit | hir::Type::Class(_) | hir::Type::Error => {
                TypeId::VOID
            }
        };
        self.types.insert(ty, lowered);
        lowered
    }

    pub(super) fn plain_pointer(&mut self, to: hir::TypeId, mutable: bool) -> TypeId {
        let to = self.ty(to);
        self.b.module.types.pointer(to, mutable, Access::PLAIN)
    }

    fn record(&mut self, record: &hir::Record) -> TypeId {
        let program = self.program;
        let shape = match &record.shape {
            &hir::Shape::Struct { ref fields, packed, align } => {
                let fields = fields
                    .iter()
                    .map(|field| (program.name(field.name).into(), self.ty(field.ty)))
                    .collect();
                Shape::Struct { fields, packed, align }
            }
            hir::Shape::Enum { variants } => {
                let variant = |variant: &hir::Variant| {
                    (
                        program.name(variant.name).into(),
                        variant.payload.iter().map(|&ty| self.ty(ty)).collect(),
                    )
                };
                Shape::Enum { variants: variants.iter().map(variant).collect() }
            }
        };
        let mut name = program.name(record.origin.name).to_owned();
        for &argument in &record.arguments {
            name = format!("{name}_{}", program.type_name(argument).replace(' ', "_"));
        }
        let name = self.unique(&name);
        let position = self.position_of(&record.origin);
        let comment = record.origin.comment.clone();
        let ty = self.b.module.types.add_record(Record {
            name,
            comment,
            position,
            external: false,
            shape,
        });
        self.note_record(ty);
        ty
    }

    /// Adds a global that stands for something the source declares.
    pub(super) fn add_global(
        &mut self,
        origin: &hir::Origin,
        suffix: &str,
        ty: TypeId,
        storage: Storage,
        value: Tree<Datum>,
    ) -> GlobalId {
        let name = self.unique(&format!("{}{suffix}", self.program.name(origin.name)));
        // The comment goes with the item itself, and not with its buffers or its lock.
        let comment = if suffix.is_empty() { origin.comment.clone() } else { None };
        let global = Global {
            comment,
            position: self.position_of(origin),
            ..Global::new(name, ty, storage, value)
        };
        self.b.module.globals.alloc(global)
    }

    pub(super) fn named_constant(&mut self, id: hir::ConstantId) -> GlobalId {
        if let Some(&known) = self.constants.get(id) {
            return known;
        }
        let constant = &self.program.constants[id];
        let ty = self.ty(constant.ty);
        let storage = self.storage(constant, ty);
        let value =
            self.static_value(constant.value).expect("the front end requires this to be constant");
        let global = self.add_global(&constant.origin, "", ty, storage, value);
        self.constants.insert(id, global);
        global
    }

    fn storage(&self, constant: &hir::Constant, ty: TypeId) -> Storage {
        if !constant.stored {
            return Storage::Inline;
        }
        let suits_flash = self.b.module.types.is_aggregate(ty)
            && self.b.module.target.capabilities().constants_in_flash;
        match constant.placement {
            Placement::Best if suits_flash => Storage::Constant(Space::Flash),
            Placement::Best | Placement::Ram => Storage::Constant(Space::Ram),
            Placement::Flash => Storage::Constant(Space::Flash),
            Placement::Variable => Storage::Variable,
            Placement::Volatile => Storage::Volatile,
        }
    }

    /// The value of an expression, if all of it is known at compile time.
    pub(super) fn static_value(&mut self, id: hir::ExprId) -> Option<Tree<Datum>> {
        let expr = &self.program.exprs[self.substituted(id)];
        if let Some(bits) = expr.constant {
            let hexadecimal = matches!(expr.kind, ExprKind::Literal { hexadecimal: true });
            let spelling = if hexadecimal { Spelling::Hexadecimal } else { Spelling::Plain };
            return Some(Tree::Leaf(Datum::Constant(Constant { bits, spelling })));
        }
        let ExprKind::Constant(constant) = expr.kind else {
            return self.tree(expr, &mut Self::static_value);
        };
        // Reusing what is lowered keeps a long chain of constants from becoming deep recursion.
        match self.constants.get(constant) {
            Some(&global) => Some(self.b.module.globals[global].value.clone()),
            None => self.static_value(self.program.constants[constant].value),
        }
    }

    /// Looks through the names of constants that are evaluated at each use.
    pub(super) fn substituted(&self, mut id: hir::ExprId) -> hir::ExprId {
        while let hir::Expr { kind: ExprKind::Constant(constant), constant: None, .. } =
            self.program.exprs[id]
            && !self.program.constants[constant].stored
        {
            id = self.program.constants[constant].value;
        }
        id
    }

    /// The tree of an initializer, with its parts lowered by `part` in the order written.
    pub(super) fn tree<Leaf>(
        &mut self,
        initializer: &hir::Expr,
        part: &mut impl FnMut(&mut Self, hir::ExprId) -> Option<Tree<Leaf>>,
    ) -> Option<Tree<Leaf>> {
        let mut all = |parts: &[hir::ExprId]| {
            parts.iter().map(|&id| part(self, id)).collect::<Option<Vec<_>>>()
        };
        Some(match &initializer.kind {
            ExprKind::List(elements) => Tree::Members(all(elements)?),
            ExprKind::Variant { variant, payload } => Tree::Variant(*variant, all(payload)?),
            ExprKind::Fill(element) => Tree::Fill(Box::new(part(self, *element)?)),
            ExprKind::Text(bytes) => Tree::Text(bytes.clone()),
            ExprKind::Struct(fields) => {
                let mut members: Vec<Tree<Leaf>> = fields.iter().map(|_| Tree::Zero).collect();
                for &(index, value) in fields {
                    members[index as usize] = part(self, value)?;
                }
                Tree::Members(members)
            }
            _ => return None,
        })
    }
}
