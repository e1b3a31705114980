//! Checks every invariant of MIR. A module that passes is safe to give to any pass or back end.

use rustc_hash::FxHashSet;
use terminac_base::{BinaryOp, Fault, Number, Scalar};

use crate::adjacent::{ByteStore, Change};
use crate::analysis::Cfg;
use crate::*;

/// A broken invariant, in the function or global with this name.
#[derive(Debug)]
pub struct Violation {
    pub item: Name,
    pub message: String,
}

pub(crate) const NO_FLASH: &str = "this target has no address space for flash";

const WORD: TypeId = TypeId::of(Scalar::U16);

type Checked<T = ()> = Result<T, String>;

fn require(holds: bool, message: &str) -> Checked {
    if holds { Ok(()) } else { Err(message.to_owned()) }
}

/// In a debug build, stops the compiler if a pass has broken an invariant.
pub fn after_pass(module: &Module, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(Violation { item, message }) = verify(module)
    {
        panic!("invalid MIR after {pass}, in `{item}`: {message}");
    }
}

pub fn verify(module: &Module) -> Result<(), Violation> {
    let in_item = |item: &Name| {
        let item = item.clone();
        |message| Violation { item, message }
    };
    for global in module.globals.values() {
        check_global(module, global).map_err(in_item(&global.name))?;
    }
    for function in module.functions.values() {
        Verifier { module, function, body: &function.body, types: &module.types }
            .function()
            .map_err(in_item(&function.name))?;
    }
    match module.calls_from(module.functions.iter().map(|(id, _)| id)).back_edges.first() {
        Some(&(caller, _)) if !module.capabilities.recursion => {
            Err(in_item(&module.functions[id(caller)].name)("the function is recursive".to_owned()))
        }
        _ => Ok(()),
    }
}

fn check_constant(module: &Module, ty: TypeId, constant: Constant) -> Checked {
    let scalar = ty
        .scalar()
        .or(module.types.as_pointer(ty).map(|_| Scalar::Usize))
        .ok_or("a constant is a scalar or a pointer")?;
    let canonical = Number::wrapping(scalar, constant.bits.into(), module.target.pointer_bits())
        .bits
        == constant.bits;
    require(
        canonical && (scalar != Scalar::Bool || constant.bits <= 1),
        "a constant is out of its type's range",
    )
}

/// `leaf` checks a leaf against the type that is due there.
fn check_tree<Leaf>(
    types: &Types,
    tree: &Tree<Leaf>,
    ty: TypeId,
    leaf: &impl Fn(&Leaf, TypeId) -> Checked,
) -> Checked {
    let array = types.as_array(ty);
    let due = match tree {
        Tree::Leaf(value) => return leaf(value, ty),
        Tree::Zero => Some(0),
        Tree::Text(bytes) => array
            .filter(|&(element, len)| element == TypeId::CHAR && bytes.len() as u64 <= len)
            .map(|_| 0),
        Tree::Fill(_) => array.map(|_| 1),
        Tree::Members(_) => array.map(|(_, len)| len as usize).or(types.fields(ty).map(<[_]>::len)),
        Tree::Variant(variant, _) => types
            .variants(ty)
            .and_then(|all| all.get(*variant as usize))
            .map(|(_, payload)| payload.len()),
    };
    require(
        due == Some(tree.children().len()),
        "an initializer does not have the shape of its type",
    )?;
    tree.placed_children(types, ty)
        .into_iter()
        .try_for_each(|(child, ty, _)| check_tree(types, child, ty, leaf))
}

fn check_global(module: &Module, global: &Global) -> Checked {
    require(global.ty != TypeId::VOID, "a global cannot be void")?;
    require(
        global.storage != Storage::Inline || global.ty.scalar().is_some(),
        "an inline constant is a scalar",
    )?;
    if let Storage::Eeprom(address) = global.storage {
        require(
            u64::from(address) + module.types.size(global.ty) <= 1 << 16,
            "EEPROM ends at 64 KiB",
        )?;
    }
    require(global.space() != Space::Flash || module.target.capabilities().flash_space, NO_FLASH)?;
    check_tree(&module.types, &global.value, global.ty, &|datum, ty| match *datum {
        Datum::Constant(constant) => check_constant(module, ty, constant),
        Datum::Address(other) => {
            let other = &module.globals[other];
            let suits = |pointer: Pointer| {
                [other.ty, TypeId::VOID].contains(&pointer.to)
                    && pointer.access == other.storage.access()
                    && other.space() != Space::Eeprom
                    && (other.storage.is_variable() || !pointer.mutable)
            };
            require(
                other.storage != Storage::Inline && module.types.as_pointer(ty).is_some_and(suits),
                "an address has the wrong type",
            )
        }
    })
}

struct Verifier<'v> {
    module: &'v Module,
    function: &'v Function,
    body: &'v Body,
    types: &'v Types,
}

impl Verifier<'_> {
    fn function(&self) -> Checked {
        let function = self.function;
        let passable = |&ty: &TypeId| !matches!(self.types[ty], Type::Void | Type::Array { .. });
        require(
            function.params.iter().chain(&function.result).all(passable),
            "void and arrays are not passed by value",
        )?;
        require(
            (function.linkage == Linkage::Import) == self.body.blocks.is_empty(),
            "only an import has no body",
        )?;
        let takes_nothing = function.params.is_empty();
        match function.purpose {
            Purpose::Test | Purpose::TrapTest => {
                require(
                    takes_nothing && function.result.is_none_or(|ty| ty == TypeId::BOOL),
                    "a test takes nothing and returns bool or nothing",
                )?;
            }
            Purpose::Interrupt(_) => {
                require(
                    takes_nothing && function.result.is_none(),
                    "an interrupt takes and returns nothing",
                )?;
                require(
                    self.module.target.capabilities().interrupt_handlers,
                    "this target has no interrupt handlers",
                )?;
            }
            Purpose::Variadic(fixed) => require(
                function.linkage == Linkage::Import && fixed as usize <= function.params.len(),
                "only an import is variadic",
            )?,
            _ => {}
        }
        if self.body.blocks.is_empty() {
            return Ok(());
        }
        let as_declared =
            |(&param, &ty): (&Value, &TypeId)| match self.types.as_pointer(self.body.ty(param)) {
                Some(pointer) if self.types.is_aggregate(ty) => {
                    pointer == Pointer { to: ty, mutable: false, access: Access::PLAIN }
                }
                _ => self.body.ty(param) == ty,
            };
        let params = self.body.params();
        require(
            params.len() == function.params.len()
                && params.iter().zip(&function.params).all(as_declared),
            "the entry's parameters are not the function's",
        )?;
        let cfg = Cfg::new(self.body);
        require(cfg.predecessors(self.body.entry()).is_empty(), "something jumps to the entry")?;
        self.definitions(&cfg)?;
        for (number, block) in cfg.order.iter().map(|&block| &self.body.blocks[block]).enumerate() {
            for (at, inst) in block.insts.iter().enumerate() {
                self.inst(inst).map_err(|message| {
                    format!("{message} (instruction {} of block {})", at + 1, number + 1)
                })?;
            }
            self.terminator(&block.terminator)
                .map_err(|message| format!("{message} (end of block {})", number + 1))?;
        }
        Ok(())
    }

    /// Every value is defined once, in a place that dominates all of its uses.
    fn definitions(&self, cfg: &Cfg) -> Checked {
        let slots: FxHashSet<Value> = self.body.slots.iter().copied().collect();
        let mut homes: Vec<Option<BlockId>> = vec![None; self.body.values.len()];
        let mut outcome = Ok(());
        for &id in &cfg.order {
            let block = &self.body.blocks[id];
            let define = |homes: &mut [Option<BlockId>], value: Value| {
                let is_register =
                    matches!(self.types[self.body.ty(value)], Type::Scalar(_) | Type::Pointer(_));
                require(is_register, "a value is a scalar or a pointer")?;
                require(
                    self.body.values[value].def == Def::Computed
                        && homes[index(value)].replace(id).is_none(),
                    "a value is defined twice",
                )
            };
            let mut used = |homes: &[Option<BlockId>], value: Value| {
                let checked = match self.body.values[value].def {
                    Def::Computed => require(
                        homes[index(value)].is_some_and(|home| cfg.dominates(home, id)),
                        "a value is used where it may not be defined",
                    ),
                    Def::Slot => require(slots.contains(&value), "a slot is not declared"),
                    Def::Constant(constant) => {
                        check_constant(self.module, self.body.ty(value), constant)
                    }
                    Def::Global(global) => require(
                        self.module.globals[global].storage != Storage::Inline,
                        "an inline constant has no address",
                    ),
                };
                outcome = std::mem::replace(&mut outcome, Ok(())).and(checked);
            };
            block.params.iter().try_for_each(|&param| define(&mut homes, param))?;
            for inst in &block.insts {
                inst.op.for_each_operand(|operand| used(&homes, operand));
                inst.result.into_iter().try_for_each(|result| define(&mut homes, result))?;
            }
            block.terminator.for_each_operand(|operand| used(&homes, operand));
        }
        outcome
    }

    fn scalar(&self, value: Value) -> Checked<Scalar> {
        self.body.ty(value).scalar().ok_or_else(|| "expected a scalar".to_owned())
    }

    fn pointer(&self, value: Value) -> Checked<Pointer> {
        let pointer =
            self.types.as_pointer(self.body.ty(value)).filter(|pointer| pointer.to != TypeId::VOID);
        let pointer = pointer.ok_or("expected a pointer to something")?;
        require(
            pointer.access.space != Space::Eeprom || pointer.access.volatile,
            "EEPROM is volatile",
        )?;
        require(
            pointer.access.space != Space::Flash || self.module.target.capabilities().flash_space,
            NO_FLASH,
        )
        .map(|()| pointer)
    }

    /// The type that can be written through a pointer.
    fn writable(&self, value: Value) -> Checked<TypeId> {
        let pointer = self.pointer(value)?;
        require(pointer.mutable && pointer.access.space != Space::Flash, "this memory is read-only")
            .map(|()| pointer.to)
    }

    /// The aggregate behind a pointer to plain memory.
    fn whole(&self, value: Value) -> Checked<TypeId> {
        let pointer = self.pointer(value)?;
        require(
            self.types.is_aggregate(pointer.to) && pointer.access == Access::PLAIN,
            "expected an aggregate in plain memory",
        )
        .map(|()| pointer.to)
    }

    /// A value where a `ty` is due; for an aggregate, its address.
    fn supplies(&self, value: Value, ty: TypeId) -> Checked {
        let suits = if self.types.is_aggregate(ty) {
            self.whole(value)? == ty
        } else {
            self.types.coerces(self.body.ty(value), ty)
        };
        require(suits, "an operand has the wrong type")
    }

    fn inst(&self, inst: &Inst) -> Checked {
        let result = inst.result.map(|result| self.body.ty(result));
        let yields = |ty: Option<TypeId>| require(result == ty, "the result has the wrong type");
        let fault = inst.trap.map(|trap| self.body.traps[trap].fault);
        let mut may_fault = None;
        match inst.op {
            Op::Binary(op, left, right) | Op::Overflows(op, left, right) => {
                let (ty, other) = (self.scalar(left)?, self.scalar(right)?);
                require(
                    op.accepts(ty) && if op.is_shift() { other.is_unsigned() } else { other == ty },
                    "the operands do not suit the operation",
                )?;
                let is_test = matches!(inst.op, Op::Overflows(..));
                require(
                    !is_test
                        || ty.is_signed()
                            && matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul),
                    "this cannot be tested for overflow",
                )?;
                may_fault = op.overflow(ty).filter(|_| !is_test);
                yields(Some(if is_test { TypeId::BOOL } else { TypeId::of(ty) }))?;
            }
            Op::Compare(op, left, right) => {
                let ty = self.body.ty(left);
                require(
                    ty == self.body.ty(right)
                        && ty.scalar().map_or(op.is_equality(), |ty| op.accepts(ty)),
                    "the operands cannot be compared",
                )?;
                yields(Some(TypeId::BOOL))?;
            }
            Op::Cast(value) => {
                let (from, to) = (
                    self.scalar(value)?,
                    result.and_then(TypeId::scalar).ok_or("a cast yields a scalar")?,
                );
                require(
                    to.is_integer() || to.is_float() && from.is_numeric(),
                    "there is no such cast",
                )?;
                may_fault = (from.is_float() && to.is_integer()).then_some(Fault::FloatToInteger);
            }
            Op::Bitcast(value) => require(
                result.is_some_and(|to| self.reinterprets(self.body.ty(value), to)),
                "there is no such bitcast",
            )?,
            Op::Check(value, check) => {
                let ty = self.scalar(value)?;
                let holds =
                    |number: u64| ty.holds(number.into(), self.module.target.pointer_bits());
                let suits = match check {
                    Check::NonZero => ty.is_integer(),
                    Check::Shift(width) => ty.is_unsigned() && width <= 64,
                    Check::Index(len) => ty == Scalar::Usize && holds(len),
                    Check::Slice { upper, len, count } => {
                        ty == Scalar::Usize
                            && self.scalar(upper)? == ty
                            && holds(len)
                            && holds(count)
                    }
                };
                require(
                    suits && fault.is_some(),
                    "a check needs a suitable operand and a trap edge",
                )?;
                may_fault = Some(check.fault());
                yields(Some(TypeId::of(ty)))?;
            }
            Op::Guard(condition, ref values) => {
                require(
                    self.scalar(condition)? == Scalar::Bool && values.len() <= 3 && fault.is_some(),
                    "a guard has a condition, up to three values and a trap edge",
                )?;
                values.iter().try_for_each(|&value| self.scalar(value).map(drop))?;
                may_fault = fault;
                yields(None)?;
            }
            Op::Part(..) | Op::Element(..) | Op::Slice(..) => self.address(&inst.op, result)?,
            Op::AddressOf(function) => {
                let Function { params, result, purpose, .. } = &self.module.functions[function];
                require(*purpose == Purpose::Ordinary, "only an ordinary function has an address")?;
                self.indirect(params.iter().chain(result).copied())?;
                yields(Some(WORD))?;
            }
            Op::CallAddress(ref operands) => {
                require(
                    operands.first().is_some_and(|&first| self.body.ty(first) == WORD),
                    "an address is a u16",
                )?;
                self.indirect(operands.iter().map(|&operand| self.body.ty(operand)).chain(result))?;
            }
            Op::Machine(instruction, ref operands) => {
                require(
                    self.module.target.capabilities().machine_instructions
                        && instruction.is_valid(),
                    "the target has no such instruction",
                )?;
                let due = instruction.assembly().operands.into_iter().map(|(ty, _)| TypeId::of(ty));
                require(
                    due.eq(operands.iter().map(|&operand| self.body.ty(operand))),
                    "the operands do not suit it",
                )?;
                yields(None)?;
            }
            Op::Adjacent(ref stores) => {
                self.adjacent(stores)?;
                yields(None)?;
            }
            Op::Load(from) => yields(Some(self.pointer(from)?.to))?,
            _ => yields(self.effect(&inst.op)?)?,
        }
        require(
            fault.is_none() || fault == may_fault,
            "the trap names a fault that this operation cannot have",
        )
    }

    fn adjacent(&self, stores: &[ByteStore]) -> Checked {
        for store in stores {
            if let Some(base) = store.base {
                let access = self.pointer(base)?.access;
                require(
                    access.volatile && access.space == Space::Ram,
                    "expected a pointer to registers",
                )?;
            }
            if let Change::Byte(value) = store.change {
                self.supplies(value, TypeId::U8)?;
            }
        }
        require(
            self.module.target.capabilities().adjacent_stores
                && adjacent::assembly(self.module, self.body, stores).is_some(),
            "the target cannot make these stores one after another",
        )
    }

    /// No analysis follows a call through an address, so it may pass only what they all distrust.
    fn indirect(&self, mut types: impl Iterator<Item = TypeId>) -> Checked {
        require(
            self.module.capabilities.function_addresses,
            "only a program that stands alone has function addresses",
        )?;
        require(
            types.all(|ty| ty.scalar().is_some() || self.is_raw(ty)),
            "a call through an address passes only scalars, and volatile or flash pointers",
        )
    }

    fn is_raw(&self, ty: TypeId) -> bool {
        self.types
            .as_pointer(ty)
            .is_some_and(|pointer| pointer.access == Access::shared(pointer.access.space))
    }

    fn reinterprets(&self, from: TypeId, to: TypeId) -> bool {
        match (self.types[from], self.types[to]) {
            (Type::Pointer(from), Type::Pointer(to)) => from.access.space == to.access.space,
            (Type::Scalar(a), Type::Scalar(b)) => {
                a.is_float() && a.unsigned() == b || b.is_float() && b.unsigned() == a
            }
            _ => {
                self.module.target.capabilities().word_addresses
                    && (from == WORD && self.is_raw(to) || to == WORD && self.is_raw(from))
            }
        }
    }

    fn address(&self, op: &Op, result: Option<TypeId>) -> Checked {
        let whole = self.pointer(op.base().ok_or("expected an address")?)?;
        let actual =
            result.and_then(|ty| self.types.as_pointer(ty)).ok_or("the result is an address")?;
        let element = self.types.as_array(whole.to).map(|(element, _)| element);
        let (suits, at) = match *op {
            Op::Part(_, part) => {
                (self.types.part(whole.to, part).is_some_and(|(ty, _)| ty == actual.to), None)
            }
            Op::Element(_, at) => (element == Some(actual.to), Some(at)),
            Op::Slice(_, at) => (
                element.is_some()
                    && element == self.types.as_array(actual.to).map(|(element, _)| element),
                Some(at),
            ),
            _ => (false, None),
        };
        let mut access = self.types.access_within(whole);
        access.unaligned &= self.types.layout(actual.to).align > 1;
        require(at.is_none_or(|at| self.body.ty(at) == TypeId::USIZE), "an index is a usize")?;
        require(
            suits && actual.access == access && actual.mutable <= whole.mutable,
            "the address has the wrong type",
        )
    }

    /// Checks an operation that writes or calls, and returns the type of its result.
    fn effect(&self, op: &Op) -> Checked<Option<TypeId>> {
        let target = op.destination().map(|to| self.writable(to)).transpose()?;
        match (op, target) {
            (&Op::Store { value, .. }, Some(ty)) => require(
                self.types.coerces(self.body.ty(value), ty),
                "the stored value has the wrong type",
            )?,
            (&Op::Copy { to, from }, Some(ty)) => {
                let (to, from) = (self.pointer(to)?, self.pointer(from)?);
                require(
                    from.to == ty
                        && self.types.is_aggregate(ty)
                        && !to.access.volatile
                        && !from.access.volatile,
                    "a copy is between like aggregates that are not volatile",
                )?;
            }
            (&Op::SetBytes { to, .. }, Some(ty)) => require(
                self.types.is_aggregate(ty) && !self.pointer(to)?.access.volatile,
                "expected an aggregate that is not volatile",
            )?,
            (&Op::Init { to, ref tree }, _) => {
                check_tree(self.types, tree, self.whole(to)?, &|&leaf, ty| self.supplies(leaf, ty))?
            }
            (&Op::Call { callee, ref args, to }, _) => {
                let callee = &self.module.functions[callee];
                require(
                    args.len() == callee.params.len(),
                    "the call has the wrong number of arguments",
                )?;
                require(
                    !matches!(callee.purpose, Purpose::Interrupt(_)),
                    "an interrupt handler cannot be called",
                )?;
                args.iter()
                    .zip(&callee.params)
                    .try_for_each(|(&arg, &ty)| self.supplies(arg, ty))?;
                let aggregate = callee.result.filter(|&ty| self.types.is_aggregate(ty));
                require(
                    to.map(|to| self.whole(to)).transpose()? == aggregate,
                    "an aggregate result needs a place of its type",
                )?;
                return Ok(callee.result.filter(|_| aggregate.is_none()));
            }
            _ => return Err("this instruction needs a place to write".to_owned()),
        }
        Ok(None)
    }

    fn terminator(&self, terminator: &Terminator) -> Checked {
        for edge in terminator.edges() {
            let params = &self.body.blocks[edge.block].params;
            require(params.len() == edge.args.len(), "an edge has the wrong number of arguments")?;
            edge.args
                .iter()
                .zip(params)
                .try_for_each(|(&arg, &param)| self.supplies(arg, self.body.ty(param)))?;
        }
        match *terminator {
            Terminator::Branch(condition, _) => self.supplies(condition, TypeId::BOOL),
            Terminator::Switch { value, ref cases, ref edges } => {
                let (ty, mut seen) = (self.scalar(value)?, FxHashSet::default());
                let distinct = cases.iter().all(|&case| {
                    self.body
                        .number(case)
                        .is_some_and(|case| case.ty == ty && seen.insert(case.bits))
                });
                require(
                    ty.is_integer() && distinct && edges.len() == cases.len() + 1,
                    "a switch has distinct integer cases and a default",
                )
            }
            Terminator::Return(value) => match (value, self.function.result) {
                _ if self.function.purpose == Purpose::Diverges => {
                    Err("a function that diverges cannot return".to_owned())
                }
                (Some(value), Some(ty)) => self.supplies(value, ty),
                (value, ty) => require(
                    value.is_none() && ty.is_none(),
                    "the return does not match the function's result",
                ),
            },
            Terminator::Jump(_) | Terminator::Unreachable => Ok(()),
        }
    }
}
