//! Checks a function's signature, its control flow, and where its values are defined.

use rustc_hash::FxHashSet;

use super::data::check_constant;
use super::{Checked, Verifier, require};
use crate::analysis::Cfg;
use crate::*;

/// The values that a walk through the blocks has met so far.
struct Definitions<'d> {
    cfg: &'d Cfg,
    slots: FxHashSet<Value>,
    /// The block that defines each value.
    homes: Vec<Option<BlockId>>,
}

impl Verifier<'_> {
    pub(super) fn function(&self) -> Checked {
        self.signature()?;
        self.purpose()?;
        if self.body.blocks.is_empty() {
            return Ok(());
        }
        self.entry_params()?;
        let cfg = Cfg::new(self.body);
        require(cfg.predecessors(self.body.entry()).is_empty(), "something jumps to the entry")?;
        self.definitions(&cfg)?;
        for (number, &block) in (1..).zip(&cfg.order) {
            let block = &self.body.blocks[block];
            for (at, inst) in (1..).zip(&block.insts) {
                self.inst(inst)
                    .map_err(|message| format!("{message} (instruction {at} of block {number})"))?;
            }
            self.terminator(&block.terminator)
                .map_err(|message| format!("{message} (end of block {number})"))?;
        }
        Ok(())
    }

    fn signature(&self) -> Checked {
        let Function { params, result, linkage, .. } = self.function;
        let passable = |&ty: &TypeId| !matches!(self.types[ty], Type::Void | Type::Array { .. });
        require(
            params.iter().chain(result).all(passable),
            "void and arrays are not passed by value",
        )?;
        require(
            (*linkage == Linkage::Import) == self.body.blocks.is_empty(),
            "only an import has no body",
        )
    }

    fn purpose(&self) -> Checked {
        let Function { params, result, linkage, purpose, .. } = self.function;
        match *purpose {
            Purpose::Test | Purpose::TrapTest => require(
                params.is_empty() && result.is_none_or(|ty| ty == TypeId::BOOL),
                "a test takes nothing and returns bool or nothing",
            ),
            Purpose::Interrupt(_) => {
                require(
                    params.is_empty() && result.is_none(),
                    "an interrupt takes and returns nothing",
                )?;
                require(
                    self.module.target.capabilities().interrupt_handlers,
                    "this target has no interrupt handlers",
                )
            }
            Purpose::Variadic(fixed) => require(
                *linkage == Linkage::Import && fixed as usize <= params.len(),
                "only an import is variadic",
            ),
            Purpose::Ordinary | Purpose::Task | Purpose::Diverges => Ok(()),
        }
    }

    fn entry_params(&self) -> Checked {
        let as_declared = |(&param, &ty): (&Value, &TypeId)| {
            if !self.types.is_aggregate(ty) {
                return self.body.ty(param) == ty;
            }
            let own_copy = Pointer { to: ty, mutable: false, access: Access::PLAIN };
            self.types.as_pointer(self.body.ty(param)) == Some(own_copy)
        };
        let params = self.body.params();
        require(
            params.len() == self.function.params.len()
                && params.iter().zip(&self.function.params).all(as_declared),
            "the entry's parameters are not the function's",
        )
    }

    /// Every value is defined once, in a place that dominates all of its uses.
    fn definitions(&self, cfg: &Cfg) -> Checked {
        let mut known = Definitions {
            cfg,
            slots: self.body.slots.iter().copied().collect(),
            homes: vec![None; self.body.values.len()],
        };
        let mut operands = Vec::new();
        for &id in &cfg.order {
            let block = &self.body.blocks[id];
            for &param in &block.params {
                self.define(&mut known, param, id)?;
            }
            for inst in &block.insts {
                inst.op.for_each_operand(|operand| operands.push(operand));
                for operand in operands.drain(..) {
                    self.operand(&known, operand, id)?;
                }
                if let Some(result) = inst.result {
                    self.define(&mut known, result, id)?;
                }
            }
            block.terminator.for_each_operand(|operand| operands.push(operand));
            for operand in operands.drain(..) {
                self.operand(&known, operand, id)?;
            }
        }
        Ok(())
    }

    fn define(&self, known: &mut Definitions<'_>, value: Value, block: BlockId) -> Checked {
        let ValueData { ty, def } = self.body.values[value];
        require(
            matches!(self.types[ty], Type::Scalar(_) | Type::Pointer(_)),
            "a value is a scalar or a pointer",
        )?;
        let earlier = known.homes[index(value)].replace(block);
        require(def == Def::Computed && earlier.is_none(), "a value is defined twice")
    }

    fn operand(&self, known: &Definitions<'_>, value: Value, block: BlockId) -> Checked {
        match self.body.values[value].def {
            Def::Computed => require(
                known.homes[index(value)].is_some_and(|home| known.cfg.dominates(home, block)),
                "a value is used where it may not be defined",
            ),
            Def::Slot => require(known.slots.contains(&value), "a slot is not declared"),
            Def::Constant(constant) => check_constant(self.module, self.body.ty(value), constant),
            Def::Global(global) => require(
                self.module.globals[global].storage != Storage::Inline,
                "an inline constant has no address",
            ),
        }
    }

    fn terminator(&self, terminator: &Terminator) -> Checked {
        for edge in terminator.edges() {
            let params = &self.body.blocks[edge.block].params;
            require(params.len() == edge.args.len(), "an edge has the wrong number of arguments")?;
            for (&arg, &param) in edge.args.iter().zip(params) {
                self.supplies(arg, self.body.ty(param))?;
            }
        }
        match *terminator {
            Terminator::Branch(condition, _) => self.supplies(condition, TypeId::BOOL),
            Terminator::Switch { value, ref cases, ref edges } => self.switch(value, cases, edges),
            Terminator::Return(value) => self.returned(value),
            Terminator::Jump(_) | Terminator::Unreachable => Ok(()),
        }
    }

    fn switch(&self, value: Value, cases: &[Value], edges: &[Edge]) -> Checked {
        let ty = self.scalar(value)?;
        let mut seen = FxHashSet::default();
        let distinct = cases.iter().all(|&case| {
            self.body.number(case).is_some_and(|case| case.ty == ty && seen.insert(case.bits))
        });
        require(
            ty.is_integer() && distinct && edges.len() == cases.len() + 1,
            "a switch has distinct integer cases and a default",
        )
    }

    fn returned(&self, value: Option<Value>) -> Checked {
        require(
            self.function.purpose != Purpose::Diverges,
            "a function that diverges cannot return",
        )?;
        match (value, self.function.result) {
            (Some(value), Some(ty)) => self.supplies(value, ty),
            (None, None) => Ok(()),
            _ => Err("the return does not match the function's result".to_owned()),
        }
    }
}
