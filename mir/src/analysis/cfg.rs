//! Block order, predecessors and dominators.

use smallvec::SmallVec;
use terminac_base::graph;

use crate::*;

const UNREACHED: usize = usize::MAX;

/// The control-flow graph of a body. It describes only the blocks that the entry reaches.
pub struct Cfg {
    /// Each block comes before its successors, except along a back edge, and a branch's first edge
    /// before its second. For lowered code this is source order.
    pub order: Vec<BlockId>,
    ranks: Vec<usize>,
    /// The predecessors of each block, once each and in order.
    predecessors: Vec<SmallVec<[BlockId; 4]>>,
    dominators: Vec<BlockId>,
    children: Vec<SmallVec<[BlockId; 4]>>,
    /// A block dominates those whose number in a walk of the dominator tree is within its range.
    ranges: Vec<(usize, usize)>,
}

/// The reachable blocks, ordered as [`Cfg::order`].
pub fn block_order(body: &Body) -> Vec<BlockId> {
    let successors = |block: usize| {
        body.blocks[id(block)].terminator.edges().iter().rev().map(|edge| index(edge.block))
    };
    graph::search(body.blocks.len(), (0..body.blocks.len()).take(1), successors)
        .postorder
        .into_iter()
        .rev()
        .map(id)
        .collect()
}

impl Cfg {
    pub fn new(body: &Body) -> Self {
        let count = body.blocks.len();
        let order = block_order(body);
        let mut cfg = Self {
            order: Vec::new(),
            ranks: vec![UNREACHED; count],
            predecessors: vec![SmallVec::new(); count],
            dominators: vec![body.entry(); count],
            children: vec![SmallVec::new(); count],
            ranges: vec![(0, 1); count],
        };
        for (rank, &block) in order.iter().enumerate() {
            cfg.ranks[index(block)] = rank;
            for edge in body.blocks[block].terminator.edges() {
                let predecessors = &mut cfg.predecessors[index(edge.block)];
                if predecessors.last() != Some(&block) {
                    predecessors.push(block);
                }
            }
        }
        cfg.find_dominators(&order);
        cfg.number_tree(&order);
        cfg.order = order;
        cfg
    }

    /// This is the algorithm of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self, order: &[BlockId]) {
        for pass in 0.. {
            let mut changed = false;
            for &block in order.iter().skip(1) {
                // Taking the latest first keeps the join of a long `else if` chain linear.
                let known = self
                    .predecessors(block)
                    .iter()
                    .rev()
                    .copied()
                    .filter(|&from| pass > 0 || !self.is_back_edge(from, block));
                let dominator = known.reduce(|a, b| self.common_dominator(a, b)).unwrap_or(block);
                changed |=
                    std::mem::replace(&mut self.dominators[index(block)], dominator) != dominator;
            }
            if pass > 0 && !changed {
                break;
            }
        }
    }

    fn number_tree(&mut self, order: &[BlockId]) {
        for &block in order.iter().skip(1).rev() {
            self.ranges[index(self.dominators[index(block)])].1 += self.ranges[index(block)].1;
        }
        for &block in order.iter().skip(1) {
            self.children[index(self.dominators[index(block)])].push(block);
        }
        // So far each range holds just its length.
        for &block in order {
            let mut next = self.ranges[index(block)].0 + 1;
            for &child in &self.children[index(block)] {
                let size = self.ranges[index(child)].1;
                self.ranges[index(child)] = (next, next + size);
                next += size;
            }
        }
    }

    fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if self.rank(a) > self.rank(b) {
                a = self.dominator(a);
            } else {
                b = self.dominator(b);
            }
        }
        a
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.rank(block) != UNREACHED
    }

    /// The block's place in [`Self::order`].
    pub fn rank(&self, block: BlockId) -> usize {
        self.ranks[index(block)]
    }

    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[index(block)]
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(to) <= self.rank(from)
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|&from| self.is_back_edge(from, block))
    }

    /// The immediate dominator of a block. That of the entry is the entry itself.
    pub fn dominator(&self, block: BlockId) -> BlockId {
        self.dominators[index(block)]
    }

    /// The blocks that this one immediately dominates, in order.
    pub fn children(&self, block: BlockId) -> &[BlockId] {
        &self.children[index(block)]
    }

    /// Whether every path to `block` passes through `by`. A block dominates itself.
    pub fn dominates(&self, by: BlockId, block: BlockId) -> bool {
        let (start, end) = self.ranges[index(by)];
        (start..end).contains(&self.ranges[index(block)].0)
    }

    /// Walks the dominator tree: each block is entered before the blocks it dominates, and left
    /// after them.
    pub fn walk(&self) -> impl Iterator<Item = Visit> {
        let mut stack: Vec<Visit> =
            self.order.first().map(|&entry| Visit::Enter(entry)).into_iter().collect();
        std::iter::from_fn(move || {
            let visit = stack.pop()?;
            if let Visit::Enter(block) = visit {
                stack.push(Visit::Leave);
                stack.extend(self.children(block).iter().rev().map(|&child| Visit::Enter(child)));
            }
            Some(visit)
        })
    }
}

/// One event of [`Cfg::walk`].
#[derive(Clone, Copy)]
pub enum Visit {
    Enter(BlockId),
    Leave,
}
