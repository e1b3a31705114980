//! Writing function bodies, an instruction at a time.

use terminac_base::{BinaryOp, CompareOp, Fault, Number, Position, Scalar};

use crate::*;

pub struct Builder<'m> {
    pub module: &'m mut Module,
    /// The body being written. It is kept out of its function until [`Self::finish`].
    pub body: Body,
    /// The source position that new instructions get.
    pub position: Position,
    /// The block that new instructions go to. After a terminator they are dropped.
    block: Option<BlockId>,
    function: FunctionId,
}

impl<'m> Builder<'m> {
    pub fn new(module: &'m mut Module) -> Self {
        Self { module, body: Body::default(), position: Position(0), block: None, function: id(0) }
    }

    /// Starts the body of a function, and returns its parameters.
    pub fn begin(&mut self, function: FunctionId) -> Vec<Value> {
        self.function = function;
        self.position = self.module.functions[function].position;
        let entry = self.new_block();
        self.switch_to(entry);
        let mut params = Vec::new();
        for mut ty in self.module.functions[function].params.clone() {
            if self.module.types.is_aggregate(ty) {
                ty = self.module.types.pointer(ty, false, Access::PLAIN);
            }
            params.push(self.add_param(entry, ty));
        }
        params
    }

    /// Takes an existing body out of its function, to be changed.
    pub fn edit(&mut self, function: FunctionId) {
        self.function = function;
        self.body = std::mem::take(&mut self.module.functions[function].body);
    }

    pub fn finish(&mut self) {
        self.block = None;
        self.body.shrink_to_fit();
        self.module.functions[self.function].body = std::mem::take(&mut self.body);
    }

    /// Rebuilds the body being edited. `rewrite` gets each instruction and emits what replaces it,
    /// in new blocks if it needs them.
    pub fn rewrite(&mut self, mut rewrite: impl FnMut(&mut Self, Inst)) {
        for block in (0..self.body.blocks.len()).map(id::<Block>) {
            let old = &mut self.body.blocks[block];
            let insts = std::mem::take(&mut old.insts);
            let terminator = std::mem::take(&mut old.terminator);
            let end = old.end;
            old.insts.reserve(insts.len());
            self.switch_to(block);
            for inst in insts {
                self.position = inst.position;
                rewrite(self, inst);
            }
            self.position = end;
            self.terminate(terminator);
        }
    }

    pub fn new_block(&mut self) -> BlockId {
        self.body.blocks.alloc(Block::default())
    }

    pub fn add_param(&mut self, block: BlockId, ty: TypeId) -> Value {
        let value = self.body.add_value(ty, Def::Computed);
        self.body.blocks[block].params.push(value);
        value
    }

    pub fn switch_to(&mut self, block: BlockId) {
        self.block = Some(block);
    }

    /// Whether control can reach the next instruction.
    pub fn is_open(&self) -> bool {
        self.block.is_some()
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        if let Some(block) = self.block.take() {
            self.body.blocks[block].terminator = terminator;
            self.body.blocks[block].end = self.position;
        }
    }

    pub fn jump(&mut self, block: BlockId, args: Vec<Value>) {
        self.terminate(Terminator::Jump(Edge { block, args }));
    }

    pub fn branch(&mut self, condition: Value, then: impl Into<Edge>, otherwise: impl Into<Edge>) {
        self.terminate(Terminator::Branch(condition, Box::new([then.into(), otherwise.into()])));
    }

    /// Goes on in the block after a branch, if any of its arms reached one.
    pub fn resume_at(&mut self, after: Option<BlockId>) {
        if let Some(block) = after {
            self.switch_to(block);
        }
    }

    /// Branches on `value` to one new block per case. The last also takes every other value.
    pub fn switch(&mut self, value: Value, cases: Vec<Value>) -> Vec<BlockId> {
        let blocks: Vec<BlockId> = cases.iter().map(|_| self.new_block()).collect();
        if let [only] = blocks[..] {
            self.jump(only, Vec::new());
        }
        let edges = blocks.iter().chain(blocks.last()).map(|&block| block.into()).collect();
        self.terminate(Terminator::Switch { value, cases: cases.into(), edges });
        blocks
    }

    /// Emits `if condition { then }`.
    pub fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let after = self.begin_when(condition);
        then(self);
        self.end_when(after);
    }

    /// Opens code that runs only if `condition` holds, and returns the block that follows it.
    pub fn begin_when(&mut self, condition: Value) -> BlockId {
        let taken = self.new_block();
        let after = self.new_block();
        self.branch(condition, taken, after);
        self.switch_to(taken);
        after
    }

    pub fn end_when(&mut self, after: BlockId) {
        self.jump(after, Vec::new());
        self.switch_to(after);
    }

    /// Opens a loop that counts a slot from zero to `count`. Its body goes on until
    /// [`Self::end_loop`].
    pub fn begin_loop(&mut self, count: u64) -> (Value, CountedLoop) {
        let counter = self.slot(TypeId::USIZE, Some("i".into()));
        let zero = self.usize(0);
        self.store(counter, zero);
        let [header, body, exit] = [(); 3].map(|()| self.new_block());
        self.jump(header, Vec::new());
        self.switch_to(header);
        let current = self.load(counter);
        let count = self.usize(count);
        let more = self.compare(CompareOp::Lt, current, count);
        self.branch(more, body, exit);
        self.switch_to(body);
        (self.load(counter), CountedLoop { counter, header, exit })
    }

    pub fn end_loop(&mut self, CountedLoop { counter, header, exit }: CountedLoop) {
        let current = self.load(counter);
        let one = self.integer(self.body.ty(current), 1);
        let next = self.binary(BinaryOp::Add, current, one);
        self.store(counter, next);
        self.jump(header, Vec::new());
        self.switch_to(exit);
    }

    pub fn push(&mut self, inst: Inst) {
        if let Some(block) = self.block {
            self.body.blocks[block].insts.push(inst);
        }
    }

    /// Emits an operation that has no result.
    pub fn effect(&mut self, op: Op) {
        self.push(Inst { op, result: None, trap: None, position: self.position });
    }

    /// Emits an operation that has a result, and a trap edge if it can fail.
    pub fn fallible(&mut self, op: Op, ty: TypeId, trap: Option<TrapId>) -> Value {
        let result = self.body.add_value(ty, Def::Computed);
        self.push(Inst { op, result: Some(result), trap, position: self.position });
        result
    }

    /// Emits an operation that has a result and cannot fail.
    pub fn compute(&mut self, op: Op, ty: TypeId) -> Value {
        self.fallible(op, ty, None)
    }

    /// Traps unless `condition` holds.
    pub fn guard(&mut self, condition: Value, values: &[Value], trap: Trap) {
        let trap = Some(self.body.traps.alloc(trap));
        self.push(Inst {
            op: Op::Guard(condition, values.into()),
            result: None,
            trap,
            position: self.position,
        });
    }

    /// A trap at the current position.
    pub fn trap_here(&self, fault: Fault) -> Trap {
        Trap { fault, position: self.position, column: 1 }
    }

    pub fn constant(&mut self, ty: TypeId, constant: Constant) -> Value {
        self.body.add_value(ty, Def::Constant(constant))
    }

    pub fn number(&mut self, number: Number) -> Value {
        self.constant(TypeId::of(number.ty), Constant::plain(number.bits))
    }

    /// A constant of an integer type, wrapped to fit.
    pub fn integer(&mut self, ty: TypeId, value: i128) -> Value {
        let scalar = ty.scalar().unwrap_or(Scalar::Usize);
        let number = Number::wrapping(scalar, value, self.module.target.pointer_bits());
        self.constant(ty, Constant::plain(number.bits))
    }

    pub fn usize(&mut self, value: u64) -> Value {
        self.number(Number::usize(value))
    }

    /// The tag of a variant of the enum `ty`.
    pub fn tag(&mut self, ty: TypeId, variant: u32) -> Value {
        let tag = self.module.types.tag(ty);
        self.constant(tag, Constant { bits: variant.into(), spelling: Spelling::Variant(ty) })
    }

    pub fn slot(&mut self, ty: TypeId, name: Option<Name>) -> Value {
        let pointer = self.module.types.pointer(ty, true, Access::PLAIN);
        let slot = self.body.add_value(pointer, Def::Slot);
        self.body.slots.push(slot);
        if let Some(name) = name {
            self.body.names.insert(slot, name);
        }
        slot
    }

    /// Records the source names of a function's parameters, in order.
    pub fn name_all(&mut self, values: &[Value], names: &[&str]) {
        for (&value, &name) in values.iter().zip(names) {
            self.body.names.insert(value, name.into());
        }
    }

    pub fn address_of(&mut self, id: GlobalId) -> Value {
        let global = &self.module.globals[id];
        let access = global.storage.access();
        let ty = self.module.types.pointer(global.ty, global.storage.is_variable(), access);
        self.body.add_value(ty, Def::Global(id))
    }

    pub fn pointer(&self, value: Value) -> Pointer {
        self.body.pointer(&self.module.types, value)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.compute(Op::Binary(op, left, right), self.body.ty(left))
    }

    pub fn compare(&mut self, op: CompareOp, left: Value, right: Value) -> Value {
        self.compute(Op::Compare(op, left, right), TypeId::BOOL)
    }

    /// Compares with a constant of the same integer type.
    pub fn compare_with(&mut self, op: CompareOp, left: Value, right: i128) -> Value {
        let right = self.integer(self.body.ty(left), right);
        self.compare(op, left, right)
    }

    /// A cast that cannot fail.
    pub fn cast(&mut self, value: Value, to: TypeId) -> Value {
        if self.body.ty(value) == to { value } else { self.compute(Op::Cast(value), to) }
    }

    /// The same address as a pointer to `to`, reached by `access`.
    pub fn reinterpret(&mut self, address: Value, to: TypeId, access: Access) -> Value {
        let ty = self.module.types.pointer(to, self.pointer(address).mutable, access);
        if self.body.ty(address) == ty { address } else { self.compute(Op::Bitcast(address), ty) }
    }

    pub fn part(&mut self, base: Value, part: Part) -> Value {
        let whole = self.pointer(base);
        let (to, _) = self.module.types.part(whole.to, part).expect("the record has this part");
        let ty = self.module.types.pointer_into(whole, to);
        self.compute(Op::Part(base, part), ty)
    }

    /// The element type and length of the array that `base` points to.
    pub fn array_at(&self, base: Value) -> (TypeId, u64) {
        self.module.types.as_array(self.pointer(base).to).expect("only an array has elements")
    }

    pub fn element(&mut self, base: Value, index: Value) -> Value {
        let whole = self.pointer(base);
        let (element, _) = self.array_at(base);
        let ty = self.module.types.pointer_into(whole, element);
        self.compute(Op::Element(base, index), ty)
    }

    pub fn slice(&mut self, base: Value, start: Value, count: u64) -> Value {
        let whole = self.pointer(base);
        let (element, _) = self.array_at(base);
        let array = self.module.types.array(element, count);
        let ty = self.module.types.pointer_into(whole, array);
        self.compute(Op::Slice(base, start), ty)
    }

    pub fn load(&mut self, from: Value) -> Value {
        self.compute(Op::Load(from), self.pointer(from).to)
    }

    pub fn load_part(&mut self, base: Value, part: Part) -> Value {
        let address = self.part(base, part);
        self.load(address)
    }

    pub fn store(&mut self, to: Value, value: Value) {
        self.effect(Op::Store { to, value });
    }

    pub fn init(&mut self, to: Value, tree: Tree<Value>) {
        self.effect(Op::Init { to, tree: Box::new(tree) });
    }

    /// Copies an aggregate into a new slot.
    pub fn snapshot(&mut self, from: Value) -> Value {
        let to = self.slot(self.pointer(from).to, None);
        self.copy(to, from);
        to
    }

    /// Copies a value of any type. Volatile memory is accessed a scalar at a time, each at its own
    /// width and in address order, as registers need.
    pub fn copy(&mut self, to: Value, from: Value) {
        let target = self.pointer(to);
        let source = self.pointer(from);
        let types = &mut self.module.types;
        if to == from && types.is_aggregate(target.to) && !target.access.volatile {
            return;
        }
        if !types.is_aggregate(target.to) {
            let value = self.load(from);
            self.store(to, value);
        } else if !target.access.volatile && !source.access.volatile {
            self.effect(Op::Copy { to, from });
        } else if let Some(fields) = types.fields(target.to).map(<[_]>::len) {
            for field in (0..fields as u32).map(Part::Field) {
                let to = self.part(to, field);
                let from = self.part(from, field);
                self.copy(to, from);
            }
        } else if let Some((_, len)) = types.as_array(target.to) {
            let (index, open) = self.begin_loop(len);
            let to = self.element(to, index);
            let from = self.element(from, index);
            self.copy(to, from);
            self.end_loop(open);
        } else {
            let bytes = types.array(TypeId::U8, types.size(target.to));
            let to = self.reinterpret(to, bytes, target.access);
            let from = self.reinterpret(from, bytes, source.access);
            self.copy(to, from);
        }
    }

    /// Calls a function. An aggregate result arrives in a new slot, whose address is returned.
    pub fn call(&mut self, callee: FunctionId, args: &[Value]) -> Option<Value> {
        let args = args.into();
        let Some(ty) = self.module.functions[callee].result else {
            self.effect(Op::Call { callee, args, to: None });
            return None;
        };
        if !self.module.types.is_aggregate(ty) {
            return Some(self.compute(Op::Call { callee, args, to: None }, ty));
        }
        let to = Some(self.slot(ty, None));
        self.effect(Op::Call { callee, args, to });
        to
    }
}

/// A loop that is being built: its counter's slot, the block that tests it, and the block after it.
pub struct CountedLoop {
    pub counter: Value,
    pub header: BlockId,
    pub exit: BlockId,
}
