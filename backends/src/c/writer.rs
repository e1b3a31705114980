//! The state in which one function's syntax tree is built: its variables and its statements.

use std::path::Path;

use la_arena::ArenaMap;
use terminac_base::{BinaryOp, Position, Scalar};
use terminac_mir::analysis::{Cfg, Provenance};
use terminac_mir::*;

use super::ast::{Expr, Stmt, Var, VarId};
use super::context::Context;
use super::text::string;
use super::uses::Uses;
use super::values::{Pending, Summary};
use crate::names::identifier;

pub struct Writer<'w, 'c> {
    pub context: &'w mut Context<'c>,
    pub types: &'c Types,
    pub body: &'c Body,
    pub result_type: Option<TypeId>,
    /// The source file whose lines can be named by number alone.
    pub file: Option<usize>,
    /// The position of the instruction being written.
    pub position: Position,
    pub cfg: Cfg,
    pub provenance: Provenance,
    pub uses: Uses,
    definitions: ArenaMap<Value, &'c Op>,
    pub vars: Vec<Var>,
    /// The variable of each value that has one.
    value_vars: ArenaMap<Value, VarId>,
    /// The statements of the innermost open block.
    pub out: Vec<Stmt>,
    /// The expressions that wait to become part of a larger one, in the order that MIR runs them.
    pub pending: Vec<Pending>,
    /// The expressions that were pending, and are now operands of the expression being built.
    pub taken: Vec<(Value, Expr)>,
    /// The effects and the depth of the expression being built.
    pub gathered: Summary,
}

impl<'w, 'c> Writer<'w, 'c> {
    pub fn new(context: &'w mut Context<'c>, function: &'c Function, file: Option<usize>) -> Self {
        let module = context.module;
        let body = &function.body;
        let cfg = Cfg::new(body);
        let mut writer = Self {
            context,
            types: &module.types,
            body,
            result_type: function.result,
            file,
            position: function.position,
            uses: Uses::new(body, &cfg),
            cfg,
            provenance: Provenance::new(module, function, body),
            definitions: body.insts().filter_map(|inst| Some((inst.result?, &inst.op))).collect(),
            vars: Vec::new(),
            value_vars: ArenaMap::default(),
            out: Vec::new(),
            pending: Vec::new(),
            taken: Vec::new(),
            gathered: Summary::default(),
        };
        for (&param, &ty) in body.params().iter().zip(&function.params) {
            let var = writer.add_var(body.names.get(&param), ty, "argument");
            writer.value_vars.insert(param, var);
        }
        writer.add_slot_vars();
        writer
    }

    fn add_slot_vars(&mut self) {
        let body = self.body;
        let mut writes = vec![0_u32; body.values.len()];
        for inst in body.insts() {
            if let Some(to) = inst.op.destination() {
                writes[index(self.provenance.root(to))] += 1;
            }
        }
        for &slot in &body.slots {
            let var = self.add_var(body.names.get(&slot), self.pointer(slot).to, "temporary");
            self.vars[var].fixed = writes[index(slot)] == 1 && self.provenance.survives_calls(slot);
            self.value_vars.insert(slot, var);
        }
    }

    /// The operation that computes a value. Parameters, slots and constants have none.
    pub fn definition(&self, value: Value) -> Option<&'c Op> {
        self.definitions.get(value).copied()
    }

    /// The type of a value, with a pointer counted as a `usize`.
    pub fn scalar(&self, value: Value) -> Scalar {
        self.body.ty(value).scalar().unwrap_or(Scalar::Usize)
    }

    pub fn is_pointer(&self, value: Value) -> bool {
        self.types.as_pointer(self.body.ty(value)).is_some()
    }

    pub fn pointer(&self, value: Value) -> Pointer {
        self.body.pointer(self.types, value)
    }

    /// Adds a variable. If the source has no `name` for it, it is named for its `role`.
    pub fn add_var(&mut self, name: Option<&Name>, ty: TypeId, role: &str) -> VarId {
        self.vars.push(Var {
            name: name.map_or(role.into(), |name| identifier(name)),
            ty,
            fixed: false,
            temporary: name.is_none(),
        });
        self.vars.len() - 1
    }

    /// The variable of a value that is not part of an expression. It is added on first use.
    pub fn var_for(&mut self, value: Value) -> VarId {
        if let Some(&var) = self.value_vars.get(value) {
            return var;
        }
        let ty = self.body.ty(value);
        let role = match (self.definition(value), ty) {
            (Some(Op::Check(_, Check::Index(_) | Check::Slice { .. })), _) => "index",
            (Some(Op::Check(_, Check::NonZero)), _) => "divisor",
            (Some(Op::Call { .. }), _) => "result",
            (Some(Op::Binary(BinaryOp::Mul, ..)), _) => "product",
            (_, TypeId::BOOL) => "condition",
            _ => "value",
        };
        let var = self.add_var(self.body.names.get(&value), ty, role);
        // A block's parameter has no definition, and each edge into the block assigns to it.
        self.vars[var].fixed = self.definition(value).is_some();
        self.value_vars.insert(value, var);
        var
    }

    /// Adds a statement. It may assign to a variable that a pending value reads, so all the pending
    /// values go first.
    pub fn emit(&mut self, stmt: Stmt) {
        self.flush_all();
        if !matches!(stmt, Stmt::Break | Stmt::Continue) {
            self.mark_line(self.position);
        }
        self.out.push(stmt);
    }

    /// Ties the next statement to its source line, if debug information is wanted.
    pub fn mark_line(&mut self, position: Position) {
        let module = self.context.module;
        let Some(folder) = &module.debug_folder else { return };
        let Some((file, line)) = module.locate(position) else { return };
        let path = Path::new(folder).join(&module.files[file].path);
        let quoted = string(path.to_string_lossy().as_bytes());
        self.out.push(Stmt::Line(format!("{line} {quoted}")));
    }

    /// Runs `work` with no pending values and no statements, and returns the statements it adds.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let outer_pending = std::mem::take(&mut self.pending);
        let outer_stmts = std::mem::take(&mut self.out);
        let result = work(self);
        self.flush_all();
        self.pending = outer_pending;
        let stmts = std::mem::replace(&mut self.out, outer_stmts);
        (stmts, result)
    }
}
