//! General programs: the generator's state, and its random types and tables.

use std::rc::Rc;

use crate::program::*;
use crate::support::Random;

const INTEGERS: [Int; 10] = [
    Int::unsigned(8),
    Int::unsigned(16),
    Int::unsigned(32),
    Int::unsigned(64),
    SIZE,
    Int::signed(8),
    Int::signed(16),
    Int::signed(16),
    Int::signed(32),
    Int::signed(64),
];

pub struct Generator {
    pub random: Random,
    /// The variables that the code being made can name.
    pub scope: Vec<Rc<Variable>>,
    pub functions: Vec<Rc<Function>>,
    /// Whether the function being made is traced.
    pub is_traced: bool,
    pub records: Vec<Rc<Record>>,
    /// A program favours these few types, so that its values can meet.
    integers: Vec<Int>,
    floats: Vec<u32>,
    arrays: Vec<Type>,
    /// Several programs share a file, so each name of file scope starts with this.
    prefix: String,
    /// How many names have been made.
    names: u32,
}

/// A rough size, which counts four bytes for every scalar.
fn bytes(ty: &Type) -> usize {
    match ty {
        Type::Array(element, len) => len * bytes(element),
        Type::Record(record) => record.members.iter().flatten().map(bytes).sum(),
        _ => 4,
    }
}

pub fn program(seed: u64) -> Program {
    let mut generator = Generator::new(seed);
    for _ in 0..generator.random.below(4) {
        generator.add_record();
    }
    let tables: Vec<Table> = (0..seed % 3).map(|_| generator.table()).collect();
    for _ in 0..generator.random.below(4) {
        generator.add_helper(&tables);
    }
    generator.add_main(&tables);
    generator.into_program(seed, tables)
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let integers = (0..3).map(|_| random.pick(&INTEGERS)).collect();
        let floats = random.pick(&[&[][..], &[], &[], &[32], &[32], &[32, 64]]).to_vec();
        Self {
            random,
            scope: Vec::new(),
            functions: Vec::new(),
            is_traced: true,
            records: Vec::new(),
            integers,
            floats,
            arrays: Vec::new(),
            prefix: format!("p{seed}"),
            names: 0,
        }
    }

    pub fn into_program(self, seed: u64, tables: Vec<Table>) -> Program {
        Program {
            name: format!("program_{seed}"),
            records: self.records,
            tables,
            functions: self.functions,
            verdict_line: Line::default(),
        }
    }

    pub fn global_name(&mut self, kind: &str) -> String {
        self.names += 1;
        format!("{}_{kind}{}", self.prefix, self.names)
    }

    pub fn new_variable(&mut self, ty: Type, mutable: bool, by_reference: bool) -> Rc<Variable> {
        self.names += 1;
        Rc::new(Variable { name: format!("v{}", self.names), ty, mutable, by_reference })
    }

    /// A new variable that holds its own value, and cannot be changed.
    pub fn new_let(&mut self, ty: Type) -> Rc<Variable> {
        self.new_variable(ty, false, false)
    }

    /// A new variable that holds its own value, and can be changed.
    pub fn new_var(&mut self, ty: Type) -> Rc<Variable> {
        self.new_variable(ty, true, false)
    }

    fn table(&mut self) -> Table {
        let element = self.number_type();
        let len = 2 + self.random.below(8);
        let value = Expr::List((0..len).map(|_| self.literal(&element)).collect());
        let ty = Type::Array(Rc::new(element), len);
        self.arrays.push(ty.clone());
        Table::new(self.global_name("table"), ty, value)
    }

    pub fn integer_type(&mut self) -> Int {
        let any = Int { bits: self.random.pick(&[8, 16, 32, 64]), signed: self.random.percent(50) };
        if self.random.percent(12) { any } else { self.random.pick(&self.integers) }
    }

    pub fn number_type(&mut self) -> Type {
        if !self.floats.is_empty() && self.random.percent(30) {
            Type::Float(self.random.pick(&self.floats))
        } else {
            Type::Int(self.integer_type())
        }
    }

    pub fn any_type(&mut self, may_be_array: bool) -> Type {
        match self.random.below(12) {
            0 => Type::Bool,
            1 => USIZE,
            2..=4 if !self.records.is_empty() => Type::Record(self.random.pick(&self.records)),
            5 if may_be_array && !self.arrays.is_empty() => self.random.pick(&self.arrays),
            5..=7 if may_be_array => self.new_array_type(),
            _ => self.number_type(),
        }
    }

    fn new_array_type(&mut self) -> Type {
        let may_nest = self.random.percent(10);
        let element = self.any_type(may_nest);
        // Now and then an array is large enough to push the frame past what AVR addresses directly.
        let len = if bytes(&element) <= 4 && self.random.percent(15) {
            20 + self.random.below(20)
        } else {
            1 + self.random.below(if bytes(&element) > 24 { 2 } else { 6 })
        };
        let ty = Type::Array(Rc::new(element), len);
        self.arrays.push(ty.clone());
        ty
    }

    /// Adds a struct or an enum, unless it comes out too large.
    fn add_record(&mut self) {
        let variants = self.random.pick(&[1, 1, 1, 2, 3, 4]);
        let is_struct = variants == 1;
        let mut members = Vec::new();
        for _ in 0..variants {
            // A struct has at least one field, but a variant may have no payload.
            let count = self.random.below(3) + usize::from(is_struct);
            members.push((0..count).map(|_| self.any_type(true)).collect());
        }
        let packed = is_struct && self.random.percent(30);
        let record = Rc::new(Record { name: self.global_name("Type"), packed, members });
        if bytes(&Type::Record(record.clone())) < 200 {
            self.records.push(record);
        }
    }
}
