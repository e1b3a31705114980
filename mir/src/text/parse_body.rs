//! Text to a function's body.

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{BinaryOp, CompareOp, Fault, Position};

use super::parse::{Item, Parser};
use super::token::{Kind, Parsed};
use crate::adjacent::{ByteStore, Change};
use crate::*;

/// The names within one function.
#[derive(Default)]
pub struct Locals<'t> {
    values: FxHashMap<&'t str, Value>,
    blocks: FxHashMap<&'t str, BlockId>,
    traps: FxHashMap<&'t str, TrapId>,
    /// The blocks and traps that have a definition, not just a mention.
    defined: FxHashSet<&'t str>,
}

impl<'t> Parser<'t, '_> {
    pub(super) fn body(&mut self, function: FunctionId) -> Parsed<()> {
        self.cursor.expect("{")?;
        self.b.edit(function);
        self.b.position = self.b.module.functions[function].position;
        while self.cursor.eat("slot") {
            self.define(|b, ty| b.slot(ty, None))?;
        }
        while !self.cursor.eat("}") {
            let label = self.cursor.word()?;
            if !self.locals.defined.insert(label) {
                return self.cursor.refuse("this label is already defined");
            }
            if label.starts_with('t') { self.trap(label)? } else { self.block(label)? }
        }
        let locals = std::mem::take(&mut self.locals);
        let mentioned = locals.blocks.keys().chain(locals.traps.keys());
        if let Some(label) = mentioned.filter(|label| !locals.defined.contains(*label)).min() {
            return self.cursor.refuse(format!("this function never defines `{label}`"));
        }
        // The verifier sees only blocks that can run, so the others must go.
        let order = analysis::block_order(&self.b.body);
        self.b.body.keep_blocks(&order);
        self.b.finish();
        Ok(())
    }

    /// Reads `%name: type`, and names the value that `make` gives for that type.
    fn define(&mut self, make: impl FnOnce(&mut Builder<'_>, TypeId) -> Value) -> Parsed<Value> {
        let name = self.cursor.take(Kind::Value, "a value's name")?;
        if self.locals.values.contains_key(name) {
            return self.cursor.refuse("this value is already defined");
        }
        self.cursor.expect(":")?;
        let ty = self.sized_type()?;
        let value = make(&mut self.b, ty);
        self.locals.values.insert(name, value);
        // `%count.3` stands for the variable `count`, and `%3` for none.
        if let Some(variable) = name[1..].split('.').next()
            && !variable.starts_with(char::is_numeric)
        {
            self.b.body.names.insert(value, variable.into());
        }
        Ok(value)
    }

    fn value(&mut self) -> Parsed<Value> {
        if self.cursor.kind() == Kind::Value {
            return match self.locals.values.get(self.cursor.advance()) {
                Some(&value) => Ok(value),
                None => self.cursor.refuse("no value of this name is defined above"),
            };
        }
        if self.cursor.eat("&") {
            let global = self.global()?;
            return Ok(self.b.address_of(global));
        }
        let (ty, constant) = self.constant()?;
        Ok(self.b.constant(ty, constant))
    }

    /// Reads a list of values in parentheses.
    fn values(&mut self) -> Parsed<Vec<Value>> {
        self.list("(", ")", Self::value)
    }

    /// Reads a comma and a value.
    fn next_value(&mut self) -> Parsed<Value> {
        self.cursor.expect(",")?;
        self.value()
    }

    fn next_integer<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        self.cursor.expect(",")?;
        self.cursor.integer()
    }

    fn block_named(&mut self, label: &'t str) -> Parsed<BlockId> {
        if !label.starts_with('b') {
            return self.cursor.refuse("a block's label starts with `b`, and a trap's with `t`");
        }
        Ok(*self.locals.blocks.entry(label).or_insert_with(|| self.b.new_block()))
    }

    fn trap_named(&mut self, label: &'t str) -> Parsed<TrapId> {
        if !label.starts_with('t') {
            return self.cursor.refuse("a trap's label starts with `t`");
        }
        // The definition comes later, and replaces this placeholder.
        let placeholder = self.b.trap_here(Fault::Assert);
        Ok(*self.locals.traps.entry(label).or_insert_with(|| self.b.body.traps.alloc(placeholder)))
    }

    fn trap(&mut self, label: &'t str) -> Parsed<()> {
        let trap = self.trap_named(label)?;
        self.cursor.expect(":")?;
        self.cursor.expect("trap")?;
        let fault = self.cursor.one_of(&Fault::ALL, Fault::name)?;
        let position = self.cursor.position()?.unwrap_or(Position(0));
        let column = if self.cursor.eat(":") { self.cursor.integer()? } else { 1 };
        self.b.body.traps[trap] = Trap { fault, position, column };
        Ok(())
    }

    fn block(&mut self, label: &'t str) -> Parsed<()> {
        let block = self.block_named(label)?;
        self.b.switch_to(block);
        if self.cursor.peek() == "(" {
            self.list("(", ")", |parser| parser.define(|b, ty| b.add_param(block, ty)))?;
        }
        self.cursor.expect(":")?;
        loop {
            if let Some(terminator) = self.terminator()? {
                self.move_position()?;
                self.b.terminate(terminator);
                return Ok(());
            }
            let mut result = None;
            if self.cursor.kind() == Kind::Value {
                result = Some(self.define(|b, ty| b.body.add_value(ty, Def::Computed))?);
                self.cursor.expect("=")?;
            }
            let op = self.op()?;
            let mut trap = None;
            if self.cursor.eat("else") {
                let label = self.cursor.word()?;
                trap = Some(self.trap_named(label)?);
            }
            self.move_position()?;
            self.b.push(Inst { op, result, trap, position: self.b.position });
        }
    }

    fn move_position(&mut self) -> Parsed<()> {
        self.b.position = self.cursor.position()?.unwrap_or(self.b.position);
        Ok(())
    }

    fn op(&mut self) -> Parsed<Op> {
        let name = self.cursor.take(Kind::Word, "an instruction")?;
        if let Some(op) = BinaryOp::ALL.into_iter().find(|op| op.name() == name) {
            return Ok(Op::Binary(op, self.value()?, self.next_value()?));
        }
        if let Some(op) = CompareOp::ALL.into_iter().find(|op| op.name() == name) {
            return Ok(Op::Compare(op, self.value()?, self.next_value()?));
        }
        Ok(match name {
            "cast" => Op::Cast(self.value()?),
            "bitcast" => Op::Bitcast(self.value()?),
            "check_nonzero" => Op::Check(self.value()?, Check::NonZero),
            "check_shift" => Op::Check(self.value()?, Check::Shift(self.next_integer()?)),
            "check_index" => Op::Check(self.value()?, Check::Index(self.next_integer()?)),
            "check_slice" => Op::Check(
                self.value()?,
                Check::Slice {
                    upper: self.next_value()?,
                    len: self.next_integer()?,
                    count: self.next_integer()?,
                },
            ),
            "guard" => Op::Guard(self.value()?, self.values()?.into()),
            "field" => Op::Part(self.value()?, Part::Field(self.next_integer()?)),
            "tag" => Op::Part(self.value()?, Part::Tag),
            "payload" => {
                Op::Part(self.value()?, Part::Payload(self.next_integer()?, self.next_integer()?))
            }
            "element" => Op::Element(self.value()?, self.next_value()?),
            "slice" => Op::Slice(self.value()?, self.next_value()?),
            "load" => Op::Load(self.value()?),
            "store" => Op::Store { to: self.value()?, value: self.next_value()? },
            "copy" => Op::Copy { to: self.value()?, from: self.next_value()? },
            "set_bytes" => Op::SetBytes { to: self.value()?, byte: self.next_integer()? },
            "machine" => Op::Machine(self.machine_instruction()?, self.values()?.into()),
            "adjacent" => Op::Adjacent(self.list("(", ")", Self::byte_store)?.into()),
            "address_of" => Op::AddressOf(self.callee()?),
            "call_address" => Op::CallAddress(self.values()?.into()),
            "init" => {
                let to = self.value()?;
                self.cursor.expect(",")?;
                Op::Init { to, tree: Box::new(self.tree(Self::value)?) }
            }
            "call" => self.call()?,
            _ => return self.cursor.refuse("there is no such instruction"),
        })
    }

    fn machine_instruction(&mut self) -> Parsed<Instruction> {
        let kind = self.cursor.one_of(&Instruction::all(0), Instruction::name)?;
        if kind.number().is_none() {
            return Ok(kind);
        }
        let numbered = Instruction::all(self.cursor.integer()?);
        Ok(numbered.into_iter().find(|other| other.name() == kind.name()).unwrap_or(kind))
    }

    fn call(&mut self) -> Parsed<Op> {
        let callee = self.callee()?;
        let args = self.values()?.into();
        let to = if self.cursor.eat("->") { Some(self.value()?) } else { None };
        Ok(Op::Call { callee, args, to })
    }

    fn byte_store(&mut self) -> Parsed<ByteStore> {
        let base = if self.cursor.peek() == "[" { None } else { Some(self.value()?) };
        self.cursor.expect("[")?;
        let offset = self.cursor.integer()?;
        self.cursor.expect("]")?;
        let change = match self.cursor.one_of(&["=", "set", "clear"], |word| word)? {
            "=" => Change::Byte(self.value()?),
            "set" => Change::SetBit(self.cursor.integer()?),
            _ => Change::ClearBit(self.cursor.integer()?),
        };
        Ok(ByteStore { base, offset, change })
    }

    fn callee(&mut self) -> Parsed<FunctionId> {
        self.cursor.expect("@")?;
        self.named("function", |item| {
            if let Item::Function(function) = item { Some(function) } else { None }
        })
    }

    fn edge(&mut self) -> Parsed<Edge> {
        let label = self.cursor.word()?;
        let block = self.block_named(label)?;
        let args = if self.cursor.peek() == "(" { self.values()? } else { Vec::new() };
        Ok(Edge { block, args })
    }

    fn next_edge(&mut self) -> Parsed<Edge> {
        self.cursor.expect(",")?;
        self.edge()
    }

    /// Reads a terminator, if one comes next.
    fn terminator(&mut self) -> Parsed<Option<Terminator>> {
        let terminator = if self.cursor.eat("jump") {
            Terminator::Jump(self.edge()?)
        } else if self.cursor.eat("branch") {
            Terminator::Branch(self.value()?, Box::new([self.next_edge()?, self.next_edge()?]))
        } else if self.cursor.eat("switch") {
            self.switch()?
        } else if self.cursor.eat("return") {
            Terminator::Return(self.returned_value()?)
        } else if self.cursor.eat("unreachable") {
            Terminator::Unreachable
        } else {
            return Ok(None);
        };
        Ok(Some(terminator))
    }

    fn switch(&mut self) -> Parsed<Terminator> {
        let value = self.value()?;
        let arms = self.list("[", "]", |parser| {
            let case = parser.value()?;
            parser.cursor.expect("->")?;
            Ok((case, parser.edge()?))
        })?;
        let (cases, mut edges): (Vec<Value>, Vec<Edge>) = arms.into_iter().unzip();
        edges.push(self.next_edge()?);
        Ok(Terminator::Switch { value, cases: cases.into(), edges: edges.into() })
    }

    /// A `return` has no value if the function ends, or if a label or a position follows.
    fn returned_value(&mut self) -> Parsed<Option<Value>> {
        let next = self.cursor.peek();
        if next == "}" || self.cursor.kind() == Kind::Word && !matches!(next, "true" | "false") {
            return Ok(None);
        }
        Ok(Some(self.value()?))
    }
}
