//! Instructions as C expressions and statements.

use terminac_base::{BinaryOp, Number, Scalar};
use terminac_mir::adjacent::ByteStore;
use terminac_mir::analysis::{Effects, Reliance};
use terminac_mir::*;
use terminac_runtime::faults::constant as fault_name;

use super::ast::{Expr, Loop, Stmt};
use super::context::Feature;
use super::helpers::Helper;
use super::values::Writer;

/// A fill of up to this many constants is written out as a list.
const LONGEST_LIST: u64 = 8;

impl Writer<'_, '_> {
    /// What reading through a pointer amounts to.
    fn reading(&self, from: Value) -> Effects {
        Effects {
            reads: !self.provenance.survives_calls(from),
            writes: self.pointer(from).access.volatile,
            ..Effects::default()
        }
    }

    /// Whether an operation with no check would be undefined in C for some operands.
    fn is_partial(&self, op: BinaryOp, left: Value, right: Value) -> bool {
        let Some(ty) = self.body.ty(left).scalar().filter(|ty| !ty.is_float()) else {
            return false;
        };
        match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => ty.is_signed(),
            BinaryOp::Div | BinaryOp::Shl if ty.is_signed() => true,
            BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr => {
                self.is_unchecked(right)
            }
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => false,
        }
    }

    /// Writes a block's instructions.
    pub fn instructions(&mut self, block: BlockId) {
        for inst in self.body.blocks[block].insts.iter().filter(|inst| inst.op.base().is_none()) {
            self.position = inst.position;
            let mut own = Effects { traps: inst.trap.is_some(), ..Effects::default() };
            match inst.op {
                Op::Load(from) => own |= self.reading(from),
                Op::Check(..) => own.checks = own.traps,
                Op::Binary(op, left, right) if self.is_partial(op, left, right) => {
                    own.relies = Reliance::OnChecks
                }
                Op::CallAddress(_) | Op::Machine(..) | Op::Adjacent(_) => own = Effects::ALL,
                Op::Call { callee, .. } => {
                    own |= Effects { relies: Reliance::OnTraps, ..self.context.effects[callee] }
                }
                _ => {}
            }
            if self.repeats_operands(&inst.op) {
                self.settle();
            } else {
                self.gather_operands(&inst.op, own);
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

    /// MIR runs an operation after all of its operands. C may do two parts of that work before them, so
    /// operands that could tell the difference go first, into variables.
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

    /// What it amounts to that an operation reads the aggregates whose addresses it is given.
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
                if self.types.as_pointer(self.body.ty(leaf)).is_some() {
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
            Op::Init { to, ref tree } => !self.is_expressible(tree, self.pointer(to).to),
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
            Op::Load(from) => {
                match ty.scalar().filter(|_| self.pointer(from).access.space == Space::Flash) {
                    Some(scalar) => {
                        let address = self.value(from);
                        self.call_helper(Helper::FlashRead(scalar), vec![address], None)
                    }
                    None => self.place(from),
                }
            }
            Op::Call { callee, ref args, .. } => self.call(callee, args),
            Op::CallAddress(ref operands) => self.call_address(operands, ty),
            Op::AddressOf(function) => {
                self.context.needs.functions.insert(function);
                Expr::Atom(self.context.symbols.functions[function].clone()).cast("uint16_t")
            }
            ref other => unreachable!("{other:?} has no result before legalization"),
        }
    }

    fn call(&mut self, callee: FunctionId, args: &[Value]) -> Expr {
        self.context.needs.functions.insert(callee);
        let params = &self.context.module.functions[callee].params;
        let args = args.iter().zip(params).map(|(&arg, &ty)| self.operand(arg, ty)).collect();
        Expr::Call(self.context.symbols.functions[callee].clone(), args)
    }

    fn call_address(&mut self, operands: &[Value], result: TypeId) -> Expr {
        let params: Vec<String> =
            operands[1..].iter().map(|&arg| self.context.declare(self.body.ty(arg), "")).collect();
        let params = if params.is_empty() { "void".to_owned() } else { params.join(", ") };
        let mut exprs: Vec<Expr> = operands.iter().map(|&operand| self.value(operand)).collect();
        exprs[0] = exprs[0].clone().cast(self.context.declare(result, &format!("(*)({params})")));
        Expr::Apply(exprs)
    }

    fn statement(&mut self, inst: &Inst) {
        let stmt = match inst.op {
            Op::Store { to, value } => {
                match (self.place(to), self.operand(value, self.pointer(to).to)) {
                    (place @ Expr::Var(_), value) if place == value => return,
                    (place, value) => Stmt::Assign(place, value),
                }
            }
            Op::Call { callee, ref args, to: Some(to) } => {
                Stmt::Assign(self.place(to), self.call(callee, args))
            }
            Op::Call { callee, ref args, to: None } => Stmt::Eval(self.call(callee, args)),
            Op::Copy { to, from } => {
                let (place, source) = (self.place(to), self.place(from));
                return self.copy(place, source, self.pointer(from));
            }
            Op::SetBytes { to, byte } => {
                self.context.need(Feature::Memset);
                let args = vec![
                    self.raw_address(to),
                    Expr::atom(byte.to_string()),
                    self.size_of(self.pointer(to).to),
                ];
                Stmt::Eval(Expr::Call("memset".into(), args))
            }
            Op::Init { to, ref tree } => return self.initialize(to, tree),
            Op::Guard(condition, ref values) => return self.guard(condition, values, inst.trap),
            Op::CallAddress(ref operands) => Stmt::Eval(self.call_address(operands, TypeId::VOID)),
            Op::Machine(instruction, ref operands) => {
                let args = operands.iter().map(|&operand| self.value(operand)).collect();
                Stmt::Eval(self.call_helper(Helper::Machine(instruction), args, None))
            }
            Op::Adjacent(ref stores) => self.adjacent(stores),
            ref other => unreachable!("{other:?} has a result"),
        };
        self.emit(stmt);
    }

    fn adjacent(&mut self, stores: &[ByteStore]) -> Stmt {
        let (assembly, values) = adjacent::assembly(self.context.module, self.body, stores)
            .expect("the verifier requires them to fit");
        let mut operands = Vec::new();
        for value in values {
            // A literal is an `int`, which would take two registers.
            let is_literal = self.body.number(value).is_some();
            let operand = self.value(value);
            operands.push(if is_literal { operand.cast("uint8_t") } else { operand });
        }
        Stmt::Assembly(assembly, operands)
    }

    fn size_of(&mut self, ty: TypeId) -> Expr {
        Expr::atom(format!("sizeof({})", self.context.declare(ty, "")))
    }

    fn copy(&mut self, to: Expr, from: Expr, source: Pointer) {
        let is_array = self.types.as_array(source.to).is_some();
        let (function, feature) = match source.access.space {
            Space::Flash => ("memcpy_P", Feature::FlashCopy),
            _ if to == from && matches!(to, Expr::Var(_)) => return,
            _ if is_array => ("memcpy", Feature::Memcpy),
            _ => return self.emit(Stmt::Assign(to, from)),
        };
        self.context.need(feature);
        self.forget(&to);
        let [to, from] = [to, from].map(|place| if is_array { place } else { place.address() });
        let size = self.size_of(source.to);
        self.emit(Stmt::Eval(Expr::Call(function.into(), vec![to, from, size])));
    }

    /// Notes that all of a place is about to be written.
    fn forget(&mut self, place: &Expr) {
        // A parameter that points to an array is a variable too, but not the array.
        if let Expr::Var(var) = *place
            && self.types.is_aggregate(self.vars[var].ty)
        {
            self.vars[var].fixed = false;
            self.emit(Stmt::Forget(var));
        }
    }

    fn guard(&mut self, condition: Value, values: &[Value], trap: Option<TrapId>) {
        let Some(trap) = trap.map(|trap| self.body.traps[trap]) else { return };
        let mut args =
            vec![Expr::atom(fault_name(trap.fault)), self.context.site(trap.position, self.file)];
        for at in (0..3)
            .filter(|_| self.context.module.trap_style.carries_values())
            .collect::<Vec<usize>>()
        {
            args.push(values.get(at).map_or(Expr::atom("0"), |&value| self.reported(value)));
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

    fn is_zero(&self, tree: &Tree<Value>) -> bool {
        tree.is_zero(&|&leaf| self.body.constant(leaf).is_some_and(|constant| constant.bits == 0))
    }

    /// Whether this part of a tree needs statements after the initializer: a copy of an array, or a
    /// loop.
    fn is_deferred(&self, tree: &Tree<Value>, ty: TypeId) -> bool {
        match tree {
            Tree::Leaf(_) => self.types.as_array(ty).is_some(),
            Tree::Fill(element) => {
                let is_short = self.types.as_array(ty).is_some_and(|(_, len)| len <= LONGEST_LIST);
                !(self.is_zero(tree)
                    || is_short
                        && matches!(**element, Tree::Leaf(leaf) if self.body.constant(leaf).is_some()))
            }
            _ => false,
        }
    }

    fn is_expressible(&self, tree: &Tree<Value>, ty: TypeId) -> bool {
        !self.is_deferred(tree, ty)
            && tree
                .placed_children(self.types, ty)
                .into_iter()
                .all(|(child, ty, _)| self.is_expressible(child, ty))
    }

    /// The tree with each leaf spelled out, and zero for the parts that come later.
    fn spelled(&mut self, tree: &Tree<Value>, ty: TypeId) -> Tree<Expr> {
        match *tree {
            _ if self.is_deferred(tree, ty) => Tree::Zero,
            Tree::Fill(_) if self.is_zero(tree) => Tree::Leaf(self.context.zero(ty)),
            Tree::Leaf(value) => Tree::Leaf(self.operand(value, ty)),
            Tree::Zero => Tree::Zero,
            Tree::Text(ref bytes) => Tree::Text(bytes.clone()),
            _ => {
                let mut children: Vec<Tree<Expr>> = tree
                    .placed_children(self.types, ty)
                    .into_iter()
                    .map(|(child, ty, _)| self.spelled(child, ty))
                    .collect();
                match *tree {
                    Tree::Variant(variant, _) => Tree::Variant(variant, children),
                    Tree::Fill(_) => Tree::Fill(Box::new(children.remove(0))),
                    _ => Tree::Members(children),
                }
            }
        }
    }

    fn initialize(&mut self, to: Value, tree: &Tree<Value>) {
        let (ty, place) = (self.pointer(to).to, self.place(to));
        let mut overlaps = false;
        if !self.is_expressible(tree, ty) {
            let is_address = |leaf: Value| self.types.as_pointer(self.body.ty(leaf)).is_some();
            tree.for_each_leaf(&mut |&leaf| {
                overlaps |= is_address(leaf) && self.provenance.may_overlap(leaf, to)
            });
        }
        if overlaps {
            let staging = Expr::Var(self.add_var(None, ty, "temporary"));
            self.write_tree(staging.clone(), tree, ty);
            self.copy(place, staging, self.pointer(to));
        } else {
            self.write_tree(place, tree, ty);
        }
    }

    fn write_tree(&mut self, place: Expr, tree: &Tree<Value>, ty: TypeId) {
        if self.is_deferred(tree, ty) {
            self.forget(&place);
        } else {
            let spelled = self.spelled(tree, ty);
            let value = self
                .context
                .initializer(&spelled, ty, &mut |_, leaf, _| Some(leaf.clone()))
                .unwrap_or_else(|| self.context.zero(ty));
            let is_plain = matches!(tree, Tree::Leaf(_))
                || !self.types.is_aggregate(ty)
                || self.context.is_bare_enum(ty);
            self.emit(if is_plain {
                Stmt::Assign(place.clone(), value)
            } else {
                Stmt::Initialize(place.clone(), ty, value)
            });
        }
        if !self.is_expressible(tree, ty) {
            if let Expr::Var(var) = place {
                self.vars[var].fixed = false;
            }
            self.write_deferred(place, tree, ty);
        }
    }

    fn write_deferred(&mut self, place: Expr, tree: &Tree<Value>, ty: TypeId) {
        match (tree, self.types.as_array(ty)) {
            _ if self.is_expressible(tree, ty) => {}
            (&Tree::Leaf(from), _) => {
                let source = self.place(from);
                self.copy(place, source, self.pointer(from));
            }
            (Tree::Fill(value), Some((element, len))) => {
                let counter = self.add_var(Some(&"i".into()), TypeId::USIZE, "");
                let (body, ()) = self.nested(|this| {
                    this.write_tree(place.index(Expr::Var(counter)), value, element)
                });
                let condition = Some(Expr::binary(
                    "<",
                    Expr::Var(counter),
                    self.context.literal(Number::usize(len), false),
                ));
                let start = vec![Stmt::Assign(Expr::Var(counter), Expr::atom("0U"))];
                self.emit(Stmt::Loop(Box::new(Loop {
                    start,
                    condition,
                    counter: Some(counter),
                    body,
                })));
            }
            (_, array) => {
                for (at, (child, part_type, _)) in (0..).zip(tree.placed_children(self.types, ty)) {
                    let part = match (tree, array) {
                        (&Tree::Variant(variant, _), _) => {
                            self.part(place.clone(), ty, Part::Payload(variant, at))
                        }
                        (_, Some(_)) => place.clone().index(Expr::atom(format!("{at}U"))),
                        (_, None) => self.part(place.clone(), ty, Part::Field(at)),
                    };
                    self.write_deferred(part, child, part_type);
                }
            }
        }
    }
}
