//! Which line and which variables each instruction has.
//!
//! MIR has no scopes. So the scope of a variable starts at its first mention, and covers all that
//! this mention dominates.

use inkwell::debug_info::{AsDIScope, DILocation, DIScope};
use rustc_hash::FxHashSet;
use terminac_base::Position;
use terminac_mir::analysis::Cfg;
use terminac_mir::*;

use super::{Debug, Variable};
use crate::Error;
use crate::llvm::function::Translator;

pub struct Scopes<'s, 'c> {
    debug: &'s Debug<'s, 'c>,
    function_position: Position,
    cfg: Cfg,
    /// The block that is being translated.
    block: BlockId,
    /// For each block, the innermost scope so far.
    innermost: Vec<DIScope<'c>>,
    /// The slots that have been mentioned.
    declared: FxHashSet<Value>,
}

impl<'s, 'c> Scopes<'s, 'c> {
    /// Describes a function and its parameters, if there is to be debug information.
    pub fn begin(code: &Translator<'s, 'c>, id: FunctionId) -> Result<Option<Self>, Error> {
        let Some(debug) = &code.unit.debug else { return Ok(None) };
        let function = &code.unit.module.functions[id];
        let scope = debug.function(function, code.unit.functions[id])?;
        let scopes = Self {
            debug,
            function_position: function.position,
            cfg: Cfg::new(code.body),
            block: code.body.entry(),
            innermost: vec![scope; code.body.blocks.len()],
            declared: FxHashSet::default(),
        };
        scopes.declare_parameters(code)?;
        Ok(Some(scopes))
    }

    /// Each parameter is copied to the frame, where a debugger can always find it.
    fn declare_parameters(&self, code: &Translator<'s, 'c>) -> Result<(), Error> {
        let at = self.location(self.function_position);
        // Without a line, storing the parameters counts as part of the prologue.
        code.builder.unset_current_debug_location();
        for (number, &param) in (1..).zip(code.body.params()) {
            let Some(name) = code.body.names.get(&param) else { continue };
            let ty = code.body.ty(param);
            let storage = code.builder.build_alloca(code.unit.ty(ty), "")?;
            code.builder.build_store(storage, code.value(param)?)?;
            let variable = Variable { name, ty, parameter: Some(number), storage };
            self.debug.variable(variable, at, code.current_block()?)?;
        }
        Ok(())
    }

    /// A block starts in the scope that its dominator ended in.
    pub fn enter(&mut self, block: BlockId) {
        self.innermost[index(block)] = self.innermost[index(self.cfg.dominator(block))];
        self.block = block;
    }

    /// Opens a scope for each named slot that this instruction is the first to mention.
    pub fn declare_slots(&mut self, code: &Translator<'s, 'c>, inst: &Inst) -> Result<(), Error> {
        let body = code.body;
        let mut slots = Vec::new();
        inst.op.for_each_operand(|operand| {
            if body.values[operand].def == Def::Slot && self.declared.insert(operand) {
                slots.push(operand);
            }
        });
        for slot in slots {
            let Some(name) = body.names.get(&slot) else { continue };
            self.open_scope();
            let ty = body.pointer(code.types, slot).to;
            let storage = code.value(slot)?.into_pointer_value();
            let variable = Variable { name, ty, parameter: None, storage };
            self.debug.variable(variable, self.location(inst.position), code.current_block()?)?;
        }
        Ok(())
    }

    fn open_scope(&mut self) {
        let (file, line) = self.debug.file_and_line(self.function_position);
        let scope = &mut self.innermost[index(self.block)];
        *scope = self.debug.info.create_lexical_block(*scope, file, line, 0).as_debug_info_scope();
    }

    /// Gives a position to the instructions that are built next.
    pub fn locate(&self, code: &Translator<'s, 'c>, position: Position) {
        code.builder.set_current_debug_location(self.location(position));
    }

    /// Code from another file than its function's gets no line, since a scope has only one file.
    fn location(&self, position: Position) -> DILocation<'c> {
        let module = self.debug.module;
        let own_file = module.locate(self.function_position).map(|(file, _)| file);
        let line = match module.locate(position) {
            Some((file, line)) if Some(file) == own_file => line,
            _ => 0,
        };
        let scope = self.innermost[index(self.block)];
        self.debug.info.create_debug_location(self.debug.context, line, 0, scope, None)
    }
}
