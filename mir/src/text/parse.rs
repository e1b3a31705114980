//! Text to a module: its header, records, globals and function signatures.

use rustc_hash::FxHashMap;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Device, Diagnostic, Span, Target};

use super::token::{Cursor, Kind, Parsed};
use crate::*;

/// Reads and verifies a module.
pub fn parse(file: &SourceFile) -> Parsed<Module> {
    let mut cursor = Cursor::new(file);
    let mut module = header(&mut cursor)?;
    let mut parser = Parser {
        cursor,
        b: Builder::new(&mut module),
        items: FxHashMap::default(),
        locals: Default::default(),
    };
    while parser.cursor.kind() != Kind::End {
        parser.item()?;
    }
    let items = parser.items;
    module.tasks = named_tasks(&module);
    verify::verify(&module).map_err(|violation| {
        Diagnostic::new(Code::BadMir, items[violation.item.as_str()].1, violation.message)
    })?;
    Ok(module)
}

/// The text does not record the names of tasks, but lowering calls a task's loop `NAME_main`.
fn named_tasks(module: &Module) -> Vec<Task> {
    let mut tasks = Vec::new();
    for (id, function) in module.functions.iter() {
        if function.purpose == Purpose::Task {
            let name = function.name.rsplit_once("_main").map_or(&*function.name, |(name, _)| name);
            tasks.push(Task { name: name.into(), function: id });
        }
    }
    tasks
}

fn header(cursor: &mut Cursor<'_>) -> Parsed<Module> {
    cursor.expect("mir")?;
    if !(1..=super::VERSION).contains(&cursor.integer()?) {
        return cursor.refuse(format!("this compiler reads MIR up to version {}", super::VERSION));
    }
    cursor.expect("target")?;
    let name = cursor.text()?;
    let mut device = None;
    if Target::needs_device(&name) {
        device = Some(Device::find(cursor.word()?).or_else(|message| cursor.refuse(message))?);
    }
    let target = Target::parse(&name, device).or_else(|message| cursor.refuse(message))?;
    let mut module = Module::new(target);
    if cursor.eat("traps") {
        module.trap_style = cursor.one_of(&TrapStyle::ALL, TrapStyle::name)?;
    }
    if cursor.eat("tick") {
        module.tick = Tick { microseconds: cursor.integer()? };
        if !1_000_000_u32.is_multiple_of(module.tick.microseconds) {
            return cursor.refuse("a tick is a number of microseconds that divides 1000000");
        }
    }
    if module.target.capabilities().interrupt_handlers && cursor.eat("origin") {
        module.origin = Some(cursor.integer()?);
        // The text has no line for capabilities: a program with an origin has them all.
        module.capabilities = Capabilities::ALL;
    }
    while cursor.eat("file") {
        let file =
            File { path: cursor.text()?, module: cursor.text()?, lines_before: cursor.integer()? };
        if module.files.last().is_some_and(|last| last.lines_before >= file.lines_before) {
            return cursor.refuse("files are listed in the order of their lines");
        }
        module.files.push(file);
    }
    Ok(module)
}

#[derive(Clone, Copy)]
pub(super) enum Item {
    Record(TypeId),
    Global(GlobalId),
    Function(FunctionId),
}

/// Everything is declared before it is used, except blocks and traps.
pub(super) struct Parser<'t, 'm> {
    pub cursor: Cursor<'t>,
    pub b: Builder<'m>,
    items: FxHashMap<&'t str, (Item, Span)>,
    pub locals: super::parse_body::Locals<'t>,
}

impl<'t> Parser<'t, '_> {
    /// Elements separated by commas between two signs.
    pub fn list<T>(
        &mut self,
        open: &str,
        close: &str,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.cursor.expect(open)?;
        let mut elements = Vec::new();
        while !self.cursor.eat(close) {
            if !elements.is_empty() {
                self.cursor.expect(",")?;
            }
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// The function of this name, if it is declared but not yet defined.
    fn declared(&self, name: &str) -> Option<FunctionId> {
        let &(Item::Function(id), _) = self.items.get(name)? else { return None };
        let function = &self.b.module.functions[id];
        let awaits_body = function.linkage == Linkage::Internal && function.body.blocks.is_empty();
        if awaits_body { Some(id) } else { None }
    }

    fn new_name(&mut self, sign: &str, may_be_declared: bool) -> Parsed<(&'t str, Span)> {
        self.cursor.expect(sign)?;
        let name = self.cursor.word()?;
        if self.items.contains_key(name) && !(may_be_declared && self.declared(name).is_some()) {
            self.cursor.refuse("this name is already defined")
        } else {
            Ok((name, self.cursor.previous()))
        }
    }

    /// The item whose name comes next, if `pick` accepts it.
    pub fn named<T>(&mut self, wanted: &str, pick: impl Fn(Item) -> Option<T>) -> Parsed<T> {
        let name = self.cursor.word()?;
        match self.items.get(name).and_then(|&(item, _)| pick(item)) {
            Some(found) => Ok(found),
            None => self.cursor.refuse(format!("no {wanted} of this name is declared above")),
        }
    }

    pub fn global(&mut self) -> Parsed<GlobalId> {
        self.named("global", |item| match item {
            Item::Global(global) => Some(global),
            _ => None,
        })
    }

    fn item(&mut self) -> Parsed<()> {
        let comment =
            if self.cursor.eat("comment") { Some(self.cursor.text()?.into()) } else { None };
        if let Some(storage) = self.storage()? {
            self.global_item(storage, comment)
        } else if matches!(self.cursor.peek(), "struct" | "enum") {
            self.record(comment)
        } else if self.cursor.eat("declare") {
            self.declaration()
        } else {
            self.function(comment)
        }
    }

    /// Reads the words that start a global, if they come next.
    fn storage(&mut self) -> Parsed<Option<Storage>> {
        if self.cursor.eat("eeprom") {
            return Ok(Some(Storage::Eeprom(self.cursor.integer()?)));
        }
        Ok(self.cursor.keyword(&[
            ("var", Storage::Variable),
            ("volatile", Storage::Volatile),
            ("const", Storage::Constant(Space::Ram)),
            ("flash", Storage::Constant(Space::Flash)),
            ("inline", Storage::Inline),
        ]))
    }

    /// Reserves a function's name, so that it can be used before its definition.
    fn declaration(&mut self) -> Parsed<()> {
        let (name, span) = self.new_name("@", false)?;
        let placeholder = Function::new(name, Linkage::Internal, Vec::new(), None);
        let function = self.b.module.functions.alloc(placeholder);
        self.items.insert(name, (Item::Function(function), span));
        Ok(())
    }

    fn record(&mut self, comment: Option<Box<str>>) -> Parsed<()> {
        let is_struct = self.cursor.advance() == "struct";
        let (name, span) = self.new_name("#", false)?;
        let external = self.cursor.eat("external");
        let shape = if is_struct { self.struct_shape()? } else { self.enum_shape()? };
        let mut names: Vec<&Name> = match &shape {
            Shape::Struct { fields, .. } => fields.iter().map(|(name, _)| name).collect(),
            Shape::Enum { variants } => variants.iter().map(|(name, _)| name).collect(),
        };
        names.sort_unstable();
        if !(1..=i16::MAX as usize).contains(&names.len())
            || names.windows(2).any(|pair| pair[0] == pair[1])
        {
            return self.cursor.refuse("a record has from 1 to 32767 members, with distinct names");
        }
        let position = self.cursor.position()?.unwrap_or_default();
        let ty = self.b.module.types.add_record(Record {
            name: name.into(),
            comment,
            position,
            external,
            shape,
        });
        self.items.insert(name, (Item::Record(ty), span));
        self.limited(ty)?;
        Ok(())
    }

    fn struct_shape(&mut self) -> Parsed<Shape> {
        let packed = self.cursor.eat("packed");
        let mut align = None;
        if self.cursor.eat("align") {
            let bytes: u64 = self.cursor.integer()?;
            if !bytes.is_power_of_two() || bytes > 4096 {
                return self.cursor.refuse("an alignment is a power of two up to 4096");
            }
            align = Some(bytes);
        }
        let fields = self.list("{", "}", |parser| {
            let name = parser.cursor.word()?;
            parser.cursor.expect(":")?;
            Ok((name.into(), parser.sized_type()?))
        })?;
        Ok(Shape::Struct { fields, packed, align })
    }

    fn enum_shape(&mut self) -> Parsed<Shape> {
        let variants = self.list("{", "}", |parser| {
            let name = parser.cursor.word()?;
            Ok((name.into(), parser.list("(", ")", Self::sized_type)?))
        })?;
        Ok(Shape::Enum { variants })
    }

    fn global_item(&mut self, storage: Storage, comment: Option<Box<str>>) -> Parsed<()> {
        let (name, span) = self.new_name("@", false)?;
        self.cursor.expect(":")?;
        let ty = self.sized_type()?;
        self.cursor.expect("=")?;
        let value = self.tree(Self::datum)?;
        let position = self.cursor.position()?.unwrap_or_default();
        let global = self.b.module.globals.alloc(Global {
            comment,
            position,
            ..Global::new(name, ty, storage, value)
        });
        self.items.insert(name, (Item::Global(global), span));
        Ok(())
    }

    fn function(&mut self, comment: Option<Box<str>>) -> Parsed<()> {
        let linkages =
            [("export", Linkage::Export), ("weak", Linkage::Weak), ("import", Linkage::Import)];
        let linkage = self.cursor.keyword(&linkages).unwrap_or(Linkage::Internal);
        self.cursor.expect("function")?;
        let (name, span) = self.new_name("@", true)?;
        let params = self.list("(", ")", Self::sized_type)?;
        let result = if self.cursor.eat("->") { Some(self.sized_type()?) } else { None };
        let purpose = self.purpose()?;
        let position = self.cursor.position()?.unwrap_or_default();
        let defined =
            Function { comment, position, purpose, ..Function::new(name, linkage, params, result) };
        let function =
            self.declared(name).unwrap_or_else(|| self.b.module.functions.alloc(defined.clone()));
        self.b.module.functions[function] = defined;
        self.items.insert(name, (Item::Function(function), span));
        if linkage == Linkage::Import { Ok(()) } else { self.body(function) }
    }

    fn purpose(&mut self) -> Parsed<Purpose> {
        if self.cursor.eat("interrupt") {
            return Ok(Purpose::Interrupt(self.cursor.integer()?));
        }
        let purposes = [
            ("test", Purpose::Test),
            ("trap_test", Purpose::TrapTest),
            ("task", Purpose::Task),
            ("diverges", Purpose::Diverges),
        ];
        Ok(self.cursor.keyword(&purposes).unwrap_or(Purpose::Ordinary))
    }
}
