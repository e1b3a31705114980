//! Instructions as C expressions and statements.

use terminac_base::{BinaryOp, Scalar};
use terminac_mir::adjacent::ByteStore;
use terminac_mir::analysis::{Effects, Reliance};
use terminac_mir::*;
use terminac_runtime::faults::constant as fault_name;

use super::ast::{Expr, Stmt};
use super::helpers::Helper;
use super::writer::Writer;

impl Writer<'_, '_> {
    /// Writes a block's instructions.
    pub fn instructions(&mut self, block: BlockId) {
        for inst in &self.body.blocks[block].insts {
            // The address of a part is spelled out wherever it is used.
            if inst.op.base().is_some() {
                continue;
            }
            self.position = inst.position;
            if self.repeats_operands(&inst.op) {
                self.settle();
            } else {
                self.gather_operands(&inst.op, self.own_effects(inst));
            }
            match inst.result {
                Some(result) => {
                    let expr = self.expression(inst, self.body.ty(result));
                    self.define(result, block, expr);
                }
                None => self.statement(inst),
            }
        }
    }

    /// The effects of an instruction itself, without those of its operands.
    fn own_effects(&self, inst: &Inst) -> Effects {
        let mut own = Effects { traps: inst.trap.is_some(), ..Effects::default() };
        match inst.op {
            Op::Load(from) => own |= self.reading(from),
            Op::Check(..) => own.checks = own.traps,
            Op::Binary(op, left, right) if self.may_be_undefined(op, left, right) => {
                own.relies = Reliance::OnChecks;
            }
            Op::CallAddress(_) | Op::Machine(..) | Op::Adjacent(_) => own = Effects::ALL,
            Op::Call { callee, .. } => {
                own |= Effects { relies: Reliance::OnTraps, ..self.context.effects[callee] };
            }
            _ => {}
        }
        own
    }

    /// The effects of reading through a pointer.
    fn reading(&self, from: Value) -> Effects {
        Effects {
            reads: !self.provenance.survives_calls(from),
            writes: self.pointer(from).access.volatile,
            ..Effects::default()
        }
    }

    /// Whether an operation with no check would be undefined in C for some operands.
    fn may_be_undefined(&self, op: BinaryOp, left: Value, right: Value) -> bool {
        let ty = match self.body.ty(left).scalar() {
            Some(ty) if !ty.is_float() => ty,
            _ => return false,
        };
        match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => ty.is_signed(),
            BinaryOp::Div | BinaryOp::Shl => ty.is_signed() || self.is_unchecked(right),
            BinaryOp::Rem | BinaryOp::Shr => self.is_unchecked(right),
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => false,
        }
    }

    /// MIR runs an operation after all of its operands. C may read an aggregate, or make a call
    /// whose result is assigned, before them. So operands that could tell the difference go first,
    /// into variables.
    fn gather_operands(&mut self, op: &Op, mut own: Effects) {
        let mut operands = Vec::new();
        op.for_each_operand(|operand| operands.push(operand));
        // An aggregate is read as one more operand, in no order with the others.
        let reads = self.aggregate_reads(op);
        self.finish_before(&operands, reads);
        own |= reads;
        // The two sides of an assignment have no order either.
        if let Op::Call { to: Some(to), .. } = *op {
            self.finish_before(&[to], own);
        }
        self.gather(&operands, own);
    }

    /// The effects of reading the aggregates whose addresses an operation is given.
    fn aggregate_reads(&self, op: &Op) -> Effects {
        let mut reads = Effects::default();
        match *op {
            Op::Copy { from, .. } => reads = self.reading(from),
            Op::Call { callee, ref args, .. } => {
                for (&arg, &ty) in args.iter().zip(&self.context.module.functions[callee].params) {
                    if self.types.is_aggregate(ty) {
                        reads |= self.reading(arg);
                    }
                }
            }
            Op::Init { ref tree, .. } => tree.for_each_leaf(&mut |&leaf| {
                if self.is_pointer(leaf) {
                    reads |= self.reading(leaf);
                }
            }),
            _ => {}
        }
        reads
    }

    /// Whether the C for an operation names an operand twice, or evaluates it only sometimes.
    fn repeats_operands(&self, op: &Op) -> bool {
        match *op {
            Op::Guard(_, ref values) => {
                values.iter().any(|&value| self.body.constant(value).is_none())
            }
            Op::Init { to, ref tree } => self.has_deferred_parts(tree, self.pointer(to).to),
            _ => false,
        }
    }

    fn expression(&mut self, inst: &Inst, ty: TypeId) -> Expr {
        match inst.op {
            Op::Binary(op, left, right) => self.binary(op, left, right, inst.trap),
            Op::Compare(op, left, right) => self.compare(op, left, right),
            Op::Cast(value) => self.cast(value, ty, inst.trap),
            Op::Bitcast(value) => self.bitcast(value, ty),
            Op::Check(value, check) => self.check(value, check, inst.trap),
            Op::Load(from) => self.load(from, ty),
            Op::Call { callee, ref args, .. } => self.call(callee, args),
            Op::CallAddress(ref operands) => self.call_address(operands, ty),
            Op::AddressOf(function) => {
                Expr::Atom(self.context.function_name(function)).cast("uint16_t")
            }
            ref other => unreachable!("{other:?} has no result before legalization"),
        }
    }

    fn statement(&mut self, inst: &Inst) {
        match inst.op {
            Op::Store { to, value } => self.store(to, value),
            Op::Copy { to, from } => {
                let place = self.place(to);
                let source = self.place(from);
                self.copy(place, source, self.pointer(from));
            }
            Op::SetBytes { to, byte } => self.set_bytes(to, byte),
            Op::Init { to, ref tree } => self.initialize(to, tree),
            Op::Guard(condition, ref values) => self.guard(condition, values, inst.trap),
            Op::Call { callee, ref args, to: Some(to) } => {
                let place = self.place(to);
                let call = self.call(callee, args);
                self.emit(Stmt::Assign(place, call));
            }
            Op::Call { callee, ref args, to: None } => {
                let call = self.call(callee, args);
                self.emit(Stmt::Eval(call));
            }
            Op::CallAddress(ref operands) => {
                let call = self.call_address(operands, TypeId::VOID);
                self.emit(Stmt::Eval(call));
            }
            Op::Machine(instruction, ref operands) => {
                let args = self.values(operands);
                let call = self.call_helper(Helper::Machine(instruction), args, None);
                self.emit(Stmt::Eval(call));
            }
            Op::Adjacent(ref stores) => self.adjacent_stores(stores),
            ref other => unreachable!("{other:?} has a result"),
        }
    }

    fn load(&mut self, from: Value, ty: TypeId) -> Expr {
        if let Some(scalar) = ty.scalar()
            && self.pointer(from).access.space == Space::Flash
        {
            let address = self.value(from);
            return self.call_helper(Helper::FlashRead(scalar), vec![address], None);
        }
        self.place(from)
    }

    fn store(&mut self, to: Value, value: Value) {
        let place = self.place(to);
        let value = self.operand(value, self.pointer(to).to);
        // Clang warns of a variable that is assigned to itself.
        let changes_nothing = matches!(place, Expr::Var(_)) && place == value;
        if !changes_nothing {
            self.emit(Stmt::Assign(place, value));
        }
    }

    fn adjacent_stores(&mut self, stores: &[ByteStore]) {
        let (assembly, values) = adjacent::assembly(self.context.module, self.body, stores)
            .expect("the verifier requires them to fit");
        let mut operands = Vec::new();
        for value in values {
            // A literal is an `int`, which would take two registers.
            let is_literal = self.body.number(value).is_some();
            let operand = self.value(value);
            operands.push(if is_literal { operand.cast("uint8_t") } else { operand });
        }
        self.emit(Stmt::Assembly(assembly, operands));
    }

    /// Calls the trap handler unless `condition` holds. The report shows the `values`.
    fn guard(&mut self, condition: Value, values: &[Value], trap: Option<TrapId>) {
        let Some(trap) = trap else { return };
        let trap = self.body.traps[trap];
        let mut args =
            vec![Expr::atom(fault_name(trap.fault)), self.context.site(trap.position, self.file)];
        if self.context.module.trap_style.carries_values() {
            // The handler always takes three values.
            for at in 0..3 {
                args.push(match values.get(at) {
                    Some(&value) => self.reported(value),
                    None => Expr::atom("0"),
                });
            }
        }
        let raise = Stmt::Eval(Expr::Call(TrapStyle::HANDLER.into(), args));
        let stmt = match self.body.constant(condition) {
            Some(Constant { bits: 0, .. }) => raise,
            _ => Stmt::If(self.value(condition).negated(), vec![raise], Vec::new()),
        };
        self.emit(stmt);
    }

    /// A value as the 64 bits of a report.
    fn reported(&mut self, value: Value) -> Expr {
        let expr = self.value(value);
        match self.body.ty(value).scalar() {
            Some(float @ (Scalar::F32 | Scalar::F64)) => {
                self.reinterpret(expr, float, float.unsigned())
            }
            Some(Scalar::Char) => expr.cast("unsigned char"),
            Some(scalar) if scalar.is_signed() => expr.cast("uint64_t"),
            _ => expr,
        }
    }
}
