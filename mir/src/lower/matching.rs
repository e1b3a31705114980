//! The `match` statement.

use terminac_hir::{self as hir, ExprId};

use super::Lowerer;
use super::outside::Source;
use crate::*;

impl Lowerer<'_> {
    pub(super) fn matching(
        &mut self,
        subject: ExprId,
        cases: &[hir::Case],
        otherwise: Option<&hir::Block>,
    ) {
        let by_reference = !self.is_aggregate(subject);
        let place = if by_reference { self.referent(subject) } else { self.source(subject) };
        let mut after = None;
        for (at, block) in self.dispatch(place, cases).into_iter().enumerate() {
            self.b.switch_to(block);
            if let Some(case) = cases.get(at) {
                self.b.position = self.sources.position(case.body.span);
                self.bind_payload(place, case, by_reference);
                self.block(&case.body);
            } else if let Some(body) = otherwise {
                self.block(body);
            }
            self.rejoin(&mut after);
        }
        self.b.resume_at(after);
    }

    /// Branches to a new block for each case, and to one more if some variant has no case.
    fn dispatch(&mut self, place: Source, cases: &[hir::Case]) -> Vec<BlockId> {
        let ty = self.b.pointer(place.address).to;
        let variants = self.b.module.types.variants(ty).unwrap_or_default().len();
        let blocks: Vec<BlockId> =
            (0..variants.min(cases.len() + 1)).map(|_| self.b.new_block()).collect();
        match blocks[..] {
            [only] => self.b.jump(only, Vec::new()),
            [first, second] => {
                let is_first = self.holds_variant(place, cases[0].variant);
                self.b.branch(is_first, first, second);
            }
            _ => self.switch_on_tag(place, cases, &blocks),
        }
        blocks
    }

    fn switch_on_tag(&mut self, place: Source, cases: &[hir::Case], blocks: &[BlockId]) {
        let mut arms: Vec<(u32, BlockId)> =
            cases.iter().zip(blocks).map(|(case, &block)| (case.variant, block)).collect();
        let mut default = blocks[blocks.len() - 1];
        // A tag beyond the last variant counts as the last, so the default edge leads to that case.
        // Every other variant then needs an arm of its own.
        if let Some(last) = self.open_ended_variant(place)
            && let Some(at) = cases.iter().position(|case| case.variant == last)
        {
            let listed: rustc_hash::FxHashSet<u32> =
                cases.iter().map(|case| case.variant).collect();
            for variant in 0..last {
                if !listed.contains(&variant) {
                    arms.push((variant, default));
                }
            }
            default = blocks[at];
        }
        let value = self.b.load_part(place.address, Part::Tag);
        let ty = self.b.pointer(place.address).to;
        let tags = arms.iter().map(|&(variant, _)| self.b.tag(ty, variant)).collect();
        let edges = arms.iter().map(|&(_, block)| block).chain([default]).map(Edge::from).collect();
        self.b.terminate(Terminator::Switch { value, cases: tags, edges });
    }

    fn bind_payload(&mut self, place: Source, case: &hir::Case, by_reference: bool) {
        for (at, binder) in (0..).zip(&case.binders) {
            let Some(binder) = *binder else { continue };
            let payload = self.payload(place.address, case.variant, at);
            let Pointer { to: held, access, mutable } = self.b.pointer(payload);
            // A reference to a boxed payload refers to the box's contents.
            if by_reference && self.b.module.types.as_pointer(held).is_none() {
                let reference = self.b.module.types.pointer(held, mutable, access);
                let slot = self.local_slot(binder, reference);
                self.b.store(slot, payload);
            } else {
                let slot = self.local_slot(binder, held);
                let is_outside = place.is_outside || access.volatile;
                self.copy(slot, Source { address: payload, is_outside });
            }
        }
    }
}
