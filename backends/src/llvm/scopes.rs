//! Which line and which variables each instruction has, for `-g`.
//!
//! MIR has no scopes. A variable's starts at its first mention, and covers all that this dominates.

use inkwell::debug_info::DIScope;
use rustc_hash::FxHashSet;
use terminac_base::Position;
use terminac_mir::analysis::Cfg;
use terminac_mir::*;

use super::debug::Debug;
use super::function::Translator;
use crate::Error;

pub struct Scopes<'s, 'c> {
    debug: &'s Debug<'s, 'c>,
    home: Position,
    cfg: Cfg,
    block: BlockId,
    /// By block: the innermost scope so far.
    innermost: Vec<DIScope<'c>>,
    declared: FxHashSet<Value>,
}

impl<'s, 'c> Scopes<'s, 'c> {
    /// Describes a function and its parameters, if there is to be debug information.
    pub fn begin(code: &Translator<'s, 'c>, id: FunctionId) -> Result<Option<Self>, Error> {
        let (Some(debug), function, body) =
            (&code.unit.debug, &code.unit.module.functions[id], code.body)
        else {
            return Ok(None);
        };
        let (scope, home) = (debug.function(function, code.unit.functions[id])?, function.position);
        let at = debug.locate(&code.builder, scope, home, home);
        // Without a line, storing the parameters counts as part of the prologue.
        code.builder.unset_current_debug_location();
        for (number, &param) in (1..).zip(body.params()) {
            if let Some(name) = body.names.get(&param) {
                let copy = code.builder.build_alloca(code.unit.ty(body.ty(param)), "")?;
                code.builder.build_store(copy, code.value(param)?)?;
                debug.variable(&code.builder, at, (name, body.ty(param), Some(number)), copy)?;
            }
        }
        let innermost = vec![scope; body.blocks.len()];
        Ok(Some(Self {
            debug,
            home,
            cfg: Cfg::new(body),
            block: body.entry(),
            innermost,
            declared: FxHashSet::default(),
        }))
    }

    pub fn enter(&mut self, block: BlockId) {
        self.innermost[index(block)] = self.innermost[index(self.cfg.dominator(block))];
        self.block = block;
    }

    pub fn step(
        &mut self,
        code: &Translator<'s, 'c>,
        position: Position,
        op: Option<&Op>,
    ) -> Result<(), Error> {
        let (body, scope, mut slots) =
            (code.body, &mut self.innermost[index(self.block)], Vec::new());
        op.into_iter().for_each(|op| {
            op.for_each_operand(|operand| {
                slots.extend((body.values[operand].def == Def::Slot).then_some(operand))
            })
        });
        for slot in slots.into_iter().filter(|&slot| self.declared.insert(slot)) {
            if let Some(name) = body.names.get(&slot) {
                *scope = self.debug.inner_scope(*scope, self.home);
                let (at, ty) = (
                    self.debug.locate(&code.builder, *scope, position, self.home),
                    body.pointer(code.types, slot).to,
                );
                self.debug.variable(
                    &code.builder,
                    at,
                    (name, ty, None),
                    code.value(slot)?.into_pointer_value(),
                )?;
            }
        }
        self.debug.locate(&code.builder, *scope, position, self.home);
        Ok(())
    }
}
