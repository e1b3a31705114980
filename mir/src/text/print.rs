//! A module to text. Only what the exports need is printed, with values and blocks renumbered.

use std::fmt::{self, Formatter};

use rustc_hash::FxHashMap;
use terminac_base::{Number, Position, Scalar};

use crate::adjacent::{ByteStore, Change};
use crate::analysis::block_order;
use crate::*;

fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

fn at(position: Position) -> String {
    if position.0 == 0 { String::new() } else { format!(" at {}", position.0) }
}

fn comment(f: &mut Formatter<'_>, comment: Option<&str>) -> fmt::Result {
    comment.map_or(Ok(()), |text| writeln!(f, "comment {}", quoted(text.as_bytes())))
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "mir {}", super::VERSION)?;
        let device =
            self.target.device().map_or(String::new(), |device| format!(" {}", device.name));
        writeln!(f, "target \"{}\"{device}\ntraps {}", self.target, self.trap_style.name())?;
        self.origin.map_or(Ok(()), |origin| writeln!(f, "origin {origin}"))?;
        for file in &self.files {
            writeln!(
                f,
                "file {} {} {}",
                quoted(file.path.as_bytes()),
                quoted(file.module.as_bytes()),
                file.lines_before
            )?;
        }
        for (_, record) in self.types.records() {
            comment(f, record.comment.as_deref())?;
            writeln!(f, "{}", self.record_text(record))?;
        }
        for global in self.globals.values() {
            let storage = match global.storage {
                Storage::Variable => "var",
                Storage::Volatile => "volatile",
                Storage::Eeprom(address) => &format!("eeprom {address}"),
                Storage::Constant(Space::Flash) => "flash",
                Storage::Constant(_) => "const",
                Storage::Inline => "inline",
            };
            let leaf = |datum: &Datum, ty: TypeId| match *datum {
                Datum::Constant(constant) => self.constant_text(ty, constant),
                Datum::Address(other) => format!("&{}", self.globals[other].name),
            };
            comment(f, global.comment.as_deref())?;
            let (ty, value) =
                (self.type_text(global.ty), self.tree_text(&global.value, global.ty, &leaf));
            writeln!(f, "{storage} @{}: {ty} = {value}{}", global.name, at(global.position))?;
        }
        let functions = self.live_functions();
        let mut defined = rustc_hash::FxHashSet::default();
        for function in functions {
            defined.insert(function);
            for callee in
                self.functions[function].body.callees().filter(|&callee| defined.insert(callee))
            {
                writeln!(f, "\ndeclare @{}", self.functions[callee].name)?;
            }
            self.print_function(f, &self.functions[function])?;
        }
        Ok(())
    }
}

impl Module {
    pub fn type_text(&self, ty: TypeId) -> String {
        match self.types[ty] {
            Type::Scalar(scalar) => scalar.name().to_owned(),
            Type::Void => "void".to_owned(),
            Type::Array { element, len } => format!("[{}; {len}]", self.type_text(element)),
            Type::Record(_) => {
                self.types.record(ty).map_or(String::new(), |record| format!("#{}", record.name))
            }
            Type::Pointer(Pointer { to, mutable, access }) => {
                let flags = [
                    (mutable, "mut "),
                    (access.volatile, "volatile "),
                    (access.unaligned, "unaligned "),
                    (access.space == Space::Flash, "flash "),
                    (access.space == Space::Eeprom, "eeprom "),
                ];
                let flags: String =
                    flags.into_iter().filter(|&(set, _)| set).map(|(_, word)| word).collect();
                format!("*{flags}{}", self.type_text(to))
            }
        }
    }

    fn record_text(&self, record: &Record) -> String {
        let (keyword, flags, members) = match &record.shape {
            Shape::Struct { fields, packed, align } => {
                let flags = format!(
                    "{}{}",
                    if *packed { " packed" } else { "" },
                    align.map_or(String::new(), |bytes| format!(" align {bytes}"))
                );
                (
                    "struct",
                    flags,
                    list(
                        fields.iter().map(|(name, ty)| format!("{name}: {}", self.type_text(*ty))),
                    ),
                )
            }
            Shape::Enum { variants } => {
                let variant = |(name, payload): &(Name, Vec<TypeId>)| {
                    format!("{name}({})", list(payload.iter().map(|&ty| self.type_text(ty))))
                };
                ("enum", String::new(), list(variants.iter().map(variant)))
            }
        };
        let external = if record.external { " external" } else { "" };
        format!(
            "{keyword} #{}{external}{flags} {{ {members} }}{}",
            record.name,
            at(record.position)
        )
    }

    fn constant_text(&self, ty: TypeId, Constant { bits, spelling }: Constant) -> String {
        let number = Number { ty: ty.scalar().unwrap_or(Scalar::Usize), bits };
        let value = match (spelling, number.ty) {
            (Spelling::Named(global), _) => return format!("@{}", self.globals[global].name),
            (Spelling::Variant(owner), _) => return format!("{}.{bits}", self.type_text(owner)),
            (_, Scalar::Bool) => return number.to_string(),
            (_, Scalar::F32 | Scalar::F64) if !number.as_float().is_finite() => {
                format!("0x{bits:X}")
            }
            (Spelling::Hexadecimal, ty) if ty.is_integer() && number.as_integer() >= 0 => {
                format!("0x{bits:X}")
            }
            (_, Scalar::Char) => bits.to_string(),
            _ => number.to_string(),
        };
        format!("{value}:{}", self.type_text(ty))
    }

    fn tree_text<Leaf>(
        &self,
        tree: &Tree<Leaf>,
        ty: TypeId,
        leaf: &impl Fn(&Leaf, TypeId) -> String,
    ) -> String {
        let children = list(
            tree.placed_children(&self.types, ty)
                .into_iter()
                .map(|(child, ty, _)| self.tree_text(child, ty, leaf)),
        );
        match tree {
            Tree::Leaf(value) => leaf(value, ty),
            Tree::Zero => "zero".to_owned(),
            Tree::Members(_) => format!("{{{children}}}"),
            Tree::Variant(variant, _) => format!("variant {variant}({children})"),
            Tree::Fill(_) => format!("fill {children}"),
            Tree::Text(bytes) => quoted(bytes),
        }
    }

    fn print_function(&self, f: &mut Formatter<'_>, function: &Function) -> fmt::Result {
        let linkage = match function.linkage {
            Linkage::Internal => "",
            Linkage::Export => "export ",
            Linkage::Weak => "weak ",
            Linkage::Import => "import ",
        };
        let purpose = match function.purpose {
            Purpose::Ordinary => String::new(),
            Purpose::Test => " test".to_owned(),
            Purpose::TrapTest => " trap_test".to_owned(),
            Purpose::Task => " task".to_owned(),
            Purpose::Diverges => " diverges".to_owned(),
            Purpose::Interrupt(vector) => format!(" interrupt {vector}"),
            Purpose::Variadic(fixed) => format!(" variadic {fixed}"),
        };
        let params = list(function.params.iter().map(|&ty| self.type_text(ty)));
        let result =
            function.result.map_or(String::new(), |ty| format!(" -> {}", self.type_text(ty)));
        writeln!(f)?;
        comment(f, function.comment.as_deref())?;
        write!(
            f,
            "{linkage}function @{}({params}){result}{purpose}{}",
            function.name,
            at(function.position)
        )?;
        if function.linkage != Linkage::Import {
            writeln!(f, " {{")?;
            BodyPrinter::new(self, function).print(f)?;
            write!(f, "}}")?;
        }
        writeln!(f)
    }
}

struct BodyPrinter<'p> {
    module: &'p Module,
    body: &'p Body,
    order: Vec<BlockId>,
    blocks: FxHashMap<BlockId, usize>,
    values: FxHashMap<Value, usize>,
    traps: Vec<Trap>,
    position: Position,
}

impl<'p> BodyPrinter<'p> {
    fn new(module: &'p Module, function: &'p Function) -> Self {
        let (body, order) = (&function.body, block_order(&function.body));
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

    fn print(&mut self, f: &mut Formatter<'_>) -> fmt::Result {
        let body = self.body;
        for &slot in &body.slots {
            writeln!(
                f,
                "    slot {}: {}",
                self.value(slot),
                self.module.type_text(body.pointer(&self.module.types, slot).to)
            )?;
        }
        for (number, block) in
            self.order.clone().into_iter().map(|block| &body.blocks[block]).enumerate()
        {
            let params = list(block.params.iter().map(|&param| self.typed(param)));
            writeln!(
                f,
                "  b{number}{}:",
                if params.is_empty() { params } else { format!("({params})") }
            )?;
            for inst in &block.insts {
                let result = inst
                    .result
                    .map_or(String::new(), |result| format!("{} = ", self.typed(result)));
                let trap =
                    inst.trap.map_or(String::new(), |_| format!(" else t{}", self.traps.len()));
                self.traps.extend(inst.trap.map(|trap| body.traps[trap]));
                writeln!(
                    f,
                    "    {result}{}{trap}{}",
                    self.op(&inst.op),
                    self.moved(inst.position)
                )?;
            }
            writeln!(f, "    {}{}", self.terminator(&block.terminator), self.moved(block.end))?;
        }
        for (number, trap) in self.traps.iter().enumerate() {
            writeln!(
                f,
                "  t{number}: trap {} at {}:{}",
                trap.fault.name(),
                trap.position.0,
                trap.column
            )?;
        }
        Ok(())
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
            Op::Check(value, Check::NonZero) => with("check_nonzero", &[value]),
            Op::Check(value, Check::Shift(width)) => {
                format!("{}, {width}", with("check_shift", &[value]))
            }
            Op::Check(value, Check::Index(len)) => {
                format!("{}, {len}", with("check_index", &[value]))
            }
            Op::Check(lower, Check::Slice { upper, len, count }) => {
                format!("{}, {len}, {count}", with("check_slice", &[lower, upper]))
            }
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
                let tree = self.module.tree_text(
                    tree,
                    self.body.pointer(&self.module.types, to).to,
                    &|&leaf, _| self.value(leaf),
                );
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
