//! Interned types, each laid out as the target's C compiler would.

use std::ops::Index;

use rustc_hash::FxHashMap;
use terminac_base::{Position, Scalar, Space, Target};

use crate::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

impl TypeId {
    pub const BOOL: TypeId = TypeId::of(Scalar::Bool);
    pub const CHAR: TypeId = TypeId::of(Scalar::Char);
    pub const U8: TypeId = TypeId::of(Scalar::U8);
    pub const U64: TypeId = TypeId::of(Scalar::U64);
    pub const USIZE: TypeId = TypeId::of(Scalar::Usize);
    pub const VOID: TypeId = TypeId(Scalar::ALL.len() as u32);

    pub const fn of(scalar: Scalar) -> Self {
        Self(scalar as u32)
    }

    pub fn scalar(self) -> Option<Scalar> {
        Scalar::ALL.get(self.0 as usize).copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Scalar(Scalar),
    /// `void` can only be pointed to. Any pointer into RAM converts to a pointer to it.
    Void,
    Pointer(Pointer),
    /// An empty array still takes the room of one element, because C has no empty arrays.
    Array {
        element: TypeId,
        len: u64,
    },
    Record(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    pub to: TypeId,
    pub mutable: bool,
    pub access: Access,
}

/// How memory has to be reached. Parts of an object inherit it from the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Access {
    pub space: Space,
    pub volatile: bool,
    pub unaligned: bool,
}

impl Access {
    pub const PLAIN: Access = Access { space: Space::Ram, volatile: false, unaligned: false };

    /// The access for memory that other code may also reach. Only flash cannot change.
    pub fn shared(space: Space) -> Self {
        Self { space, volatile: space != Space::Flash, unaligned: false }
    }
}

#[derive(Clone, Debug)]
pub struct Record {
    pub name: Name,
    pub comment: Option<Box<str>>,
    pub position: Position,
    /// The runtime's header declares it, so generated C must not.
    pub external: bool,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Struct {
        fields: Vec<(Name, TypeId)>,
        packed: bool,
        align: Option<u64>,
    },
    /// A tag, then a union of one struct per variant.
    Enum {
        variants: Vec<(Name, Vec<TypeId>)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub size: u64,
    pub align: u64,
}

#[derive(Clone, Debug)]
pub struct Types {
    list: Vec<(Type, Layout)>,
    ids: FxHashMap<Type, TypeId>,
    records: Vec<PlacedRecord>,
}

#[derive(Clone, Debug)]
struct PlacedRecord {
    record: Record,
    id: TypeId,
    /// The offsets of its members: one list for a struct, and one for each variant of an enum.
    offsets: Vec<Vec<u64>>,
}

impl Types {
    pub fn new(target: &Target) -> Self {
        let layout =
            |scalar| Layout { size: target.size_of(scalar), align: target.align_of(scalar) };
        let mut list: Vec<_> =
            Scalar::ALL.map(|scalar| (Type::Scalar(scalar), layout(scalar))).into();
        list.push((Type::Void, Layout { size: 1, align: 1 }));
        Self { list, ids: FxHashMap::default(), records: Vec::new() }
    }

    fn intern(&mut self, ty: Type, layout: Layout) -> TypeId {
        *self.ids.entry(ty).or_insert_with(|| {
            self.list.push((ty, layout));
            TypeId(self.list.len() as u32 - 1)
        })
    }

    pub fn pointer(&mut self, to: TypeId, mutable: bool, mut access: Access) -> TypeId {
        access.unaligned &= self.layout(to).align > 1;
        self.intern(Type::Pointer(Pointer { to, mutable, access }), self.layout(TypeId::USIZE))
    }

    pub fn array(&mut self, element: TypeId, len: u64) -> TypeId {
        let Layout { size, align } = self.layout(element);
        self.intern(
            Type::Array { element, len },
            Layout { size: size.saturating_mul(len.max(1)), align },
        )
    }

    pub fn add_record(&mut self, record: Record) -> TypeId {
        let (layout, offsets) = match &record.shape {
            Shape::Struct { fields, packed, align } => {
                let (mut layout, offsets) =
                    self.in_sequence(fields.iter().map(|&(_, ty)| ty), *packed);
                layout.align = layout.align.max(align.unwrap_or(1));
                (layout, vec![offsets])
            }
            Shape::Enum { variants } => self.lay_out_enum(variants),
        };
        let layout = Layout { size: layout.size.next_multiple_of(layout.align), ..layout };
        let id = self.intern(Type::Record(self.records.len() as u32), layout);
        self.records.push(PlacedRecord { record, id, offsets });
        id
    }

    /// Lays out a tag and a union of the payloads, without padding at the end.
    fn lay_out_enum(&self, variants: &[(Name, Vec<TypeId>)]) -> (Layout, Vec<Vec<u64>>) {
        let tag = self.layout(tag_for(variants.len()));
        let mut union = Layout { size: 0, align: tag.align };
        let mut offsets = Vec::new();
        for (_, payload) in variants {
            let (layout, within) = self.in_sequence(payload.iter().copied(), false);
            union.size = union.size.max(layout.size);
            union.align = union.align.max(layout.align);
            offsets.push(within);
        }
        let start = tag.size.next_multiple_of(union.align);
        for offset in offsets.iter_mut().flatten() {
            *offset += start;
        }
        (Layout { size: start + union.size, align: union.align }, offsets)
    }

    /// Lays out members one after another, without padding at the end.
    fn in_sequence(
        &self,
        members: impl Iterator<Item = TypeId>,
        packed: bool,
    ) -> (Layout, Vec<u64>) {
        let mut whole = Layout { size: 0, align: 1 };
        let mut offsets = Vec::new();
        for member in members {
            let Layout { size, align } = self.layout(member);
            let align = if packed { 1 } else { align };
            let offset = whole.size.next_multiple_of(align);
            whole = Layout { size: offset + size, align: whole.align.max(align) };
            offsets.push(offset);
        }
        (whole, offsets)
    }

    pub fn layout(&self, ty: TypeId) -> Layout {
        self.list[ty.0 as usize].1
    }

    pub fn size(&self, ty: TypeId) -> u64 {
        self.layout(ty).size
    }

    /// Every record, each after those it contains.
    pub fn records(&self) -> impl DoubleEndedIterator<Item = (TypeId, &Record)> {
        self.records.iter().map(|placed| (placed.id, &placed.record))
    }

    pub fn record(&self, ty: TypeId) -> Option<&Record> {
        let Type::Record(number) = self[ty] else { return None };
        Some(&self.records[number as usize].record)
    }

    pub fn fields(&self, ty: TypeId) -> Option<&[(Name, TypeId)]> {
        let Shape::Struct { fields, .. } = &self.record(ty)?.shape else { return None };
        Some(fields)
    }

    pub fn variants(&self, ty: TypeId) -> Option<&[(Name, Vec<TypeId>)]> {
        let Shape::Enum { variants } = &self.record(ty)?.shape else { return None };
        Some(variants)
    }

    pub fn as_pointer(&self, ty: TypeId) -> Option<Pointer> {
        let Type::Pointer(pointer) = self[ty] else { return None };
        Some(pointer)
    }

    pub fn as_array(&self, ty: TypeId) -> Option<(TypeId, u64)> {
        let Type::Array { element, len } = self[ty] else { return None };
        Some((element, len))
    }

    pub fn is_aggregate(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Array { .. } | Type::Record(_))
    }

    /// The type and offset of a part of `ty`, if it has that part.
    pub fn part(&self, ty: TypeId, part: Part) -> Option<(TypeId, u64)> {
        let Type::Record(number) = self[ty] else { return None };
        let offsets = &self.records[number as usize].offsets;
        match part {
            Part::Field(at) => {
                let &(_, field) = self.fields(ty)?.get(at as usize)?;
                Some((field, offsets[0][at as usize]))
            }
            Part::Tag => Some((tag_for(self.variants(ty)?.len()), 0)),
            Part::Payload(variant, at) => {
                let (_, payload) = self.variants(ty)?.get(variant as usize)?;
                Some((*payload.get(at as usize)?, offsets[variant as usize][at as usize]))
            }
        }
    }

    /// The type of the tag of `ty`, which is known to be an enum.
    pub fn tag(&self, ty: TypeId) -> TypeId {
        tag_for(self.variants(ty).expect("only an enum has a tag").len())
    }

    /// The pointer to a part of type `to`, inside what `whole` points to.
    pub fn pointer_into(&mut self, whole: Pointer, to: TypeId) -> TypeId {
        self.pointer(to, whole.mutable, self.access_within(whole))
    }

    /// How the parts of what `whole` points to have to be reached.
    pub fn access_within(&self, whole: Pointer) -> Access {
        let packed = matches!(
            self.record(whole.to),
            Some(Record { shape: Shape::Struct { packed: true, .. }, .. })
        );
        Access { unaligned: whole.access.unaligned || packed, ..whole.access }
    }

    /// Whether a value of type `from` may be used where `to` is due. A pointer may lose `mutable`,
    /// and may be passed as a pointer to `void`.
    pub fn coerces(&self, from: TypeId, to: TypeId) -> bool {
        match (self[from], self[to]) {
            (Type::Pointer(from), Type::Pointer(to)) => {
                (from.to == to.to || to.to == TypeId::VOID)
                    && from.access == to.access
                    && (from.mutable || !to.mutable)
            }
            _ => from == to,
        }
    }

    /// The alignment that an access through `pointer` may assume.
    pub fn alignment_through(&self, pointer: Pointer) -> u64 {
        if pointer.access.unaligned { 1 } else { self.layout(pointer.to).align }
    }
}

fn tag_for(variants: usize) -> TypeId {
    TypeId::of(if variants <= 256 { Scalar::U8 } else { Scalar::U16 })
}

/// A part of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Field(u32),
    Tag,
    /// A variant, and one of its values.
    Payload(u32, u32),
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.list[id.0 as usize].0
    }
}
