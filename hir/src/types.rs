//! Types. They are interned, so two types are the same exactly when their ids are.

use std::ops::Index;

use la_arena::Idx;
use rustc_hash::FxHashMap;
use terminac_base::{Scalar, Space, Span, Symbol};

use crate::{ClassId, Origin, Program};

pub type RecordId = Idx<Record>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

impl TypeId {
    pub const BOOL: TypeId = TypeId::of(Scalar::Bool);
    pub const USIZE: TypeId = TypeId::of(Scalar::Usize);
    pub const UNIT: TypeId = TypeId(Scalar::ALL.len() as u32);
    pub const ERROR: TypeId = TypeId(Scalar::ALL.len() as u32 + 1);

    pub const fn of(scalar: Scalar) -> Self {
        Self(scalar as u32)
    }

    pub fn scalar(self) -> Option<Scalar> {
        Scalar::ALL.get(self.0 as usize).copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The type of something already reported as wrong. It matches every other type.
    Error,
    Unit,
    Scalar(Scalar),
    Array {
        element: TypeId,
        len: u64,
    },
    Record(RecordId),
    Ref {
        mutable: bool,
        to: TypeId,
    },
    /// An address that may have come from anywhere, so what it reaches in RAM is volatile.
    Pointer {
        space: Space,
        to: TypeId,
    },
    /// The sole handle to a block of a pool.
    Box(TypeId),
    /// What `self` refers to.
    Class(ClassId),
}

#[derive(Debug)]
pub struct Types {
    list: Vec<Type>,
    ids: FxHashMap<Type, TypeId>,
}

/// The first types are interned in the order that the constants of [`TypeId`] assume.
impl Default for Types {
    fn default() -> Self {
        let mut types = Self { list: Vec::new(), ids: FxHashMap::default() };
        for ty in Scalar::ALL.map(Type::Scalar).into_iter().chain([Type::Unit, Type::Error]) {
            types.intern(ty);
        }
        types
    }
}

impl Types {
    /// Every type, each after those it is made of.
    pub fn ids(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.list.len() as u32).map(TypeId)
    }

    pub fn intern(&mut self, ty: Type) -> TypeId {
        *self.ids.entry(ty).or_insert_with(|| {
            self.list.push(ty);
            TypeId(self.list.len() as u32 - 1)
        })
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.list[id.0 as usize]
    }
}

/// A struct or an enum.
#[derive(Debug)]
pub struct Record {
    pub origin: Origin,
    /// The type arguments of an instance of a generic enum, such as `Option<u8>`.
    pub arguments: Vec<TypeId>,
    pub shape: Shape,
}

#[derive(Debug)]
pub enum Shape {
    Struct { fields: Vec<Field>, packed: bool, align: Option<u64> },
    Enum { variants: Vec<Variant> },
}

#[derive(Debug)]
pub struct Field {
    pub name: Symbol,
    pub span: Span,
    pub ty: TypeId,
}

#[derive(Debug)]
pub struct Variant {
    pub name: Symbol,
    pub span: Span,
    pub payload: Vec<TypeId>,
}

impl Program {
    pub fn record(&self, ty: TypeId) -> Option<&Record> {
        match self.types[ty] {
            Type::Record(id) => Some(&self.records[id]),
            _ => None,
        }
    }

    pub fn fields(&self, ty: TypeId) -> Option<&[Field]> {
        match &self.record(ty)?.shape {
            Shape::Struct { fields, .. } => Some(fields),
            Shape::Enum { .. } => None,
        }
    }

    pub fn variants(&self, ty: TypeId) -> Option<&[Variant]> {
        match &self.record(ty)?.shape {
            Shape::Enum { variants } => Some(variants),
            Shape::Struct { .. } => None,
        }
    }

    pub fn is_box(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], Type::Box(_))
    }

    /// Whether this is an `Option<box T>`, the only aggregate that can hold a box.
    pub fn is_optional_box(&self, ty: TypeId) -> bool {
        let Some(record) = self.record(ty) else { return false };
        record.arguments.first().is_some_and(|&held| self.is_box(held))
    }

    /// The type as a program spells it.
    pub fn type_name(&self, ty: TypeId) -> String {
        match self.types[ty] {
            Type::Error => "_".to_owned(),
            Type::Unit => "unit".to_owned(),
            Type::Scalar(scalar) => scalar.name().to_owned(),
            Type::Array { element, len } => format!("[{}; {len}]", self.type_name(element)),
            Type::Ref { mutable: true, to } => format!("&mut {}", self.type_name(to)),
            Type::Ref { mutable: false, to } => format!("&{}", self.type_name(to)),
            Type::Pointer { space, to } => format!("ptr {} {}", space.name(), self.type_name(to)),
            Type::Box(held) => format!("box {}", self.type_name(held)),
            Type::Class(class) => self.name(self.classes[class].origin.name).to_owned(),
            Type::Record(id) => {
                let record = &self.records[id];
                let name = self.name(record.origin.name);
                let arguments: Vec<String> =
                    record.arguments.iter().map(|&ty| self.type_name(ty)).collect();
                if arguments.is_empty() {
                    name.to_owned()
                } else {
                    format!("{name}<{}>", arguments.join("; "))
                }
            }
        }
    }
}
