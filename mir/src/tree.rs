//! The shape of an aggregate's value, for initializing it in one step.

use crate::{Part, TypeId, Types};

#[derive(Clone, Debug, PartialEq)]
pub enum Tree<Leaf> {
    Leaf(Leaf),
    /// Every byte zero.
    Zero,
    /// The fields of a struct or the elements of an array, all of them and in order.
    Members(Vec<Tree<Leaf>>),
    Variant(u32, Vec<Tree<Leaf>>),
    /// An array of equal elements.
    Fill(Box<Tree<Leaf>>),
    /// An array of bytes, padded with zeros.
    Text(Box<[u8]>),
}

impl<Leaf> Tree<Leaf> {
    pub fn children(&self) -> &[Tree<Leaf>] {
        match self {
            Self::Members(children) | Self::Variant(_, children) => children,
            Self::Fill(child) => std::slice::from_ref(child),
            Self::Leaf(_) | Self::Zero | Self::Text(_) => &[],
        }
    }

    /// The type and offset of child number `at`, when this tree describes a `ty`.
    pub fn child_place(&self, types: &Types, ty: TypeId, at: usize) -> Option<(TypeId, u64)> {
        match (self, types.as_array(ty)) {
            (&Self::Variant(variant, _), _) => types.part(ty, Part::Payload(variant, at as u32)),
            (_, Some((element, _))) => Some((element, types.size(element) * at as u64)),
            (_, None) => types.part(ty, Part::Field(at as u32)),
        }
    }

    /// Each child with its type and offset, for a tree that is known to describe a `ty`.
    pub fn placed_children(&self, types: &Types, ty: TypeId) -> Vec<(&Tree<Leaf>, TypeId, u64)> {
        let place =
            |(at, child)| self.child_place(types, ty, at).map(|(ty, offset)| (child, ty, offset));
        self.children().iter().enumerate().filter_map(place).collect()
    }

    pub fn for_each_leaf<'t>(&'t self, visit: &mut impl FnMut(&'t Leaf)) {
        match self {
            Self::Leaf(leaf) => visit(leaf),
            _ => {
                for child in self.children() {
                    child.for_each_leaf(visit);
                }
            }
        }
    }

    pub fn for_each_leaf_mut(&mut self, visit: &mut impl FnMut(&mut Leaf)) {
        match self {
            Self::Leaf(leaf) => visit(leaf),
            Self::Members(children) | Self::Variant(_, children) => {
                for child in children {
                    child.for_each_leaf_mut(visit);
                }
            }
            Self::Fill(child) => child.for_each_leaf_mut(visit),
            Self::Zero | Self::Text(_) => {}
        }
    }

    /// The same shape with other leaves, if every leaf converts.
    pub fn try_map<Other>(
        &self,
        convert: &mut impl FnMut(&Leaf) -> Option<Other>,
    ) -> Option<Tree<Other>> {
        let mut all = |children: &[Self]| {
            children.iter().map(|child| child.try_map(convert)).collect::<Option<Vec<_>>>()
        };
        Some(match self {
            Self::Members(children) => Tree::Members(all(children)?),
            Self::Variant(variant, children) => Tree::Variant(*variant, all(children)?),
            Self::Fill(child) => Tree::Fill(Box::new(child.try_map(convert)?)),
            Self::Leaf(leaf) => Tree::Leaf(convert(leaf)?),
            Self::Zero => Tree::Zero,
            Self::Text(bytes) => Tree::Text(bytes.clone()),
        })
    }

    /// Whether all zero bytes would do for this value.
    pub fn is_zero(&self, leaf_is_zero: &impl Fn(&Leaf) -> bool) -> bool {
        match self {
            Self::Leaf(leaf) => leaf_is_zero(leaf),
            Self::Text(bytes) => bytes.iter().all(|&byte| byte == 0),
            Self::Variant(1.., _) => false,
            _ => self.children().iter().all(|child| child.is_zero(leaf_is_zero)),
        }
    }
}
