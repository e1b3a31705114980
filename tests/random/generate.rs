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
    /// The tables that are records, or arrays of records.
    pub record_tables: Vec<Rc<Variable>>,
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
    if generator.random.percent(25) {
        generator.add_result();
    }
    let tables: Vec<Table> = (0..seed % 5).map(|_| generator.table()).collect();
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
            record_tables: Vec::new(),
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

    /// A table stays in scope, so that later ones can name its parts.
    fn table(&mut self) -> Table {
        let has_numbers = self.records.is_empty() || self.random.percent(30);
        let ty = if has_numbers {
            let ty = Type::Array(Rc::new(self.number_type()), 2 + self.random.below(8));
            self.arrays.push(ty.clone());
            ty
        } else {
            let record = Type::Record(self.random.pick(&self.records));
            let len = self.random.pick(&[0, 0, 1, 3]);
            if len == 0 { record } else { Type::Array(Rc::new(record), len) }
        };
        let value = self.constant(&ty);
        let table = Table::new(self.global_name("table"), ty, value);
        self.scope.push(table.variable.clone());
        if !has_numbers {
            self.record_tables.push(table.variable.clone());
        }
        table
    }

    /// The initializer of a table, or of a part of one. Only tables are in scope.
    fn constant(&mut self, ty: &Type) -> Expr {
        if let Type::Array(element, len) = ty {
            if *len > 9 || self.random.percent(15) {
                return Expr::Fill(Box::new(self.constant(element)), *len);
            }
            return Expr::List((0..*len).map(|_| self.constant(element)).collect());
        }
        if self.random.percent(30)
            && let Some(place) = self.place_of_type(0, false, ty)
        {
            return Expr::Read(place);
        }
        let Type::Record(record) = ty else { return self.literal(ty) };
        let variant = self.random.below(record.members.len());
        let members: Vec<Expr> =
            record.members[variant].iter().map(|ty| self.constant(ty)).collect();
        if ty.is_enum() {
            return Expr::Variant(record.clone(), variant, members);
        }
        Expr::Struct(members.into_iter().enumerate().collect())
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

    /// Adds an instance of `Result`. No other record holds it, since it comes last.
    fn add_result(&mut self) {
        let members = vec![vec![self.any_type(false)], vec![self.number_type()]];
        let name = self.global_name("Result");
        self.records.push(Rc::new(Record { name, packed: false, is_result: true, members }));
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
        let name = self.global_name("Type");
        let record = Rc::new(Record { name, packed, is_result: false, members });
        if bytes(&Type::Record(record.clone())) < 200 {
            self.records.push(record);
        }
    }
}
