//! A function's body to text, with its values, blocks and traps numbered in order.

use std::fmt::{self, Formatter};

use rustc_hash::FxHashMap;
use terminac_base::Position;

use super::print::list;
use crate::adjacent::{ByteStore, Change};
use crate::analysis::block_order;
use crate::*;

pub struct BodyPrinter<'p> {
    module: &'p Module,
    body: &'p Body,
    order: Vec<BlockId>,
    blocks: FxHashMap<BlockId, usize>,
    values: FxHashMap<Value, usize>,
    /// The traps of the instructions printed so far.
    traps: Vec<Trap>,
    /// The position that was printed last.
    position: Position,
}

impl<'p> BodyPrinter<'p> {
    pub fn new(module: &'p Module, function: &'p Function) -> Self {
        let body = &function.body;
        let order = block_order(&function.body);
        let defined = |block: &'p Block| {
            block.params.iter().copied().chain(block.insts.iter().filter_map(|inst| inst.result))
        };
        let computed = order.iter().flat_map(|&block| defined(&body.blocks[block]));
        let values = body.slots.iter().copied().chain(computed).zip(0..).collect();
        let blocks = order.iter().copied().zip(0..).collect();
        Self { module, body, order, blocks, values, traps: Vec::new(), position: function.position }
    }

    fn value(&self, value: Value) -> String {
        match (self.body.values[value].def, self.body.names.get(&value)) {
            (Def::Constant(constant), _) => {
                self.module.constant_text(self.body.ty(value), constant)
            }
            (Def::Global(global), _) => format!("&{}", self.module.globals[global].name),
            (_, Some(name)) => format!("%{name}.{}", self.values[&value]),
            (_, None) => format!("%{}", self.values[&value]),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn typed(&self, value: Value) -> String {
        format!("{}: {}", self.value(value), self.module.type_text(self.body.ty(value)))
    }

    fn edge(&self, edge: &Edge) -> String {
        let args = if edge.args.is_empty() {
            String::new()
        } else {
            format!("({})", self.values(&edge.args))
        };
        format!("b{}{args}", self.blocks[&edge.block])
    }

    /// A position is printed only where it changes.
    fn moved(&mut self, position: Position) -> String {
        if std::mem::replace(&mut self.position, position) == position {
            String::new()
        } else {
            format!(" at {}", position.0)
        }
    }

    pub fn print(&mut self, f: &mut Formatter<'_>) -> fmt::Result {
        let body = self.body;
        for &slot in &body.slots {
            let ty = self.module.type_text(body.pointer(&self.module.types, slot).to);
            writeln!(f, "    slot {}: {ty}", self.value(slot))?;
        }
        for (number, block) in self.order.clone().into_iter().enumerate() {
            self.print_block(f, number, &body.blocks[block])?;
        }
        for (number, Trap { fault, position, column }) in self.traps.iter().enumerate() {
            writeln!(f, "  t{number}: trap {} at {}:{column}", fault.name(), position.0)?;
        }
        Ok(())
    }

    fn print_block(&mut self, f: &mut Formatter<'_>, number: usize, block: &Block) -> fmt::Result {
        write!(f, "  b{number}")?;
        if !block.params.is_empty() {
            write!(f, "({})", list(block.params.iter().map(|&param| self.typed(param))))?;
        }
        writeln!(f, ":")?;
        for inst in &block.insts {
            write!(f, "    ")?;
            if let Some(result) = inst.result {
                write!(f, "{} = ", self.typed(result))?;
            }
            write!(f, "{}", self.op(&inst.op))?;
            if let Some(trap) = inst.trap {
                write!(f, " else t{}", self.traps.len())?;
                self.traps.push(self.body.traps[trap]);
            }
            writeln!(f, "{}", self.moved(inst.position))?;
        }
        writeln!(f, "    {}{}", self.terminator(&block.terminator), self.moved(block.end))
    }

    fn op(&self, op: &Op) -> String {
        let with = |name: &str, operands: &[Value]| format!("{name} {}", self.values(operands));
        match *op {
            Op::Binary(op, left, right) => with(op.name(), &[left, right]),
            Op::Compare(op, left, right) => with(op.name(), &[left, right]),
            Op::Overflows(op, left, right) => {
                with(&format!("overflows {}", op.name()), &[left, right])
            }
            Op::Cast(value) => with("cast", &[value]),
            Op::Bitcast(value) => with("bitcast", &[value]),
            Op::Check(value, check) => self.check(value, check),
            Op::Guard(condition, ref values) => {
                format!("guard {}({})", self.value(condition), self.values(values))
            }
            Op::Part(base, Part::Field(field)) => format!("{}, {field}", with("field", &[base])),
            Op::Part(base, Part::Tag) => with("tag", &[base]),
            Op::Part(base, Part::Payload(variant, at)) => {
                format!("{}, {variant}, {at}", with("payload", &[base]))
            }
            Op::Element(base, at) => with("element", &[base, at]),
            Op::Slice(base, at) => with("slice", &[base, at]),
            Op::Load(from) => with("load", &[from]),
            Op::Store { to, value } => with("store", &[to, value]),
            Op::Copy { to, from } => with("copy", &[to, from]),
            Op::SetBytes { to, byte } => format!("{}, {byte}", with("set_bytes", &[to])),
            Op::Init { to, ref tree } => {
                let ty = self.body.pointer(&self.module.types, to).to;
                let tree = self.module.tree_text(tree, ty, &|&leaf, _| self.value(leaf));
                format!("{}, {tree}", with("init", &[to]))
            }
            Op::Call { callee, ref args, to } => {
                let to = to.map_or(String::new(), |to| format!(" -> {}", self.value(to)));
                format!("call @{}({}){to}", self.module.functions[callee].name, self.values(args))
            }
            Op::AddressOf(function) => {
                format!("address_of @{}", self.module.functions[function].name)
            }
            Op::CallAddress(ref operands) => format!("call_address({})", self.values(operands)),
            Op::Machine(instruction, ref operands) => {
                let number =
                    instruction.number().map_or(String::new(), |number| format!(" {number}"));
                format!("machine {}{number}({})", instruction.name(), self.values(operands))
            }
            Op::Adjacent(ref stores) => {
                format!("adjacent({})", list(stores.iter().map(|store| self.byte_store(store))))
            }
        }
    }

    fn check(&self, value: Value, check: Check) -> String {
        let value = self.value(value);
        match check {
            Check::NonZero => format!("check_nonzero {value}"),
            Check::Shift(width) => format!("check_shift {value}, {width}"),
            Check::Index(len) => format!("check_index {value}, {len}"),
            Check::Slice { upper, len, count } => {
                format!("check_slice {value}, {}, {len}, {count}", self.value(upper))
            }
        }
    }

    fn byte_store(&self, store: &ByteStore) -> String {
        let base = store.base.map_or(String::new(), |base| self.value(base));
        let change = match store.change {
            Change::Byte(value) => format!("= {}", self.value(value)),
            Change::SetBit(bit) => format!("set {bit}"),
            Change::ClearBit(bit) => format!("clear {bit}"),
        };
        format!("{base}[{}] {change}", store.offset)
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Jump(edge) => format!("jump {}", self.edge(edge)),
            Terminator::Branch(condition, edges) => format!(
                "branch {}, {}",
                self.value(*condition),
                list(edges.iter().map(|edge| self.edge(edge)))
            ),
            Terminator::Switch { value, cases, edges } => {
                let arms = cases
                    .iter()
                    .zip(edges)
                    .map(|(&case, edge)| format!("{} -> {}", self.value(case), self.edge(edge)));
                format!(
                    "switch {} [{}], {}",
                    self.value(*value),
                    list(arms),
                    self.edge(&edges[cases.len()])
                )
            }
            Terminator::Return(None) => "return".to_owned(),
            Terminator::Return(Some(value)) => format!("return {}", self.value(*value)),
            Terminator::Unreachable => "unreachable".to_owned(),
        }
    }
}
